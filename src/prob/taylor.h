// Taylor polynomials in up to three variables, cut off after given orders. A series or continued fraction that is
// worked in them gives a mixed partial derivative, exact to rounding. C++ only.
#ifndef MAYER_TAYLOR_H
#define MAYER_TAYLOR_H

#include <array>
#include <cmath>

namespace taylor {

// The orders add up to no more than `highest_order`, so that there are at most 2 x 2 x 3 coefficients.
constexpr int highest_order = 4, most_terms = 12;

// Which coefficients are kept, and which pairs of them have a product that is kept.
struct shape {
  std::array<int, 3> orders, strides;
  int terms, order, pair_count = 0;
  unsigned char pairs[most_terms * most_terms][2];

  shape(int i, int j, int k)
      : orders{i, j, k}, strides{1, i + 1, (i + 1) * (j + 1)}, terms(strides[2] * (k + 1)), order(i + j + k) {
    for (int left = 0; left < terms; left++)
      for (int right = 0; left + right < terms; right++) {
        if (left % (i + 1) + right % (i + 1) > i || left % strides[2] + right % strides[2] >= strides[2]) continue;
        pairs[pair_count][0] = static_cast<unsigned char>(left);
        pairs[pair_count++][1] = static_cast<unsigned char>(right);
      }
  }
};

struct jet {
  const shape *form;
  double c[most_terms];

  double value() const { return c[0]; }

  // The partial derivative of the shape's own orders.
  double derivative() const {
    double result = c[form->terms - 1];
    for (int order : form->orders)
      for (int factor = 2; factor <= order; factor++) result *= factor;
    return result;
  }
};

inline jet constant(const shape &form, double value) { return {&form, {value}}; }

inline jet variable(const shape &form, size_t which, double value) {
  jet x = constant(form, value);
  if (form.orders[which] > 0) x.c[form.strides[which]] = 1;
  return x;
}

inline jet operator+(jet a, const jet &b) {
  for (int i = 0; i < most_terms; i++) a.c[i] += b.c[i];
  return a;
}

inline jet operator*(jet a, double b) {
  for (double &term : a.c) term *= b;
  return a;
}

inline jet operator+(jet a, double b) {
  a.c[0] += b;
  return a;
}

inline jet operator-(const jet &a) { return a * -1; }
inline jet operator-(const jet &a, const jet &b) { return a + -b; }
inline jet operator-(const jet &a, double b) { return a + -b; }

inline jet operator*(const jet &a, const jet &b) {
  jet product = constant(*a.form, 0);
  for (int k = 0; k < a.form->pair_count; k++) {
    const unsigned char *pair = a.form->pairs[k];
    product.c[pair[0] + pair[1]] += a.c[pair[0]] * b.c[pair[1]];
  }
  return product;
}

// Long division. The pairs come in the order of their left members, each first with the constant term.
inline jet operator/(jet a, const jet &b) {
  for (int k = 0; k < a.form->pair_count; k++) {
    const unsigned char *pair = a.form->pairs[k];
    if (pair[1] == 0)
      a.c[pair[0]] /= b.c[0];
    else
      a.c[pair[0] + pair[1]] -= a.c[pair[0]] * b.c[pair[1]];
  }
  return a;
}

// f(x), given step = x - x.value() in any unit, and f's derivatives in that unit by their order.
template <typename Derivative> jet compose(jet step, Derivative derivative) {
  step.c[0] = 0;
  jet sum = constant(*step.form, 0);
  for (int order = step.form->order; order > 0; order--) sum = (sum + derivative(order)) * step * (1.0 / order);
  return sum + derivative(0);
}

inline jet exp(const jet &x) {
  return compose(x, [value = std::exp(x.value())](int) { return value; });
}

// The logarithm of x, whose value is given.
inline jet log(const jet &x, double value) {
  return compose(x / constant(*x.form, x.value()),
                 [=](int order) { return order == 0 ? value : (order % 2 ? 1 : -1) * std::tgamma(order); });
}

inline jet log(const jet &x) { return log(x, std::log(x.value())); }
inline jet log1p(const jet &x) { return log(x + 1, std::log1p(x.value())); }

// Whether each coefficient of a change is lost beside the sizes of all changes so far, which `scale` adds up.
inline bool is_negligible(const jet &change, jet &scale) {
  bool negligible = true;
  for (int i = 0; i < change.form->terms; i++) {
    scale.c[i] += std::fabs(change.c[i]);
    negligible &= !(std::fabs(change.c[i]) > 1e-17 * scale.c[i]);
  }
  return negligible;
}

} // namespace taylor

#endif
