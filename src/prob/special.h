// The special functions that models may call and the C library lacks. Each is accurate in both tails.
#ifndef MAYER_SPECIAL_H
#define MAYER_SPECIAL_H

#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

double special_lgamma(double x);
// The derivative of digamma of this order; order 0 is digamma itself.
double special_polygamma(double order, double x);
double special_logistic(double x);
double special_softplus(double x);
double special_normcdf(double x);
double special_normpdf(double x);
double special_lognormcdf(double x);
// normpdf(x) / normcdf(x)
double special_mills(double x);
// x + mills, given mills at x. Far in the lower tail that sum would cancel.
double special_mills_gap(double x, double mills);
double special_norminv(double p);
double special_binormcdf(double x, double y, double rho);
double special_erfcx(double x);
double special_lambertw(double x);
// log(1 - exp(x)), and log(exp(a) + exp(b)).
double special_log1mexp(double x);
double special_logaddexp(double a, double b);
// log(1 + u) - u. Within SPECIAL_LOG1PMX_SERIES of 0 it is a series, and elsewhere it uses the logarithm given.
#define SPECIAL_LOG1PMX_SERIES 0.1
double special_log1pmx(double u, double logarithm);
// k log(mean) - mean - lgamma(k + 1), with all its digits however large k is.
double special_log_poisson(double k, double mean, double log_mean);
// A derivative of the error of Stirling's formula, lgamma(x) - (x - 1/2) log(x) + x - log(2 pi) / 2.
double special_stirling(double order, double x);
// The modified Bessel function of the first kind, differentiated `count` times in its order.
double special_besseli(double count, double order, double x);

// The orders of a mixed partial derivative in two arguments, as one number: first + SPECIAL_SECOND * second.
enum { SPECIAL_SECOND = 16 };
static inline int special_first_order(double orders) {
  return orders >= 0 && orders < SPECIAL_SECOND * SPECIAL_SECOND ? (int)orders % SPECIAL_SECOND : -1;
}
static inline int special_second_order(double orders) {
  return special_first_order(orders) < 0 ? -1 : (int)orders / SPECIAL_SECOND;
}

// Partial derivatives of: the real part of Faddeeva's w(x + iy); log P(a, x) or log Q(a, x), the incomplete gamma
// functions; and log I(x; a, b), the incomplete beta function, where w is the log odds of x.
double special_faddeeva(double orders, double x, double y);
double special_log_gamma_tail(bool upper, double orders, double a, double x);
double special_log_beta_cdf(int in_w, int in_a, int in_b, double w, double a, double b);

#ifdef __cplusplus
}
#endif

#endif
