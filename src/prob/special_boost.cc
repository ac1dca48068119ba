// Special functions that rest on Boost.Math. None throws.
#include "prob/incomplete.h"
#include "prob/special.h"
#include "prob/taylor.h"

#include <boost/math/quadrature/gauss.hpp>
#include <boost/math/quadrature/gauss_kronrod.hpp>
#include <boost/math/special_functions/bessel.hpp>
#include <boost/math/special_functions/lambert_w.hpp>

namespace {

namespace math = boost::math;
using namespace math::policies;
using quiet = policy<domain_error<ignore_error>, overflow_error<ignore_error>, promote_double<false>>;

template <typename Body> double or_nan(Body body) noexcept {
  try {
    return body();
  } catch (...) {
    return NAN;
  }
}

// The power series of I(v, x), as a polynomial in v. It is summed outwards from the first term whose gamma function
// is clear of its poles.
double besseli_by_order(int count, double order, double x) {
  if (x == 0) return order > 0 ? 0 : NAN;
  if (!(x > 0 && x < 1e4 && order > -1e4)) return NAN;
  taylor::shape form(count, 0, 0);
  taylor::jet v = variable(form, 0, order), scale = v * 0;
  double first = std::fmax(0, std::ceil(-order)), top = order + first + 1, quarter = x * x / 4;
  taylor::jet log_gamma = compose(v, [=](int n) { return n ? special_polygamma(n - 1, top) : special_lgamma(top); });
  taylor::jet start = exp((v + 2 * first) * std::log(x / 2) - log_gamma - special_lgamma(first + 1));
  taylor::jet sum = start, term = start;
  for (int k = static_cast<int>(first); k > 0; k--) sum = sum + (term = term * (v + k) * (k / quarter));
  term = start;
  for (int k = static_cast<int>(first) + 1; !is_negligible(term, scale); k++)
    sum = sum + (term = term * (quarter / k) / (v + k));
  return sum.derivative();
}

// The integral of the bivariate normal density at (x, y) over the correlations cos(angle), between two angles of at
// most a right one (Plackett, 1954). It is taken in the angle's logarithm, since it can fall to 0 at any scale.
double over_correlations(double x, double y, double from, double to) {
  auto density = [=](double log_angle) {
    double angle = std::exp(log_angle), apart = (x - y) / std::sin(angle);
    return angle * std::exp(-apart * apart / 2 - x * y / (1 + std::cos(angle)));
  };
  from = std::fmax(from, std::fmax(std::fabs(x - y) / 60, 1e-17 * to));
  if (!(from < to)) return 0;
  return math::quadrature::gauss_kronrod<double, 31>::integrate(density, std::log(from), std::log(to), 10, 1e-11) /
         (2 * M_PI);
}

} // namespace

double special_norminv(double p) { return p >= 0 && p <= 1 ? 0 - M_SQRT2 * inverse_erfc(2 * p) : NAN; }

double special_lambertw(double x) {
  if (!std::isfinite(x)) return x > 0 ? x : NAN;
  return or_nan([=] { return math::lambert_w0(x, quiet()); });
}

double special_besseli(double count, double order, double x) {
  if (!(count >= 0 && count <= taylor::highest_order && std::fabs(order) < 1e6) || std::isnan(x)) return NAN;
  if (count > 0) return besseli_by_order(static_cast<int>(count), order, x);
  if (order == std::floor(order)) order = std::fabs(order);
  if (x > 1e3 + 2 * std::fabs(order)) return INFINITY;
  return or_nan([=] { return math::cyl_bessel_i(order, x, policy<overflow_error<ignore_error>>()); });
}

double special_binormcdf(double x, double y, double rho) {
  if (std::isnan(x) || std::isnan(y) || !(std::fabs(rho) <= 1)) return NAN;
  double low = std::fmin(x, y), high = std::fmax(x, y), independent = special_normcdf(x) * special_normcdf(y);
  if (low < -40 || high > 40 || rho == 1) return special_normcdf(low);
  if (std::fabs(rho) < 0.9 && low > -4 && high < 4) {
    auto density = [=](double angle) {
      double sine = std::sin(angle);
      return std::exp((x * y * sine - (x * x + y * y) / 2) / (1 - sine * sine));
    };
    double half = std::asin(rho) / 2;
    double sum = math::quadrature::gauss<double, 20>::integrate([=](double t) { return density(half * (1 + t)); });
    double quick = independent + sum * half / (2 * M_PI);
    if (quick > 0.01 * independent) return quick;
  }
  // From a correlation of 0 or of -1 the probability only grows, so no digit is lost however small it is.
  return or_nan([=] {
    if (rho >= 0) return independent + over_correlations(x, y, std::acos(rho), M_PI_2);
    return std::fmax(0, special_normcdf(low) - special_normcdf(-high)) + over_correlations(x, -y, 0, std::acos(-rho));
  });
}
