#include "prob/incomplete.h"

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>

namespace {

namespace math = boost::math;
constexpr math::policies::policy<math::policies::overflow_error<math::policies::ignore_error>> policy;

template <typename Body> double or_nan(Body body) noexcept {
  try {
    return body();
  } catch (...) {
    return NAN;
  }
}

// P(a, x) and Q(a, x), whichever is the smaller, is below exp(-a (r - 1 - log r)) for r = x / a.
bool gamma_tail_underflows(double a, double x) { return a > 1 && x - a - a * (std::log(x) - std::log(a)) > 800; }

} // namespace

double incomplete_gamma(double a, double x, bool upper) {
  if (std::isinf(x) || gamma_tail_underflows(a, x)) return (x < a) == upper;
  return or_nan([=] { return upper ? math::gamma_q(a, x, policy) : math::gamma_p(a, x, policy); });
}

double incomplete_gamma_slope(double a, double x) {
  return std::isinf(x) ? 0 : or_nan([=] { return math::gamma_p_derivative(a, x, policy); });
}

double incomplete_beta(double a, double b, double x, bool upper) {
  // Boost's continued fraction has no limit on its steps, which grow with the smaller shape.
  if (std::fmin(a, b) > 1e15) return x < 0.999 * a / (a + b) ? upper : 1 - x < 0.999 * b / (a + b) ? !upper : NAN;
  return or_nan([=] { return upper ? math::ibetac(a, b, x, policy) : math::ibeta(a, b, x, policy); });
}

double incomplete_beta_slope(double a, double b, double x) {
  return or_nan([=] { return math::ibeta_derivative(a, b, x, policy); });
}

double inverse_erfc(double y) {
  return or_nan([=] { return math::erfc_inv(y, policy); });
}
