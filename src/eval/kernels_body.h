// The body of a kernel set. The including file defines:
//   KERNEL_SET, KERNEL_NAME  the set's variable and name
//   LANES                    the doubles in a vector
//   MULTIPLY_ADD(a, b, c)    a * b + c, fused if it likes; a row's own arithmetic never uses it
//   ANY_NAN(a, b)            optionally, whether either vector has a NaN
//   VECTOR_MATH(name)        optionally, the vector form of a function of the C library, good to 1 ulp
//   ALL(m)                   with VECTOR_MATH, whether a mask is set in every lane
#include "kernels.h"

#include "prob/special.h"

#include <float.h>
#include <math.h>
#include <string.h>

typedef double vector __attribute__((vector_size(LANES * sizeof(double))));
typedef int64_t mask __attribute__((vector_size(LANES * sizeof(double))));

static inline vector load(const double *from) {
  vector v;
  memcpy(&v, from, sizeof v);
  return v;
}

static inline void store(double *to, vector v) { memcpy(to, &v, sizeof v); }

// Subtracting zero keeps the sign of -0.
static inline vector splat(double x) { return x - (vector){0}; }

static inline vector where(mask m, vector a) { return (vector)(m & (mask)a); }
static inline vector choose(mask m, vector a, vector b) { return (vector)((m & (mask)a) | (~m & (mask)b)); }
static inline vector truth(mask m) { return where(m, splat(1)); }
static inline vector absolute(vector a) { return (vector)((mask)a & INT64_MAX); }
static inline mask is_nan(vector a) { return (mask) ~(absolute(a) >= 0); }

static inline vector square_root(vector a) {
  for (int lane = 0; lane < LANES; lane++) a[lane] = sqrt(a[lane]);
  return a;
}

static inline vector rounded_down(vector a) {
  for (int lane = 0; lane < LANES; lane++) a[lane] = floor(a[lane]);
  return a;
}

// As special_log1pmx, to the bit.
static inline vector log1pmx_series(vector u) {
  vector s = u / (2 + u), sum = {0};
  _Pragma("GCC unroll 6") for (int odd = 13; odd > 1; odd -= 2) sum = (sum + 2.0 / odd) * (s * s);
  return s * (sum - u);
}

#define EACH_VECTOR(i) _Pragma("GCC unroll 2") for (size_t(i) = 0; (i) < count; (i) += LANES)

#define UNARY(name, result)                                                                                            \
  static void name(double *out, const double *const in[3], unsigned uniform, size_t count) {                           \
    const double *x = in[0];                                                                                           \
    (void)uniform;                                                                                                     \
    EACH_VECTOR(i) {                                                                                                   \
      vector a = load(x + i);                                                                                          \
      store(out + i, result);                                                                                          \
    }                                                                                                                  \
  }

#define BINARY(name, result)                                                                                           \
  static inline vector name##_of(vector a, vector b) { return result; }                                                \
  static void name(double *out, const double *const in[3], unsigned uniform, size_t count) {                           \
    const double *x = in[0], *y = in[1];                                                                               \
    vector first = splat(*x), second = splat(*y);                                                                      \
    if (uniform & 1) {                                                                                                 \
      EACH_VECTOR(i) store(out + i, name##_of(first, load(y + i)));                                                    \
    } else if (uniform & 2) {                                                                                          \
      EACH_VECTOR(i) store(out + i, name##_of(load(x + i), second));                                                   \
    } else {                                                                                                           \
      EACH_VECTOR(i) store(out + i, name##_of(load(x + i), load(y + i)));                                              \
    }                                                                                                                  \
  }

// clang-format off
BINARY(add, a + b)
BINARY(subtract, a - b)
BINARY(multiply, a * b)
BINARY(divide, a / b)
BINARY(less, truth((mask)(a < b)))
BINARY(less_equal, truth((mask)(a <= b)))
BINARY(equal, truth((mask)(a == b)))
BINARY(above, truth((mask)(a > b)))
BINARY(smaller, choose(is_nan(b) | (mask)(b < a), b, a))
BINARY(larger, choose(is_nan(b) | (mask)(b > a), b, a))
BINARY(log1pmx, choose((mask)(absolute(a) < SPECIAL_LOG1PMX_SERIES), log1pmx_series(a), b - a))
UNARY(whole_part, rounded_down(a))
UNARY(negate, -a)
UNARY(square, a * a)
UNARY(magnitude, absolute(a))
UNARY(root, square_root(a))
// clang-format on

static inline vector strong_product_of(vector a, vector b) { return where((mask)(a != 0) & (mask)(b != 0), a * b); }

#ifndef ANY_NAN
#define ANY_NAN(a, b) true
#endif

// The plain product, made +0 where it is -0, is the strong one unless it is NaN. So `plain` is tried first.
// Each way of being uniform gets its own loop.
#define PRODUCT(name, plain, exact)                                                                                    \
  static inline vector name##_plain(vector a, vector b, vector c) { return plain; }                                    \
  static inline vector name##_exact(vector a, vector b, vector c) { return exact; }                                    \
  __attribute__((always_inline)) static inline void name##_loop(                                                       \
      double *out, const double *x, const double *y, const double *z, bool one_y, bool one_z, size_t count) {          \
    vector second = splat(*y), third = splat(*z);                                                                      \
    for (size_t i = 0; i < count; i += 2 * (size_t)LANES) {                                                            \
      size_t j = KERNEL_STEP > LANES || i + LANES < count ? i + LANES : i;                                             \
      vector a = load(x + i), b = one_y ? second : load(y + i), c = one_z ? third : load(z + i);                       \
      vector d = load(x + j), e = one_y ? second : load(y + j), f = one_z ? third : load(z + j);                       \
      vector low = name##_plain(a, b, c), high = name##_plain(d, e, f);                                                \
      if (__builtin_expect(ANY_NAN(low, high), 0)) low = name##_exact(a, b, c), high = name##_exact(d, e, f);          \
      store(out + i, low);                                                                                             \
      store(out + j, high);                                                                                            \
    }                                                                                                                  \
  }                                                                                                                    \
  static void name(double *out, const double *const in[3], unsigned uniform, size_t count) {                           \
    const double *x = in[uniform & 1], *y = in[1 - (uniform & 1)];                                                     \
    if (uniform & 3)                                                                                                   \
      uniform & 4 ? name##_loop(out, x, y, in[2], true, true, count)                                                   \
                  : name##_loop(out, x, y, in[2], true, false, count);                                                 \
    else                                                                                                               \
      uniform & 4 ? name##_loop(out, x, y, in[2], false, true, count)                                                  \
                  : name##_loop(out, x, y, in[2], false, false, count);                                                \
  }

// clang-format off
PRODUCT(times, ((void)c, MULTIPLY_ADD(a, b, splat(0))), ((void)c, strong_product_of(a, b)))
PRODUCT(multiply_add, a * b + c, a * b + c)
PRODUCT(times_add, MULTIPLY_ADD(a, b, splat(0)) + c, strong_product_of(a, b) + c)
PRODUCT(times_times, MULTIPLY_ADD(a * b, c, splat(0)), strong_product_of(strong_product_of(a, b), c))
// clang-format on

static void spread(double *out, const double *const in[3], unsigned uniform, size_t count) {
  vector value = splat(*in[0]);
  (void)uniform;
  EACH_VECTOR(i) store(out + i, value);
}

static void select_rows(double *out, const double *const in[3], unsigned uniform, size_t count) {
  const double *x = in[0], *y = in[1], *z = in[2];
  vector first = splat(*x), second = splat(*y), third = splat(*z);
  EACH_VECTOR(i) {
    vector a = uniform & 1 ? first : load(x + i);
    vector chosen = choose((mask)(a != 0), uniform & 2 ? second : load(y + i), uniform & 4 ? third : load(z + i));
    store(out + i, choose(is_nan(a), a, chosen));
  }
}

#ifdef VECTOR_MATH
#include "kernels_exp_log.h"

// The second term restores what 1 + a rounded away. It is quicker than the library's log1p, and good to 2 ulp.
static inline vector log1p_of(vector a) {
  vector sum = 1 + a, lost = (a - (sum - 1)) / sum;
  return log_of(sum) + where(~is_nan(lost), lost);
}

static inline vector logistic_of(vector a) {
  vector small = exp_of(-absolute(a));
  return choose((mask)(a < 0), small, splat(1)) / (1 + small);
}

// clang-format off
UNARY(exponential, exp_of(a))
UNARY(exponential_less_one, VECTOR_MATH(expm1)(a))
UNARY(logarithm, log_of(a))
UNARY(logarithm_of_one_plus, log1p_of(a))
BINARY(scaled_log1p, b * log1p_of(a / b))
UNARY(common_logarithm, VECTOR_MATH(log10)(a))
UNARY(sine, VECTOR_MATH(sin)(a))
UNARY(cosine, VECTOR_MATH(cos)(a))
UNARY(tangent, VECTOR_MATH(tan)(a))
UNARY(arcsine, VECTOR_MATH(asin)(a))
UNARY(arccosine, VECTOR_MATH(acos)(a))
UNARY(arctangent, VECTOR_MATH(atan)(a))
UNARY(hyperbolic_tangent, VECTOR_MATH(tanh)(a))
UNARY(logistic, logistic_of(a))
UNARY(softplus, where((mask)(a > 0), a) + log1p_of(exp_of(-absolute(a))))
UNARY(normal_density, 0.398942280401432677940 * exp_of(-0.5 * a * a))
UNARY(cube, a * a * a)
UNARY(fourth_power, (a * a) * (a * a))
UNARY(reciprocal, 1 / a)
BINARY(any_power, VECTOR_MATH(pow)(a, b))
// clang-format on

static void power(double *out, const double *const in[3], unsigned uniform, size_t count) {
  double b = uniform & 2 ? *in[1] : 0;
  (b == 2 ? square : b == 3 ? cube : b == 4 ? fourth_power : b == -1 ? reciprocal : any_power)(out, in, uniform, count);
}
#endif

static inline double total(vector v) {
  double sum = 0;
  for (int lane = 0; lane < LANES / 2; lane++) sum += v[lane] + v[lane + LANES / 2];
  return sum;
}

#define UNROLLED(i, limit) _Pragma("GCC unroll 9") for (int(i) = 0; (i) < (limit); (i)++)

static void dots_3_by_3(const double *const *left, const double *const *right, size_t count, double *sums) {
  vector partial[9] = {{0}};
  for (size_t t = 0; t < count; t += LANES) {
    vector b[3] = {load(right[0] + t), load(right[1] + t), load(right[2] + t)};
    UNROLLED(i, 3) {
      vector a = load(left[i] + t);
      UNROLLED(j, 3) partial[3 * i + j] = MULTIPLY_ADD(a, b[j], partial[3 * i + j]);
    }
  }
  UNROLLED(k, 9) sums[k] = total(partial[k]);
}

static void dots_4_by_1(const double *const *left, const double *right, size_t count, double *sums) {
  enum { CHAINS = KERNEL_STEP > LANES ? 2 : 1 }; // a sum waits for the one before it
  vector partial[CHAINS][4] = {{{0}}};
  for (size_t t = 0; t < count; t += (size_t)CHAINS * LANES) UNROLLED(k, CHAINS) {
      size_t at = t + (size_t)k * LANES;
      UNROLLED(i, 4) partial[k][i] = MULTIPLY_ADD(load(left[i] + at), load(right + at), partial[k][i]);
    }
  UNROLLED(i, 4) sums[i] = total(CHAINS > 1 ? partial[0][i] + partial[CHAINS - 1][i] : partial[0][i]);
}

static void add_scaled(double *y, double scale, const double *x, size_t count) {
  EACH_VECTOR(i) store(y + i, MULTIPLY_ADD(splat(scale), load(x + i), load(y + i)));
}

// A unit's last step spills into the next unit, which is written later. Short units thus take one step each.
static void spread_units(double *rows, const double *units, const uint32_t *starts, size_t count) {
  for (size_t u = 0, t = starts[0]; u < count; t = starts[++u]) {
    vector value = splat(units[u]);
    do {
      UNROLLED(i, KERNEL_STEP / LANES) store(rows + t + (size_t)i * LANES, value);
    } while (__builtin_expect((t += KERNEL_STEP) < starts[u + 1], 0));
  }
}

// Where the first `count` rows of a step are, for its vector i.
static inline mask first_rows(size_t count, int i) {
  static const int64_t ones_then_zeros[2 * KERNEL_STEP] = {-1, -1, -1, -1, -1, -1, -1, -1};
  mask inside;
  memcpy(&inside, ones_then_zeros + KERNEL_STEP - count + (size_t)i * LANES, sizeof inside);
  return inside;
}

static void total_units(double *units, const double *rows, const uint32_t *starts, size_t count) {
  for (size_t u = 0; u < count; u++) {
    size_t t = starts[u], end = starts[u + 1];
    vector sum = -splat(0);
    for (; __builtin_expect(t + KERNEL_STEP < end, 0); t += KERNEL_STEP)
      UNROLLED(i, KERNEL_STEP / LANES) sum += load(rows + t + (size_t)i * LANES);
    UNROLLED(i, KERNEL_STEP / LANES) sum += where(first_rows(end - t, i), load(rows + t + (size_t)i * LANES));
    units[u] = total(sum);
  }
}

static void combine(double *out, const double *const *vectors, const double *factors, size_t terms, size_t count) {
  for (size_t t = 0; t < count; t += KERNEL_STEP) {
    vector sums[KERNEL_STEP / LANES] = {{0}};
    for (size_t j = 0; j < terms; j++) UNROLLED(i, KERNEL_STEP / LANES)
    sums[i] = MULTIPLY_ADD(splat(factors[j]), load(vectors[j] + t + (size_t)i * LANES), sums[i]);
    UNROLLED(i, KERNEL_STEP / LANES) store(out + t + (size_t)i * LANES, sums[i]);
  }
}

static size_t find_nonzero(const double *x, size_t count, uint32_t *rows) {
  size_t found = 0;
  for (uint32_t first = 0; first < count; first += KERNEL_STEP) {
    mask bits = {0};
    UNROLLED(i, KERNEL_STEP / LANES) bits |= (mask)load(x + first + (size_t)i * LANES);
    int64_t any = 0;
    UNROLLED(lane, LANES) any |= bits[lane];
    if (any == 0) continue;
    for (uint32_t row = first; row < first + KERNEL_STEP; row++) {
      rows[found] = row;
      found += x[row] != 0;
    }
  }
  return found;
}

typedef double quad __attribute__((vector_size(4 * sizeof(double)), aligned(sizeof(double)), may_alias));

#ifdef __clang__
#define SHUFFLE __builtin_shufflevector
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (int64_t __attribute__((vector_size(sizeof(quad))))){__VA_ARGS__})
#endif

// Four rows of the four products are worked out by product, and then transposed.
static size_t scatter_4(double *sums, const uint32_t *places, size_t stride, const row_product *products,
                        size_t count) {
  const row_product p[4] = {products[0], products[1], products[2], products[3]};
  size_t t = 0;
  for (; t + 4 <= count; t += 4) {
    quad v[4], *to[4];
    UNROLLED(i, 4) to[i] = (quad *)(sums + places[t + (size_t)i] * stride);
    UNROLLED(i, 4) v[i] = p[i].factor * *(const quad *)(p[i].left + t) * *(const quad *)(p[i].right + t);
    quad all = (v[0] + v[1]) + (v[2] + v[3]);
    if (isunordered(all[0] + all[2], all[1] + all[3])) break;
    quad even = SHUFFLE(v[0], v[1], 0, 4, 2, 6), later_even = SHUFFLE(v[2], v[3], 0, 4, 2, 6);
    quad odd = SHUFFLE(v[0], v[1], 1, 5, 3, 7), later_odd = SHUFFLE(v[2], v[3], 1, 5, 3, 7);
    to[0][0] += SHUFFLE(even, later_even, 0, 1, 4, 5);
    to[1][0] += SHUFFLE(odd, later_odd, 0, 1, 4, 5);
    to[2][0] += SHUFFLE(even, later_even, 2, 3, 6, 7);
    to[3][0] += SHUFFLE(odd, later_odd, 2, 3, 6, 7);
  }
  return t;
}

// clang-format off
const kernel_set KERNEL_SET = {
  KERNEL_NAME,
  {
    [OP_ADD] = add, [OP_SUB] = subtract, [OP_MUL] = multiply, [OP_DIV] = divide, [OP_NEG] = negate,
    [OP_SQUARE] = square, [OP_TIMES] = times, [OP_SPREAD] = spread, [OP_LESS] = less, [OP_LESS_EQUAL] = less_equal,
    [OP_EQUAL] = equal, [OP_ABOVE] = above, [OP_SELECT] = select_rows, [OP_MIN] = smaller, [OP_MAX] = larger,
    [OP_ABS] = magnitude, [OP_SQRT] = root, [OP_FLOOR] = whole_part, [OP_LOG1PMX] = log1pmx,
#ifdef VECTOR_MATH
    [OP_POW] = power, [OP_EXP] = exponential, [OP_EXPM1] = exponential_less_one, [OP_LOG] = logarithm,
    [OP_LOG10] = common_logarithm, [OP_SIN] = sine, [OP_COS] = cosine, [OP_TAN] = tangent, [OP_ASIN] = arcsine,
    [OP_ACOS] = arccosine, [OP_ATAN] = arctangent, [OP_TANH] = hyperbolic_tangent, [OP_LOGISTIC] = logistic,
    [OP_SOFTPLUS] = softplus, [OP_NORMPDF] = normal_density, [OP_LOG1P] = logarithm_of_one_plus,
    [OP_SCALED_LOG1P] = scaled_log1p,
#endif
  },
  multiply_add, times_add, times_times, dots_3_by_3, dots_4_by_1, add_scaled, spread_units, total_units, combine, find_nonzero, scatter_4,
};
// clang-format on
