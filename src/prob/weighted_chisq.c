// The distribution of Q = sum of w_i chisq(1, ncp_i), by inverting its moment generating function exp K(s):
//
//     P(Q > x) = 1 / (2 pi i) * integral of exp(K(s) - s x) / s ds, on a path upwards through c > 0,
//
// and minus that for P(Q <= x), through c < 0. With c at the integrand's saddle point nothing cancels, so the
// relative error is the same however small the tail. The path is a hyperbola that leans to the right, where
// exp(-s x) dies out; on it the trapezoidal rule converges geometrically.
//
// Q is measured in units of x, which puts the singularity of term i at s = x / (2 w_i).
#include "prob/distribution.h"

#include <complex.h>
#include <math.h>

// tan(pi / 8): midway between the vertical, and the diagonal past which the integrand could grow.
static const double lean = 0.41421356237309503;

typedef struct {
  const distribution *d;
  double x, saddle, width;
  bool density;
} path;

static double singularity(const path *p, size_t i) { return p->x / p->d->weights[i] / 2; }

// K(s) - s.
static double exponent(const path *p, double s) {
  double sum = -s;
  for (size_t i = 0; i < p->d->terms; i++) {
    double b = singularity(p, i);
    double growth = b > 1e-100 ? log1p(-s / b) : log(-2 * s) + log(p->d->weights[i]) - log(p->x);
    sum += (p->d->ncps[i] * s / (b - s) - growth) / 2;
  }
  return sum;
}

// The first two derivatives of K(s) - s - log |s|.
static double slope(const path *p, double s, double *curvature) {
  double first = -1 - 1 / s;
  *curvature = 1 / (s * s);
  for (size_t i = 0; i < p->d->terms; i++) {
    double b = singularity(p, i), a = 1 / (b - s), shift = p->d->ncps[i] / (1 - s / b);
    first += a * (1 + shift) / 2;
    *curvature += a * a * (0.5 + shift);
  }
  return first;
}

// The ends have one sign, and the slope rises from `low` to `high`.
static void find_saddle(path *p, double low, double high) {
  double curvature = 1;
  for (int step = 0; step < 64 && high - low > 1e-4 / sqrt(curvature) * (step > 8); step++) {
    p->saddle = copysign(sqrt(fabs(low)) * sqrt(fabs(high)), low);
    *(slope(p, p->saddle, &curvature) < 0 ? &low : &high) = p->saddle;
  }
  p->width = 1 / sqrt(curvature);
}

// The integrand at s = saddle + t(u), relative to its value at the saddle, times t'(u) / width.
static double complex integrand(const path *p, double u) {
  double complex t = p->width * (lean * (cosh(u) - 1) + I * sinh(u)), sum = -t;
  for (size_t i = 0; i < p->d->terms; i++) {
    double b = singularity(p, i), re = creal(t) / (b - p->saddle), im = cimag(t) / (b - p->saddle);
    double excess = re * (re - 2) + im * im; // |1 - z|^2 - 1, for z = re + i im
    sum -= log1p(excess) / 4 + I * atan2(-im, 1 - re) / 2;
    sum += p->d->ncps[i] / (2 - 2 * p->saddle / b) / (1 + excess) * (re * (1 - re) - im * im + I * im);
  }
  double complex value = cexp(sum) * (lean * sinh(u) + I * cosh(u));
  return p->density ? value : value / (1 + t / p->saddle);
}

static double sum_along(const path *p, double first, double step) {
  double sum = 0;
  for (int node = 0; first + node * step < 80; node++) {
    double complex value = integrand(p, first + node * step);
    sum += cimag(value);
    if (!(cabs(value) > 1e-18)) return sum;
  }
  return NAN;
}

// Each halving of the step about squares the error.
static double integrate(const path *p) {
  double step = 0.25, estimate = step * (0.5 + sum_along(p, step, step));
  for (int halving = 0; halving < 8; halving++) {
    double coarser = estimate;
    estimate = (coarser + step * sum_along(p, step / 2, step)) / 2;
    step /= 2;
    if (fabs(estimate - coarser) <= 1e-10 * estimate) return estimate * p->width / M_PI;
  }
  return NAN;
}

static double density_at_zero(const distribution *d) {
  if (d->terms != 2) return d->terms == 1 ? INFINITY : 0;
  return exp(-(d->ncps[0] + d->ncps[1]) / 2) / (2 * sqrt(d->weights[0]) * sqrt(d->weights[1]));
}

static double measure(const distribution *d, double x, distribution_measure what) {
  if (x == 0) return what == DISTRIBUTION_PDF ? density_at_zero(d) : what == DISTRIBUTION_SF;
  path p = {.d = d, .x = x, .density = what == DISTRIBUTION_PDF};
  double mean = 0, freedom = 0, nearest = INFINITY;
  for (size_t i = 0; i < d->terms; i++) {
    mean += d->weights[i] * (1 + d->ncps[i]);
    freedom += 1 + d->ncps[i];
    nearest = fmin(nearest, singularity(&p, i));
  }
  bool upper = x > mean;
  // Chernoff's bound shows that the tail underflows.
  if (upper && (isinf(nearest) || exponent(&p, nearest / 2) < -1500)) return what == DISTRIBUTION_CDF;
  find_saddle(&p, upper ? 0.25 : -freedom / 2 - 2, upper ? nearest : -1);
  double scale = exponent(&p, p.saddle) - log(p.density ? x : fabs(p.saddle));
  double value = scale < -800 ? 0 : exp(scale + log(integrate(&p)));
  return p.density || upper == (what == DISTRIBUTION_SF) ? value : 1 - value;
}

const distribution_family distribution_weighted_chisq = {
    .name = "weighted_chisq", .measure = measure, .lowest = 0, .highest = INFINITY};
