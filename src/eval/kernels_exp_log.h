// The exponential and the logarithm for kernels_body.h, good to 1 ulp. Most models spend most of their time in these
// two. Inlined, and for ordinary arguments alone, they take under half the time of the library's, which gets the rest.

typedef uint64_t bits __attribute__((vector_size(LANES * sizeof(double))));

// Adding this to a small number rounds it to a whole one, which is then in the low bits.
static const double ROUNDER = 0x1.8p52;
// log 2 in two parts. The first times any exponent is exact.
static const double LOG2_HIGH = 0x1.62e42ffp-1, LOG2_LOW = -0x1.718432a1b0e26p-35;

static inline vector line(double intercept, double slope, vector x) {
  return MULTIPLY_ADD(splat(slope), x, splat(intercept));
}

// The pairs of terms do not wait for each other.
static inline vector cubic(double c0, double c1, double c2, double c3, vector x) {
  return MULTIPLY_ADD(line(c2, c3, x), x * x, line(c0, c1, x));
}

// exp(a) = 2^k exp(r), where |r| <= log(2) / 2, and exp(r) has its Taylor series to r^13.
static inline vector exp_of(vector a) {
  vector rounded = line(ROUNDER, 1.4426950408889634, a), k = rounded - ROUNDER;
  vector high = MULTIPLY_ADD(k, splat(-LOG2_HIGH), a), low = k * -LOG2_LOW, r = high + low, r4 = (r * r) * (r * r);
  vector series = cubic(1. / 3628800, 1. / 39916800, 1. / 479001600, 1. / 6227020800, r);
  series = MULTIPLY_ADD(series, r4, cubic(1. / 720, 1. / 5040, 1. / 40320, 1. / 362880, r));
  series = MULTIPLY_ADD(series, r4, cubic(1. / 2, 1. / 6, 1. / 24, 1. / 120, r));
  vector result = (vector)((bits)(1 + (high + MULTIPLY_ADD(series, r * r, low))) + ((bits)rounded << 52));
  mask is_ordinary = (mask)(absolute(a) < 708);
  return __builtin_expect(ALL(is_ordinary), 1) ? result : choose(is_ordinary, result, VECTOR_MATH(exp)(a));
}

// log(a) = k log 2 + log(1 + f), where 1 + f is within a factor sqrt(2) of 1. With s = f / (2 + f), the second term is
// 2 atanh(s), and it is written as f less a small part, since f is exact.
static inline vector log_of(vector a) {
  const bits least = (bits)splat(0.70710678118654752), shifted = (bits)a + ((bits)splat(1) - least);
  vector k = (vector)((shifted >> 52) + (bits)splat(ROUNDER)) - (ROUNDER + 1023);
  vector f = (vector)((shifted << 12 >> 12) + least) - 1, s = f / (2 + f), z = s * s, z4 = (z * z) * (z * z);
  vector series = MULTIPLY_ADD(line(2. / 19, 2. / 21, z), z4, cubic(2. / 11, 2. / 13, 2. / 15, 2. / 17, z));
  series = MULTIPLY_ADD(series, z4, cubic(2. / 3, 2. / 5, 2. / 7, 2. / 9, z));
  vector half_square = 0.5 * f * f, rest = MULTIPLY_ADD(s, MULTIPLY_ADD(series, z, half_square), k * LOG2_LOW);
  vector result = MULTIPLY_ADD(k, splat(LOG2_HIGH), f - (half_square - rest));
  mask is_ordinary = (mask)(a >= DBL_MIN) & (mask)(a <= DBL_MAX);
  return __builtin_expect(ALL(is_ordinary), 1) ? result : choose(is_ordinary, result, VECTOR_MATH(log)(a));
}
