// Objectives that carry a solver's noise: each fitted value and its derivatives err by parts in 1e8 to 1e10.
// A search must end where it does without the noise, with the same verdict, in not many more evaluations.
#include "check.h"
#include "optim_support.h"

#include <stdint.h>

enum { ROWS = 16, SEEDS = 9 };

typedef dual curve_function(const dual *x, double t);

static dual decay(const dual *x, double t) { return mul(x[0], dexp(times(-t, x[1]))); }
static dual saturation(const dual *x, double t) { return over(times(t, x[0]), plus(x[1], t)); }
static dual growth(const dual *x, double t) { return over(x[0], plus(dexp(mul(x[1], plus(x[2], -t))), 1)); }
static dual absorption(const dual *x, double t) { return mul(x[0], sub(dexp(times(-t, x[1])), dexp(times(-t, x[2])))); }
static dual two_decays(const dual *x, double t) { return add(decay(x, t), decay(x + 2, t)); }
static dual redundant(const dual *x, double t) { return mul(x[2], decay(x, t)); }
static dual hill(const dual *x, double t) { return over(times(t, x[0]), plus(square(x[1]), t)); }
static dual convex(const dual *x, double t) { return times(t + 0.05 * t * t, x[0]); }

static const struct {
  const char *name;
  size_t p;
  curve_function *model, *truth;
  double x[4];
} CURVES[] = {
    {"decay", 2, decay, decay, {100, 0.3}},
    {"saturation", 2, saturation, saturation, {200, 2.1}},
    {"growth", 3, growth, growth, {150, 0.9, 4.3}},
    {"absorption", 3, absorption, absorption, {100, 0.2, 1.4}},
    {"two decays", 4, two_decays, two_decays, {100, 1.2, 40, 0.1}},
    {"not identified", 3, redundant, redundant, {50, 0.3, 2}},
    {"no finite minimum", 2, hill, convex, {20, 2}},
};

static struct {
  size_t curve;
  double y[ROWS], noise;
  bool in_steps; // an adaptive solver's error is smooth until its steps change
} study;

// Uniform on (-1, 1), by the mixing function of Steele, Lea and Flood (2014).
static double scrambled(uint64_t z) {
  z = (z + 1) * 0x9e3779b97f4a7c15U;
  z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9U;
  z = (z ^ (z >> 27U)) * 0x94d049bb133111ebU;
  return (double)((z ^ (z >> 31U)) >> 11U) * 0x1p-52 - 1;
}

static double time_of(size_t row) { return 0.5 * (double)(row + 1); }

static dual fitted(const dual *x, size_t row) {
  uint64_t key = row, bits;
  for (size_t j = 0; j < CURVES[study.curve].p; j++) {
    memcpy(&bits, &x[j].v, sizeof bits);
    key = key * 1000003 + (study.in_steps ? bits >> 34U : bits);
  }
  dual exact = CURVES[study.curve].model(x, time_of(row)), mean = times(1 + study.noise * scrambled(~key), exact);
  mean.v = exact.v * (1 + study.noise * scrambled(key));
  return mean;
}

static int residuals(const dual *x, dual *e) {
  for (size_t i = 0; i < ROWS; i++) e[i] = plus(fitted(x, i), -study.y[i]);
  return ROWS;
}

static int poisson_losses(const dual *x, dual *loss) {
  for (size_t i = 0; i < ROWS; i++) {
    dual mean = fitted(x, i);
    loss[i] = plus(sub(mean, times(study.y[i], dlog(mean))), lgamma(study.y[i] + 1));
  }
  return ROWS;
}

// The noise is in each row's likelihood, as that of an integral is.
static int integrated_losses(const dual *x, dual *loss) {
  double noise = study.noise;
  dual rough[ROWS];
  residuals(x, rough);
  study.noise = 0;
  poisson_losses(x, loss);
  study.noise = noise;
  for (size_t i = 0; i < ROWS; i++) loss[i].v *= (rough[i].v + study.y[i]) / CURVES[study.curve].model(x, time_of(i)).v;
  return ROWS;
}

static task draw(size_t curve, uint64_t seed, double scatter) {
  task t = {.p = CURVES[curve].p};
  dual truth[4];
  study.curve = curve;
  for (size_t j = 0; j < t.p; j++) {
    truth[j] = num(CURVES[curve].x[j]);
    t.start[j] = truth[j].v * (1 + 0.3 * scrambled(100 * seed + 50 + j));
  }
  for (size_t i = 0; i < ROWS; i++)
    study.y[i] = CURVES[curve].truth(truth, time_of(i)).v * (1 + scatter * scrambled(100 * seed + i));
  return t;
}

static const struct {
  terms_function *residuals, *objective;
  unsigned offers;
} FORMS[] = {
    {residuals, NULL, LEAST_SQUARES}, {residuals, NULL, GAUSS_NEWTON},   {NULL, poisson_losses, NEWTON},
    {NULL, poisson_losses, LBFGS},    {NULL, integrated_losses, NEWTON}, {NULL, integrated_losses, LBFGS},
};

typedef struct {
  int exact, noisy;
} cost;

static void compare(task t, size_t form, uint64_t seed, cost *evaluations) {
  t.residuals = FORMS[form].residuals, t.objective = FORMS[form].objective;
  study.noise = 0;
  outcome exact = solve(t, FORMS[form].offers);
  for (int level = 0; level < 6; level++) {
    study.noise = pow(10, -8 - level % 3), study.in_steps = level >= 3;
    outcome noisy = solve(t, FORMS[form].offers);
    bool converged = exact.result.status == OPTIM_CONVERGED;
    bool alike = (noisy.result.status == OPTIM_CONVERGED) == converged;
    for (size_t j = 0; converged && j < t.p; j++) alike &= fabs(noisy.x[j] / exact.x[j] - 1) < 1e3 * study.noise;
    if (converged) evaluations->exact += exact.result.evaluations, evaluations->noisy += noisy.result.evaluations;
    if (!CHECK(alike && (!converged || noisy.result.evaluations <= 2 * exact.result.evaluations + 50)))
      printf("%s, form %zu, seed %d, level %d: status %d for %d, %d evaluations for %d, off by %.1e: %s\n",
             CURVES[study.curve].name, form, (int)seed, level, noisy.result.status, exact.result.status,
             noisy.result.evaluations, exact.result.evaluations, noisy.x[1] / exact.x[1] - 1, noisy.result.reason);
  }
}

int main(int argc, char **argv) {
  const double scatters[] = {0.05, 1e-4, 0};
  uint64_t seeds = argc > 1 ? strtoul(argv[1], NULL, 10) : SEEDS;
  for (size_t form = 0; form < sizeof FORMS / sizeof *FORMS; form++) {
    cost evaluations = {0};
    for (size_t curve = 0; curve < sizeof CURVES / sizeof *CURVES; curve++)
      for (uint64_t seed = 0; seed < seeds; seed++)
        compare(draw(curve, seed, scatters[seed % 3]), form, seed, &evaluations);
    printf("form %zu: %d evaluations with noise, and %d without\n", form, evaluations.noisy, evaluations.exact);
    CHECK(evaluations.noisy < 1.3 * evaluations.exact);
  }
  // A difference of the gradient here shows a curvature that is only the distance from the ridge of minima.
  enum { NOT_IDENTIFIED = 5, POISSON_BY_LBFGS = 3 };
  for (uint64_t seed = 22; seed <= 24; seed += 2)
    compare(draw(NOT_IDENTIFIED, seed, scatters[seed % 3]), POISSON_BY_LBFGS, seed, &(cost){0});
  return check_status();
}
