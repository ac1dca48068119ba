#include "data/summary.h"

#include <math.h>
#include <string.h>

// A compensated sum (Neumaier 1974).
typedef struct {
  double high, low;
} total;

static inline void add(total *t, double x) {
  double sum = t->high + x, part = sum - t->high;
  t->low += (t->high - (sum - part)) + (x - part);
  t->high = sum;
}

static double value_of(total t) { return isfinite(t.high) ? t.high + t.low : t.high; }

static double scaled_sum(const double *values, size_t length, double scale) {
  total sum = {0, 0};
  for (size_t i = 0; i < length; i++)
    if (!isnan(values[i])) add(&sum, values[i] * scale);
  return value_of(sum);
}

// The sum over `divisor`. A second try, scaled down, gets past an overflow on the way.
static double divided_sum(const double *values, size_t length, double divisor) {
  double sum = scaled_sum(values, length, 1);
  return isfinite(sum) ? sum / divisor : scaled_sum(values, length, 0x1p-64) / divisor * 0x1p64;
}

size_t summary_count(const double *values, size_t length) {
  size_t count = 0;
  for (size_t i = 0; i < length; i++) count += isnan(values[i]) ? 0 : 1;
  return count;
}

bool summary_is_rising(const double *values, size_t length) {
  for (size_t i = 1; i < length; i++)
    if (!(values[i] >= values[i - 1])) return false;
  return length == 0 || !isnan(values[0]);
}

size_t summary_first_not_finite(const double *values, size_t length) {
  enum { RUN = 64 };
  size_t first = 0;
  for (; length - first >= RUN; first += RUN) {
    double zero = 0;
#pragma omp simd reduction(+ : zero) simdlen(8)
    for (size_t i = 0; i < RUN; i++) zero += 0 * values[first + i];
    if (zero != 0) break;
  }
  while (first < length && isfinite(values[first])) first++;
  return first;
}

size_t summary_count_runs(const double *values, size_t length) {
  double runs = length > 0;
#pragma omp simd reduction(+ : runs) simdlen(8)
  for (size_t i = 1; i < length; i++) runs += values[i] != values[i - 1] ? 1.0 : 0.0;
  return (size_t)runs;
}

// Without a branch, since runs may have any lengths.
void summary_run_starts(const double *values, size_t length, double *starts) {
  if (length > 0) *starts++ = 1;
  for (int64_t i = 1; i < (int64_t)length; i++) {
    *starts = (double)(i + 1);
    starts += values[i] != values[i - 1];
  }
  *starts = (double)length + 1;
}

double summary_sum(const double *values, size_t length) { return divided_sum(values, length, 1); }

double summary_mean(const double *values, size_t length) {
  size_t count = summary_count(values, length);
  return count > 0 ? divided_sum(values, length, (double)count) : NAN;
}

double summary_min(const double *values, size_t length) {
  double least = NAN;
  for (size_t i = 0; i < length; i++)
    if (values[i] < least || isnan(least)) least = values[i];
  return least;
}

double summary_max(const double *values, size_t length) {
  double most = NAN;
  for (size_t i = 0; i < length; i++)
    if (values[i] > most || isnan(most)) most = values[i];
  return most;
}

// The corrected two-pass formula, on deviations scaled so that their squares neither overflow nor underflow.
double summary_sd(const double *values, size_t length) {
  double n = (double)summary_count(values, length), mean = summary_mean(values, length);
  if (n < 2 || !isfinite(mean)) return NAN;
  int exponent = 0;
  frexp(fmax(-summary_min(values, length), summary_max(values, length)), &exponent);
  double scale = ldexp(1, exponent < -1000 ? 1000 : -exponent);
  total sum = {0, 0}, squares = {0, 0};
  for (size_t i = 0; i < length; i++) {
    if (isnan(values[i])) continue;
    double deviation = values[i] * scale - mean * scale;
    add(&sum, deviation);
    add(&squares, deviation * deviation);
  }
  return sqrt(fmax(0, value_of(squares) - value_of(sum) * value_of(sum) / n) / (n - 1)) / scale;
}

static const uint64_t sign_bit = UINT64_C(1) << 63;

// An integer that sorts as x does. Negating, not inverting, keeps trailing zeros, which the sort skips.
static inline uint64_t key_of(double x) {
  uint64_t bits = 0;
  if (isnan(x)) return UINT64_C(0xFFF8) << 48;
  memcpy(&bits, &x, sizeof bits);
  return bits & sign_bit ? 0 - bits : bits | sign_bit;
}

static double number_of(uint64_t key) {
  uint64_t bits = key & sign_bit ? key ^ sign_bit : 0 - key;
  double x = 0;
  memcpy(&x, &bits, sizeof x);
  return x;
}

// The key of 0-based `rank`, found a byte at a time, in linear time whatever the input. Overwrites the keys.
static uint64_t select_key(uint64_t *keys, size_t count, size_t rank) {
  for (int shift = 56; shift >= 0 && count > 1; shift -= 8) {
    size_t tally[256] = {0}, digit = 0, kept = 0;
    for (size_t i = 0; i < count; i++) tally[keys[i] >> shift & 255]++;
    while (rank >= tally[digit]) rank -= tally[digit++];
    for (size_t i = 0; i < count; i++) {
      uint64_t key = keys[i];
      if ((key >> shift & 255) == digit) keys[kept++] = key;
    }
    count = kept;
  }
  return keys[0];
}

// The value that follows `value`, which has `rank`, in sorted order.
static double successor(const double *values, size_t length, double value, size_t rank) {
  size_t not_above = 0;
  double next = INFINITY;
  for (size_t i = 0; i < length; i++) {
    not_above += values[i] <= value;
    if (values[i] > value && values[i] < next) next = values[i];
  }
  return not_above > rank + 1 ? value : next;
}

double summary_quantile(const double *values, size_t length, double p, uint64_t *work) {
  size_t count = 0;
  for (size_t i = 0; i < length; i++)
    if (!isnan(values[i])) work[count++] = key_of(values[i]);
  if (count == 0) return NAN;
  double position = p * (double)(count - 1), fraction = position - floor(position);
  double low = number_of(select_key(work, count, (size_t)position));
  double high = fraction > 0 ? successor(values, length, low, (size_t)position) : low;
  return low == high ? low : (1 - fraction) * low + fraction * high;
}

// A radix sort from the lowest byte, which passes over the bytes that all keys share.
const sort_item *summary_order(const double *values, size_t length, sort_item *work) {
  sort_item *from = work, *to = work + length;
  uint64_t differing = 0, unsorted = 0;
  for (size_t i = 0; i < length; i++) {
    from[i] = (sort_item){key_of(values[i]), i};
    differing |= from[i].key ^ from[0].key;
    unsorted |= i > 0 && from[i].key < from[i - 1].key;
  }
  for (int shift = 0; unsorted && shift < 64; shift += 8) {
    if ((differing >> shift & 255) == 0) continue;
    size_t next[257] = {0};
    for (size_t i = 0; i < length; i++) next[(from[i].key >> shift & 255) + 1]++;
    for (size_t digit = 1; digit < 256; digit++) next[digit] += next[digit - 1];
    for (size_t i = 0; i < length; i++) to[next[from[i].key >> shift & 255]++] = from[i];
    sort_item *spare = from;
    from = to;
    to = spare;
  }
  return from;
}
