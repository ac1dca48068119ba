#include "special.h"

#include <math.h>

static const double log_root_two_pi = 0.918938533204672741780, one_over_root_two_pi = 0.398942280401432677940;

// Below this, normcdf nears underflow, and the series in `tail_series` is exact to rounding.
static const double far_tail = -30;

// lgamma itself writes to a global.
double special_lgamma(double x) {
  int sign = 0;
  return lgamma_r(x, &sign);
}

double special_logistic(double x) { return x < 0 ? exp(x) / (1 + exp(x)) : 1 / (1 + exp(-x)); }

double special_softplus(double x) { return x > 0 ? x + log1p(exp(-x)) : log1p(exp(x)); }

double special_normcdf(double x) { return 0.5 * erfc(-x * M_SQRT1_2); }

double special_normpdf(double x) { return one_over_root_two_pi * exp(-0.5 * x * x); }

// normcdf(x) = normpdf(x) / -x * (1 - 1/x^2 + 3/x^4 - 15/x^6 + ...)
static double tail_series(double x) {
  double sum = 1;
  for (int odd = 19; odd > 0; odd -= 2) sum = 1 - odd * sum / (x * x);
  return sum;
}

double special_lognormcdf(double x) {
  if (x < far_tail) return -0.5 * x * x - log_root_two_pi + log(tail_series(x) / -x);
  return x > 0 ? log1p(-special_normcdf(-x)) : log(special_normcdf(x));
}

double special_mills(double x) { return x < far_tail ? -x / tail_series(x) : special_normpdf(x) / special_normcdf(x); }

double special_mills_gap(double x, double mills) {
  if (!(x < far_tail)) return x + mills;
  double sum = 1;
  for (int odd = 21; odd > 1; odd -= 2) sum = 1 - odd * sum / (x * x);
  return -sum / (x * tail_series(x));
}

double special_log1mexp(double x) { return x > -M_LN2 ? log(-expm1(x)) : log1p(-exp(x)); }

double special_logaddexp(double a, double b) {
  if (a == b) return a + M_LN2;
  return a > b ? a + log1p(exp(b - a)) : b + log1p(exp(a - b));
}

// log(1 + u) = 2 atanh(s), for s = u / (2 + u).
double special_log1pmx(double u, double logarithm) {
  if (!(fabs(u) < SPECIAL_LOG1PMX_SERIES)) return logarithm - u;
  double s = u / (2 + u), sum = 0;
  for (int odd = 13; odd > 1; odd -= 2) sum = (sum + 2.0 / odd) * (s * s);
  return s * (sum - u);
}

static double stirling_series(int order, double x) {
  static const double coefficients[] = {1.0 / 12,   -1.0 / 360,      1.0 / 1260, -1.0 / 1680,
                                        1.0 / 1188, -691.0 / 360360, 1.0 / 156,  -3617.0 / 122400};
  double sum = 0, inverse = 1 / x;
  for (int k = 7; k >= 0; k--) {
    double term = coefficients[k];
    for (int n = 1; n <= order; n++) term *= -(2 * k + n) * inverse;
    sum = sum * inverse * inverse + term;
  }
  return sum * inverse;
}

double special_stirling(double order, double x) {
  if (!(order >= 0 && order <= 100 && x > 0)) return NAN;
  if (x >= 10 + order) return stirling_series((int)order, x);
  if (order == 0) return special_lgamma(x) - (x - 0.5) * log(x) + x - log_root_two_pi;
  if (order == 1) return special_polygamma(0, x) - log(x) + 0.5 / x;
  double leading = 1 / x;
  for (int n = 1; n < order - 1; n++) leading *= -n / x;
  return special_polygamma(order - 1, x) - leading * (1 + (order - 1) / (2 * x));
}

// Most counts are small, and a table spares them lgamma.
enum { TABULATED_COUNTS = 256 };
static double log_factorials[TABULATED_COUNTS];

__attribute__((constructor)) static void tabulate_factorials(void) {
  for (int k = 0; k < TABULATED_COUNTS; k++) log_factorials[k] = special_lgamma(k + 1);
}

// For a large count it is the saddle point form of Loader (2000).
double special_log_poisson(double k, double mean, double log_mean) {
  if (k == 0 || mean == INFINITY) return -mean;
  if (!(k > 0)) return NAN;
  if (k < TABULATED_COUNTS) return k * log_mean - mean - (k == (int)k ? log_factorials[(int)k] : special_lgamma(k + 1));
  double logarithm = mean > 1e-200 ? log(mean / k) : log_mean - log(k);
  return k * special_log1pmx((mean - k) / k, logarithm) - stirling_series(0, k) - 0.5 * log(k) - log_root_two_pi;
}
