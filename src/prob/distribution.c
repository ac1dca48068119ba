#include "prob/distribution.h"

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

const char *distribution_domain_fault(distribution_domain domain, double value) {
  bool whole = value == floor(value) && fabs(value) <= 0x1p53;
  switch (domain) {
  case DISTRIBUTION_REAL: return isfinite(value) ? NULL : "a finite number";
  case DISTRIBUTION_POSITIVE: return isfinite(value) && value > 0 ? NULL : "positive and finite";
  case DISTRIBUTION_DEGREES: return value > 0 ? NULL : "positive";
  case DISTRIBUTION_NONNEGATIVE: return isfinite(value) && value >= 0 ? NULL : "finite and not negative";
  case DISTRIBUTION_PROBABILITY: return value >= 0 && value <= 1 ? NULL : "between 0 and 1";
  case DISTRIBUTION_WHOLE: return whole ? NULL : "a whole number of at most 2^53";
  default: return whole && value >= 0 ? NULL : "a whole number from 0 to 2^53";
  }
}

double distribution_measure_at(const distribution *d, double x, distribution_measure what) {
  const distribution_family *family = d->family;
  if (isnan(x)) return x;
  if (x < family->lowest || x == -INFINITY) return what == DISTRIBUTION_SF;
  if (x > family->highest || x == INFINITY) return what == DISTRIBUTION_CDF;
  if (family->discrete && what == DISTRIBUTION_PDF && x != floor(x)) return 0;
  double value = family->measure(d, family->discrete ? floor(x) : x, what);
  return what != DISTRIBUTION_PDF && value > 1 ? 1 : value;
}

// The doubles in order, as unsigned integers.
static const uint64_t sign_bit = UINT64_C(1) << 63;

static uint64_t rank_of(double x) {
  uint64_t bits;
  memcpy(&bits, &x, sizeof bits);
  return bits & sign_bit ? ~bits : bits | sign_bit;
}

static double of_rank(uint64_t rank) {
  uint64_t bits = rank & sign_bit ? rank & ~sign_bit : ~rank;
  double x;
  memcpy(&x, &bits, sizeof x);
  return x;
}

// Halving the ranks finds the last bit in 64 steps, at any scale and for steps as for smooth distributions.
static double bisect(const distribution *d, double p, bool upper) {
  uint64_t below = rank_of(d->family->lowest) - 1, reached = rank_of(d->family->highest);
  while (reached - below > 1) {
    uint64_t middle = below + (reached - below) / 2;
    double tail = distribution_measure_at(d, of_rank(middle), upper ? DISTRIBUTION_SF : DISTRIBUTION_CDF);
    if (isnan(tail)) return tail;
    *((upper ? tail <= p : tail >= p) ? &reached : &below) = middle;
  }
  return of_rank(reached);
}

static double end_of_support(const distribution *d, bool upper) {
  const distribution_family *family = d->family;
  if (family->interval) return d->parameters[upper];
  if (upper && family->parameters[0].domain == DISTRIBUTION_COUNT) return d->parameters[0];
  return upper ? family->highest : family->lowest;
}

double distribution_quantile(const distribution *d, double p, bool upper) {
  if (!(p >= 0 && p <= 1)) return NAN;
  if (p == 0 || p == 1) return end_of_support(d, upper == (p == 0));
  // A step that rounding has left just short of p still counts.
  if (d->family->discrete) return bisect(d, p * (1 + (upper ? 8 : -8) * DBL_EPSILON), upper) + 0.0;
  if (p > 0.5) {
    p = 1 - p;
    upper = !upper;
  }
  if (d->family->invert) return d->family->invert(d, p, upper);
  // Such a distribution without its own inverse is symmetric about zero.
  if (p == 0.5 && d->family->lowest < 0) return 0;
  return bisect(d, p, upper);
}
