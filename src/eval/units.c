#include "units.h"

#include <math.h>
#include <string.h>

void units_spread(double *rows, const double *units, const lanes *on) {
  size_t count = on->counts[VARIES_BY_ROW];
  const uint32_t *unit_of = on->unit_of;
#pragma GCC unroll 4
  for (size_t t = 0; t < count; t++) rows[t] = units[unit_of[t]];
  frame_pad(rows, count);
}

static bool is_idle(const lanes *on, size_t row) { return on->places && on->places[row] == 0; }

void units_total(double *units, const double *rows, const lanes *on) {
  size_t count = on->counts[VARIES_BY_UNIT], t = 0;
  for (size_t u = 0; u < count; u++) {
    size_t end = on->starts[u + 1];
    double even = 0, odd = 0;
    for (; !on->places && t + 1 < end; t += 2) even += rows[t], odd += rows[t + 1];
    for (; t < end; t++) even += is_idle(on, t) ? 0 : rows[t];
    units[u] = even + odd;
  }
  frame_pad(units, count);
}

// It passes over NaN, since whatever uses it also uses that row.
void units_largest(double *units, const double *rows, const lanes *on) {
  size_t count = on->counts[VARIES_BY_UNIT];
  for (size_t u = 0; u < count; u++) {
    double largest = -INFINITY;
    for (size_t t = on->starts[u]; t < on->starts[u + 1]; t++)
      if (!is_idle(on, t)) largest = rows[t] > largest ? rows[t] : largest;
    units[u] = largest;
  }
  frame_pad(units, count);
}

void units_recur(double *rows, const double *slope, const double *offset, unsigned uniform, double *carry,
                 const lanes *on) {
  size_t slope_step = uniform & 1 ? 0 : 1, offset_step = uniform & 2 ? 0 : 1;
  bool only_shifts = slope_step == 0 && *slope == 0 && offset_step == 1;
  double state = 0;
  for (size_t u = 0; u < on->counts[VARIES_BY_UNIT]; u++) {
    size_t t = on->starts[u], end = on->starts[u + 1];
    state = u == 0 && on->continues ? *carry : 0;
    if (only_shifts) {
      rows[t] = state;
      memcpy(rows + t + 1, offset + t, (end - t - 1) * sizeof *rows);
      state = offset[end - 1];
      continue;
    }
    for (; t < end; t++) {
      double product = slope[t * slope_step] * state;
      if (__builtin_expect(isnan(product), false)) product = strong_product(slope[t * slope_step], state);
      rows[t] = state;
      state = product + offset[t * offset_step];
    }
  }
  *carry = state;
  frame_pad(rows, on->counts[VARIES_BY_ROW]);
}
