// The table of families, and each one's formulas. Both tails are computed directly, never as 1 - the other.
#include "prob/distribution.h"
#include "prob/incomplete.h"

#include <math.h>

static double standard_normal(double z, distribution_measure what) {
  if (what == DISTRIBUTION_PDF) return exp(-z * z / 2) / sqrt(2 * M_PI);
  return erfc((what == DISTRIBUTION_SF ? z : -z) * M_SQRT1_2) / 2;
}

// The measure of X, from that of an increasing function of X with this derivative.
static double rescaled(double value, double derivative, distribution_measure what) {
  return what == DISTRIBUTION_PDF && value != 0 ? value * derivative : value;
}

static distribution_measure mirrored(distribution_measure what) {
  return what == DISTRIBUTION_PDF ? what : what == DISTRIBUTION_SF ? DISTRIBUTION_CDF : DISTRIBUTION_SF;
}

static double standard_gamma(double shape, double x, distribution_measure what) {
  return what == DISTRIBUTION_PDF ? incomplete_gamma_slope(shape, x)
                                  : incomplete_gamma(shape, x, what == DISTRIBUTION_SF);
}

static double standard_beta(double a, double b, double x, distribution_measure what) {
  return what == DISTRIBUTION_PDF ? incomplete_beta_slope(a, b, x) : incomplete_beta(a, b, x, what == DISTRIBUTION_SF);
}

// The beta distribution at u / (u + v), taken from the nearer end so that 1 - x loses nothing.
static double beta_at_odds(double a, double b, double u, double v, distribution_measure what) {
  if (u <= v) return standard_beta(a, b, u / v / (1 + u / v), what);
  return standard_beta(b, a, v / u / (1 + v / u), mirrored(what));
}

static double poisson_mass(double mean, double k) { return mean == 0 ? k == 0 : incomplete_gamma_slope(k + 1, mean); }

// The Poisson(ncp / 2) mixture of term(k), summed outwards from the mode. The terms vary smoothly over about
// sqrt(ncp) values of k, so for a large ncp a coarser grid gives the same sum to rounding error.
static double mixture(double (*term)(const distribution *, double, double, distribution_measure), double ncp,
                      const distribution *d, double x, distribution_measure what) {
  double mean = ncp / 2, stride = mean > 4096 ? floor(sqrt(mean) / 8) : 1, sum = 0;
  if (mean == 0) return term(d, 0, x, what);
  if (mean > 0x1p52) return NAN;
  for (int direction = -1; direction <= 1; direction += 2) {
    for (int step = direction > 0; floor(mean) + direction * step * stride >= 0; step++) {
      double k = floor(mean) + direction * step * stride, weight = stride * poisson_mass(mean, k);
      // Near zero a density's first terms outgrow any weight, so those are never left out.
      bool negligible = what == DISTRIBUTION_PDF ? weight == 0 : !(weight > 1e-18 * sum);
      if (negligible) break;
      sum += weight * term(d, k, x, what);
    }
  }
  return sum;
}

static double normal(const distribution *d, double x, distribution_measure what) {
  return rescaled(standard_normal((x - d->parameters[0]) / d->parameters[1], what), 1 / d->parameters[1], what);
}

static double invert_normal(const distribution *d, double p, bool upper) {
  return d->parameters[0] + d->parameters[1] * (upper ? M_SQRT2 : -M_SQRT2) * inverse_erfc(2 * p);
}

static double lognormal(const distribution *d, double x, distribution_measure what) {
  return rescaled(normal(d, log(x), what), 1 / x, what);
}

static double logistic(const distribution *d, double x, distribution_measure what) {
  double z = (x - d->parameters[0]) / d->parameters[1], odds = exp(-fabs(z));
  if (what == DISTRIBUTION_PDF) return odds / ((1 + odds) * (1 + odds) * d->parameters[1]);
  return ((z > 0) == (what == DISTRIBUTION_SF) ? odds : 1) / (1 + odds);
}

static double invert_logistic(const distribution *d, double p, bool upper) {
  return d->parameters[0] + d->parameters[1] * (upper ? -1 : 1) * log(p / (1 - p));
}

// T^2 / (df + T^2) is beta(1/2, df/2). Far out, where x^2 would overflow, the tail is a power of x.
static double student(const distribution *d, double x, distribution_measure what) {
  double df = d->parameters[0], size = fmin(fabs(x), 1e100);
  if (df > 1e25) return standard_normal(x, what);
  if (what == DISTRIBUTION_PDF) {
    double peak = incomplete_beta_slope(0.5, df / 2, 1 / (1 + df)) * sqrt(df) / (1 + df) / (1 + df) * sqrt(df);
    double growth = log1p(size * size / df) + (size < fabs(x) ? 2 * log(fabs(x) / size) : 0);
    return peak * exp((df + 1) / 2 * (log1p(1 / df) - growth));
  }
  double tail = beta_at_odds(0.5, df / 2, size * size, df, DISTRIBUTION_SF) / 2;
  if (size < fabs(x)) tail *= pow(size / fabs(x), df);
  return (x > 0) == (what == DISTRIBUTION_SF) ? tail : 1 - tail;
}

static double chisq_term(const distribution *d, double k, double x, distribution_measure what) {
  return rescaled(standard_gamma(d->parameters[0] / 2 + k, x / 2, what), 0.5, what);
}

static double chisq(const distribution *d, double x, distribution_measure what) {
  return mixture(chisq_term, d->parameters[1], d, x, what);
}

static double fisher_term(const distribution *d, double k, double x, distribution_measure what) {
  double df1 = d->parameters[0], df2 = d->parameters[1], ratio = df2 / df1;
  if (df2 > 1e25) return rescaled(chisq_term(d, k, df1 * x, what), df1, what);
  return rescaled(beta_at_odds(df1 / 2 + k, df2 / 2, x, ratio, what), ratio / (ratio + x) / (ratio + x), what);
}

static double fisher(const distribution *d, double x, distribution_measure what) {
  return mixture(fisher_term, d->parameters[2], d, x, what);
}

static double gamma_distribution(const distribution *d, double x, distribution_measure what) {
  return rescaled(standard_gamma(d->parameters[0], x * d->parameters[1], what), d->parameters[1], what);
}

static double exponential(const distribution *d, double x, distribution_measure what) {
  double rate = d->parameters[0];
  return what == DISTRIBUTION_CDF ? -expm1(-rate * x) : rescaled(exp(-rate * x), rate, what);
}

static double beta(const distribution *d, double x, distribution_measure what) {
  return standard_beta(d->parameters[0], d->parameters[1], x, what);
}

static double uniform(const distribution *d, double x, distribution_measure what) {
  double low = d->parameters[0], high = d->parameters[1], step = d->family->discrete;
  if (x < low || x > high) return what == (x < low ? DISTRIBUTION_SF : DISTRIBUTION_CDF);
  if (low == high) return what == DISTRIBUTION_PDF && step == 0 ? INFINITY : what != DISTRIBUTION_SF;
  return (what == DISTRIBUTION_PDF ? 1 : what == DISTRIBUTION_SF ? high - x : x - low + step) / (high - low + step);
}

static double invert_uniform(const distribution *d, double p, bool upper) {
  return d->parameters[upper] + p * (d->parameters[!upper] - d->parameters[upper]);
}

static double poisson(const distribution *d, double k, distribution_measure what) {
  return what == DISTRIBUTION_PDF ? poisson_mass(d->parameters[0], k)
                                  : standard_gamma(k + 1, d->parameters[0], mirrored(what));
}

static double binomial(const distribution *d, double k, distribution_measure what) {
  double trials = d->parameters[0], p = d->parameters[1];
  if (what == DISTRIBUTION_PDF) return k > trials ? 0 : incomplete_beta_slope(k + 1, trials - k + 1, p) / (trials + 1);
  return k >= trials ? what == DISTRIBUTION_CDF : standard_beta(k + 1, trials - k, p, mirrored(what));
}

static double negbin(const distribution *d, double k, distribution_measure what) {
  double size = d->parameters[0], mean = d->parameters[1], value = beta_at_odds(size, k + 1, size, mean, what);
  return rescaled(value, size / (size + mean) / (size + k), what);
}

static double draw_normal(random_state *g, const double *p) { return p[0] + p[1] * random_normal(g); }
static double draw_lognormal(random_state *g, const double *p) { return random_exp(draw_normal(g, p)); }
static double draw_gamma(random_state *g, const double *p) { return random_gamma(g, p[0]) / p[1]; }
static double draw_exponential(random_state *g, const double *p) { return random_exponential(g) / p[0]; }
static double draw_beta(random_state *g, const double *p) { return random_beta(g, p[0], p[1]); }
static double draw_uniform(random_state *g, const double *p) { return p[0] + (p[1] - p[0]) * random_uniform(g); }
static double draw_poisson(random_state *g, const double *p) { return random_poisson(g, p[0]); }
static double draw_binomial(random_state *g, const double *p) { return random_binomial(g, p[0], p[1]); }

static double draw_logistic(random_state *g, const double *p) {
  double first = random_exponential(g);
  return p[0] + p[1] * random_log(first / random_exponential(g));
}

static double draw_integer(random_state *g, const double *p) {
  return (double)((int64_t)p[0] + (int64_t)random_below(g, (uint64_t)((int64_t)p[1] - (int64_t)p[0] + 1)));
}

static double draw_negbin(random_state *g, const double *p) {
  return random_poisson(g, random_gamma(g, p[0]) / p[0] * p[1]);
}

static double noncentral_chisq(random_state *g, double df, double ncp) {
  return 2 * random_gamma(g, df / 2 + (ncp > 0 ? random_poisson(g, ncp / 2) : 0));
}

static double mean_square(random_state *g, double df) { return isinf(df) ? 1 : noncentral_chisq(g, df, 0) / df; }
static double draw_chisq(random_state *g, const double *p) { return noncentral_chisq(g, p[0], p[1]); }

static double draw_student(random_state *g, const double *p) {
  double z = random_normal(g);
  return z / sqrt(mean_square(g, p[0]));
}

static double draw_fisher(random_state *g, const double *p) {
  double numerator = noncentral_chisq(g, p[0], p[2]) / p[0];
  return numerator / mean_square(g, p[1]);
}

// clang-format off
#define ANY .lowest = -INFINITY, .highest = INFINITY
#define FROM_ZERO .lowest = 0, .highest = INFINITY
#define NEEDS(name) {name, DISTRIBUTION_POSITIVE, NAN}
#define NCP {"ncp", DISTRIBUTION_NONNEGATIVE, 0}

const distribution_family distribution_families[] = {
  {"normal", normal, draw_normal, {{"mean", DISTRIBUTION_REAL, 0}, {"sd", DISTRIBUTION_POSITIVE, 1}}, ANY, .invert = invert_normal},
  {"lognormal", lognormal, draw_lognormal, {{"meanlog", DISTRIBUTION_REAL, 0}, {"sdlog", DISTRIBUTION_POSITIVE, 1}}, FROM_ZERO},
  {"logistic", logistic, draw_logistic, {{"location", DISTRIBUTION_REAL, 0}, {"scale", DISTRIBUTION_POSITIVE, 1}}, ANY,
   .invert = invert_logistic},
  {"t", student, draw_student, {{"df", DISTRIBUTION_DEGREES, NAN}}, ANY},
  {"chisq", chisq, draw_chisq, {NEEDS("df"), NCP}, FROM_ZERO},
  {"f", fisher, draw_fisher, {NEEDS("df1"), {"df2", DISTRIBUTION_DEGREES, NAN}, NCP}, FROM_ZERO},
  {"gamma", gamma_distribution, draw_gamma, {NEEDS("shape"), {"rate", DISTRIBUTION_POSITIVE, 1}}, FROM_ZERO},
  {"exponential", exponential, draw_exponential, {{"rate", DISTRIBUTION_POSITIVE, 1}}, FROM_ZERO},
  {"beta", beta, draw_beta, {NEEDS("a"), NEEDS("b")}, .lowest = 0, .highest = 1},
  {"uniform", uniform, draw_uniform, {{"low", DISTRIBUTION_REAL, 0}, {"high", DISTRIBUTION_REAL, 1}}, ANY, .interval = true,
   .invert = invert_uniform},
  {"integer", uniform, draw_integer, {{"low", DISTRIBUTION_WHOLE, NAN}, {"high", DISTRIBUTION_WHOLE, NAN}}, ANY, .discrete = true,
   .interval = true},
  {"poisson", poisson, draw_poisson, {{"mean", DISTRIBUTION_NONNEGATIVE, NAN}}, FROM_ZERO, .discrete = true},
  {"binomial", binomial, draw_binomial, {{"trials", DISTRIBUTION_COUNT, NAN}, {"p", DISTRIBUTION_PROBABILITY, NAN}}, FROM_ZERO,
   .discrete = true},
  {"negbin", negbin, draw_negbin, {NEEDS("size"), {"mean", DISTRIBUTION_NONNEGATIVE, NAN}}, FROM_ZERO, .discrete = true},
  {0}};
// clang-format on
