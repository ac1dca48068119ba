// Faddeeva's function w(z) = exp(-z^2) erfc(-iz) and its derivatives, from which erfcx and Voigt's profile come.
#include "prob/special.h"

#include <array>
#include <cmath>
#include <complex>

namespace {

using complex = std::complex<double>;
constexpr complex i(0, 1);

// The modified trapezoidal rule of Al Azah and Chandler-Wilde (2021), in the first quadrant. Its nodes are the
// multiples of the step or the points between them, whichever keep clear of z.
complex by_trapezoids(complex z) {
  constexpr size_t nodes = 26;
  constexpr double step = 0.5;
  static const std::array<double, nodes> weights = [] {
    std::array<double, nodes> list{};
    for (size_t k = 0; k < nodes; k++) list[k] = std::exp(-std::pow(static_cast<double>(k) * step / 2, 2));
    return list;
  }();
  double place = std::fmod(z.real() / step, 1);
  bool on_multiples = z.imag() < z.real() && place >= 0.25 && place <= 0.75;
  complex sum = on_multiples ? 0.5 / (z * z) : 0;
  for (size_t k = on_multiples ? 2 : 1; k < nodes; k += 2) {
    double node = static_cast<double>(k) * step / 2;
    complex gap = (z - node) * (z + node);
    sum += weights[k] / std::norm(gap) * std::conj(gap);
  }
  sum *= 2 * step / M_PI * i * z;
  if (z.imag() >= M_PI / step) return sum;
  return sum + 2.0 * std::exp(-z * z) / (1.0 + (on_multiples ? -1.0 : 1.0) * std::exp(-2 * M_PI / step * i * z));
}

// The derivative of a solution of f' = source - 2 z f.
complex by_recurrence(int order, complex z, complex value, complex source) {
  complex before = 0;
  for (int n = 0; n < order; n++) {
    complex next = (n == 0 ? source : -2.0 * n * before) - 2.0 * z * value;
    before = value, value = next;
  }
  return value;
}

complex of_gaussian(int order, complex z) { return by_recurrence(order, z, std::exp(-z * z), 0); }

// Far out the recurrence would cancel, and the asymptotic series is exact to rounding.
complex by_asymptotic_series(int order, complex z) {
  complex inverse = 1.0 / z, term = i * (M_2_SQRTPI / 2) * inverse, sum = 0;
  for (int n = 1; n <= order; n++) term *= -1.0 * n * inverse;
  for (int k = 1; k < 50 && std::norm(term) > 1e-36 * std::norm(sum); k++) {
    sum += term;
    term *= (2.0 * k + order - 1) * (2.0 * k + order) / (4.0 * k) * inverse * inverse;
  }
  return z.imag() < 1e-3 && z.real() < 30 ? sum + of_gaussian(order, z) : sum;
}

complex derivative(int order, double x, double y) {
  double sign = order % 2 ? -1 : 1;
  complex z(std::fabs(x), std::fabs(y));
  complex value =
      std::norm(z) > 56 ? by_asymptotic_series(order, z) : by_recurrence(order, z, by_trapezoids(z), i * M_2_SQRTPI);
  if ((x < 0) != (y < 0)) value = sign * std::conj(value);
  return y < 0 ? 2.0 * of_gaussian(order, {x, y}) - sign * value : value;
}

} // namespace

double special_faddeeva(double orders, double x, double y) {
  int in_x = special_first_order(orders), in_y = special_second_order(orders);
  if (in_x < 0 || std::isnan(x) || std::isnan(y)) return NAN;
  if (std::isinf(x) || y == INFINITY) return 0;
  complex value = derivative(in_x + in_y, x, y);
  return (in_y % 2 ? -value.imag() : value.real()) * (in_y % 4 < 2 ? 1 : -1);
}

double special_erfcx(double x) {
  if (x > 25) return special_faddeeva(0, 0, x);
  double square = x * x;
  return x < -27 ? INFINITY : std::exp(square) * (1 + std::fma(x, x, -square)) * std::erfc(x);
}
