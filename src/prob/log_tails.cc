// The logarithms of the incomplete gamma and beta functions, and their partial derivatives. A value comes from
// Boost.Math unless it underflows there. The rest is a series or a continued fraction, worked in Taylor polynomials.
#include "prob/incomplete.h"
#include "prob/special.h"
#include "prob/taylor.h"

namespace {

using taylor::jet;

// The terms needed grow as the root of the shapes. These reach shapes of about 10^8 at the centre.
constexpr int most_steps = 100000;
constexpr double smallest_tail = 1e-290;

jet stirling(const jet &x) {
  return compose(x, [&](int order) { return special_stirling(order, x.value()); });
}

// log(1 + u) - u, given that logarithm.
jet log1pmx(const jet &u, const jet &logarithm) {
  double at = u.value();
  if (!(std::fabs(at) < SPECIAL_LOG1PMX_SERIES)) return logarithm - u;
  return compose(u, [=](int order) {
    if (order < 2) return order == 0 ? special_log1pmx(at, 0) : -at / (1 + at);
    return (order % 2 ? 1 : -1) * std::tgamma(order) / std::pow(1 + at, order);
  });
}

jet log_complement(const jet &logarithm) {
  jet rest = -exp(logarithm);
  rest.c[0] = -std::expm1(logarithm.value());
  return log(rest, special_log1mexp(logarithm.value()));
}

jet log_logistic(const jet &w) { return w.value() > 0 ? -log1p(exp(-w)) : w - log1p(exp(w)); }

// first + a(1) / (b(1) + a(2) / (b(2) + ...)) by Steed's method, where terms(m, a, b) sets a(m) and b(m).
template <typename Terms> jet continued_fraction(const jet &first, Terms terms) {
  jet a = first, b = first, one = constant(*first.form, 1), scale = one * 0;
  terms(1, a, b);
  jet ratio = one / b, change = a * ratio, sum = first + change;
  is_negligible(first, scale);
  for (int m = 2; m < most_steps; m++) {
    if (is_negligible(change, scale)) return sum;
    terms(m, a, b);
    jet carried = a * ratio;
    ratio = one / (b + carried);
    change = -(carried * ratio * change);
    sum = sum + change;
  }
  return first * NAN;
}

// log(x^a exp(-x) / gamma(a))
jet log_gamma_kernel(const jet &a, const jet &x) {
  if (a.value() > 10) return a * log1pmx((x - a) / a, log(x) - log(a)) + log(a * (0.5 / M_PI)) * 0.5 - stirling(a);
  double at = a.value();
  return a * log(x) - x - compose(a, [=](int n) { return n ? special_polygamma(n - 1, at) : special_lgamma(at); });
}

jet log_gamma_lower(const jet &a, const jet &x) {
  jet term = constant(*a.form, 1), sum = term * 0, scale = sum;
  for (int m = 1; m < most_steps; m++) {
    term = term * x / (a + m);
    sum = sum + term;
    if (is_negligible(term, scale) && m > taylor::highest_order) return log_gamma_kernel(a, x) - log(a) + log1p(sum);
  }
  return a * NAN;
}

// Legendre's continued fraction.
jet log_gamma_upper(const jet &a, const jet &x) {
  jet excess = x - a + 1;
  return log_gamma_kernel(a, x) - log(continued_fraction(excess, [&](int m, jet &top, jet &bottom) {
           top = (a - m) * m;
           bottom = excess + 2.0 * m;
         }));
}

// The continued fraction of DiDonato and Morris (1992), which loses nothing where x is near 1 and a is huge.
jet log_beta_lower(const jet &w, const jet &a, const jet &b) {
  jet log_x = log_logistic(w), log_y = log_logistic(-w), x = exp(log_x), y = exp(log_y);
  jet total = a + b, gap = a * y - b * x, log_over_a = log1p(b / a), log_over_b = log1p(a / b);
  jet kernel = a * log1pmx(-gap / a, log_x + log_over_a) + b * log1pmx(gap / b, log_y + log_over_b) +
               (log(b * (0.5 / M_PI)) - log_over_a) * 0.5 + stirling(total) - stirling(a) - stirling(b);
  return kernel - log(continued_fraction(a / (a + 1) * (gap + 1), [&](int m, jet &top, jet &bottom) {
           jet share = x / (a + (2.0 * m - 1)), part = (b - m) * share * m;
           top = (a + (m - 1)) * (total + (m - 1)) * share * part;
           bottom = part + m + (a + m) / (a + (2.0 * m + 1)) * (gap + 1 + (y + 1) * m);
         }));
}

// The logarithm of tail(upper), by way of the other tail where that is the smaller; NaN where it nears underflow.
template <typename Tail> double log_of_tail(bool upper, Tail tail) {
  double own = tail(upper);
  if (own > 0.9) return std::log1p(-tail(!upper));
  return own > smallest_tail ? std::log(own) : NAN;
}

} // namespace

double special_log_gamma_tail(bool upper, double orders, double a, double x) {
  int in_a = special_first_order(orders), in_x = special_second_order(orders);
  if (!(a > 0 && a < INFINITY && x >= 0) || in_a < 0 || in_a + in_x > taylor::highest_order) return NAN;
  if (x == 0 || x == INFINITY) return orders == 0 && upper != (x == 0) ? -INFINITY : 0;
  double known = orders == 0 ? log_of_tail(upper, [=](bool side) { return incomplete_gamma(a, x, side); }) : NAN;
  if (!std::isnan(known)) return known;
  taylor::shape form(in_a, in_x, 0);
  bool is_above = x > a + std::fmin(1, a + 0.05);
  jet tail = (is_above ? log_gamma_upper : log_gamma_lower)(variable(form, 0, a), variable(form, 1, x));
  return (is_above == upper ? tail : log_complement(tail)).derivative();
}

double special_log_beta_cdf(int in_w, int in_a, int in_b, double w, double a, double b) {
  if (!(a > 0 && b > 0 && a + b < INFINITY && std::fmin(a, b) < 1e100) || std::isnan(w)) return NAN;
  bool is_value = in_w + in_a + in_b == 0;
  if (std::isinf(w)) return is_value && w < 0 ? w : 0;
  auto from_nearer_end = [=](bool upper) {
    return w < 0 ? incomplete_beta(a, b, special_logistic(w), upper)
                 : incomplete_beta(b, a, special_logistic(-w), !upper);
  };
  // Boost loses digits as both shapes grow.
  double known = is_value && std::fabs(w) < 700 && std::fmin(a, b) < 1e10 ? log_of_tail(false, from_nearer_end) : NAN;
  if (!std::isnan(known)) return known;
  taylor::shape form(in_w, in_a, in_b);
  jet odds = variable(form, 0, w), first = variable(form, 1, a), second = variable(form, 2, b);
  if (w < std::log((a + 1) / (b + 1))) return log_beta_lower(odds, first, second).derivative();
  return log_complement(log_beta_lower(-odds, second, first)).derivative();
}
