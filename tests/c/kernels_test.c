// Each set of kernels against the scalar rules. The body is also compiled here with eight lanes and no special
// instructions, so the widest set's logic is tested even on a processor that cannot run it.
#include "check.h"

#include <float.h>
#include <stdlib.h>

#define KERNEL_SET eight_lanes
#define KERNEL_NAME "eight lanes"
#define LANES 8
#define MULTIPLY_ADD(a, b, c) ((a) * (b) + (c))
#define ALL(m) ((m)[0] & (m)[1] & (m)[2] & (m)[3] & (m)[4] & (m)[5] & (m)[6] & (m)[7])
#define VECTOR_MATH(name) name##_by_lanes
#define BY_LANES(name, call)                                                                                           \
  static inline eight name##_by_lanes call {                                                                           \
    for (int lane = 0; lane < LANES; lane++) a[lane] = name ARGUMENTS;                                                 \
    return a;                                                                                                          \
  }
#pragma GCC diagnostic ignored "-Wpsabi"
typedef double eight __attribute__((vector_size(64)));
// clang-format off
#define ARGUMENTS (a[lane])
BY_LANES(exp, (eight a)) BY_LANES(expm1, (eight a)) BY_LANES(log, (eight a)) BY_LANES(log10, (eight a))
BY_LANES(sin, (eight a)) BY_LANES(cos, (eight a)) BY_LANES(tan, (eight a))
BY_LANES(asin, (eight a)) BY_LANES(acos, (eight a)) BY_LANES(atan, (eight a)) BY_LANES(tanh, (eight a))
#undef ARGUMENTS
#define ARGUMENTS (a[lane], b[lane])
BY_LANES(pow, (eight a, eight b))
// clang-format on
#include "eval/kernels_body.h"

                static const
    double edges[] = {0,     -0.0,   1,   -1,   2,    3,     4,    0.5,    -0.3,     0.999,     7.25, -19.5,
                      1e-10, 1e-300, 700, -700, 1000, -1000, 1e10, -1e150, INFINITY, -INFINITY, NAN,  1e300};
enum { EDGES = sizeof edges / sizeof *edges, ROWS = EDGES * EDGES };

static bool agrees(double got, double want) {
  return got == want || (isnan(got) && isnan(want)) || fabs(got - want) <= 4 * DBL_EPSILON * fabs(want) + 1e-307;
}

static void check_operation(const kernel_set *set, operation op, unsigned uniform, size_t shift) {
  static double columns[3][ROWS], out[ROWS];
  const double *in[3];
  for (size_t t = 0; t < ROWS; t++) {
    columns[0][t] = edges[t % EDGES];
    columns[1][t] = edges[t / EDGES];
    columns[2][t] = edges[(t * 7 + 3) % EDGES];
  }
  for (size_t k = 0; k < 3; k++) in[k] = uniform >> k & 1 ? &edges[(shift + k) % EDGES] : columns[k];
  set->operations[op](out, in, uniform, ROWS);
  for (size_t t = 0; t < ROWS; t++) {
    double a = in[0][uniform & 1 ? 0 : t], b = in[1][uniform & 2 ? 0 : t], c = in[2][uniform & 4 ? 0 : t];
    if (CHECK(agrees(out[t], operations[op].value(a, b, c)))) continue;
    fprintf(stderr, "  %s: %s(%g, %g, %g) is %.17g\n", set->name, operations[op].name, a, b, c, out[t]);
    return;
  }
}

static void check_operations(const kernel_set *set) {
  for (operation op = 0; op < OPERATION_COUNT; op++) {
    unsigned all = (1U << operations[op].arity) - 1;
    for (unsigned uniform = 0; set->operations[op] && uniform <= all; uniform++)
      for (size_t shift = 0; (uniform == all) == (op == OP_SPREAD) && shift < (uniform ? EDGES : 1); shift++)
        check_operation(set, op, uniform, shift);
  }
}

// The worst error in ulps, against long doubles, of an operation on arguments that `argument` spreads over its range.
static double worst_error(kernel run, long double (*truth)(long double), double (*argument)(double)) {
  enum { COUNT = 1 << 16 };
  static double x[COUNT], y[COUNT];
  for (size_t t = 0; t < COUNT; t++) x[t] = argument(2 * fmod((double)t * 0.6180339887498949, 1) - 1);
  run(y, (const double *[]){x, x, x}, 0, COUNT);
  double worst = 0;
  for (size_t t = 0; t < COUNT; t++) {
    long double want = truth(x[t]);
    double size = fabs((double)want), error = (double)(fabsl(y[t] - want) / (nextafter(size, INFINITY) - size));
    if (!(error <= worst)) worst = error;
  }
  return worst;
}

static double any_exponent(double u) { return 709.7 * u; }
static double small_exponent(double u) { return 3 * u * u * u; }
static double any_positive(double u) { return exp(727 * u - 17.3); }
static double near_one(double u) { return exp(u * u * u); }

static void check_exp_and_log(const kernel_set *set) {
  if (!set->operations[OP_EXP] || LDBL_MANT_DIG <= DBL_MANT_DIG) return;
  CHECK(worst_error(set->operations[OP_EXP], expl, any_exponent) < 1);
  CHECK(worst_error(set->operations[OP_EXP], expl, small_exponent) < 1);
  CHECK(worst_error(set->operations[OP_LOG], logl, any_positive) < 1);
  CHECK(worst_error(set->operations[OP_LOG], logl, near_one) < 1);
}

static void check_joined(kernel run, operation inner, operation outer) {
  static double columns[3][ROWS + KERNEL_STEP], out[ROWS + KERNEL_STEP];
  for (size_t t = 0; t < ROWS + KERNEL_STEP; t++)
    columns[0][t] = edges[t % EDGES], columns[1][t] = edges[t / EDGES % EDGES],
    columns[2][t] = edges[t * 7 / 5 % EDGES];
  for (unsigned uniform = 0; uniform < 7; uniform++)
    for (size_t shift = 0; (uniform & 3) != 3 && shift < EDGES; shift++) {
      const double *in[3];
      for (size_t k = 0; k < 3; k++) in[k] = uniform >> k & 1 ? &edges[(shift + k) % EDGES] : columns[k];
      run(out, in, uniform, ROWS + KERNEL_STEP);
      for (size_t t = 0; t < ROWS + KERNEL_STEP; t++) {
        double product = operations[inner].value(in[0][uniform & 1 ? 0 : t], in[1][uniform & 2 ? 0 : t], 0);
        double want = operations[outer].value(product, in[2][uniform & 4 ? 0 : t], 0);
        if (!CHECK(out[t] == want || (isnan(out[t]) && isnan(want)))) return;
      }
    }
}

// Small whole numbers, so that every order of adding gives the same.
static void check_sums(const kernel_set *set) {
  enum { COUNT = 40 };
  double x[7][COUNT], sums[9], thin[4];
  const double *vectors[7];
  for (size_t k = 0; k < 7; k++) {
    for (size_t t = 0; t < COUNT; t++) x[k][t] = (double)((t * t + 5 * k * t + k) % 11) - 5;
    vectors[k] = x[k];
  }
  set->dots_3_by_3(vectors, vectors + 4, COUNT, sums);
  set->dots_4_by_1(vectors, vectors[4], COUNT, thin);
  for (size_t i = 0; i < 4; i++)
    for (size_t j = 0; j < 3; j++) {
      double want = 0;
      for (size_t t = 0; t < COUNT; t++) want += x[i][t] * x[4 + j][t];
      CHECK(i == 3 || sums[3 * i + j] == want);
      CHECK(j > 0 || thin[i] == want);
    }
  double y[COUNT] = {[3] = 1, [17] = -0.0, [39] = NAN};
  uint32_t rows[COUNT];
  CHECK(set->find_nonzero(y, COUNT, rows) == 2 && rows[0] == 3 && rows[1] == 39);
  set->add_scaled(y, 2, x[0], COUNT);
  CHECK(y[3] == 1 + 2 * x[0][3] && y[38] == 2 * x[0][38]);
}

// Units of every length up to 20, and after them rows that must not count.
static void check_units(const kernel_set *set) {
  enum { UNITS = 20, LENGTH = UNITS * (UNITS + 1) / 2 };
  uint32_t starts[UNITS + 1] = {0};
  double values[UNITS], totals[UNITS], rows[LENGTH + KERNEL_STEP], sum[2 * KERNEL_STEP];
  for (uint32_t u = 0; u < UNITS; u++) starts[u + 1] = starts[u] + (7 * u) % UNITS + 1, values[u] = u + 2;
  set->spread_units(rows, values, starts, UNITS);
  for (size_t t = LENGTH; t < LENGTH + KERNEL_STEP; t++) rows[t] = NAN;
  set->total_units(totals, rows, starts, UNITS);
  for (size_t u = 0; u < UNITS; u++) CHECK(totals[u] == values[u] * (starts[u + 1] - starts[u]));
  set->combine(sum, (const double *[]){rows, rows + 40}, (double[]){2, -3}, 2, sizeof sum / sizeof *sum);
  for (size_t t = 0; t < sizeof sum / sizeof *sum; t++) CHECK(sum[t] == 2 * rows[t] - 3 * rows[t + 40]);
}

int main(void) {
  const char *names[] = {"portable", "avx2", "avx512"};
  for (size_t i = 0; i < 4; i++) {
    const kernel_set *set = i < 3 ? kernels_named(names[i]) : &eight_lanes;
    printf("%s: %s\n", set ? set->name : names[i], set ? "tested" : "this processor cannot run it");
    if (!set) continue;
    check_operations(set);
    check_exp_and_log(set);
    check_joined(set->multiply_add, OP_MUL, OP_ADD);
    check_joined(set->times_add, OP_TIMES, OP_ADD);
    check_joined(set->times_times, OP_TIMES, OP_TIMES);
    check_sums(set);
    check_units(set);
  }
  return check_status();
}
