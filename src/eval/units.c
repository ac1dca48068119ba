#include "units.h"

#include <math.h>
#include <string.h>

static const kernel_set *kernels_of(const lanes *on) { return on->run->plan->code.kernels; }

void units_spread(double *rows, const double *units, const lanes *on) {
  kernels_of(on)->spread_units(rows, units, on->starts, on->counts[VARIES_BY_UNIT]);
  frame_pad(rows, on->counts[VARIES_BY_ROW]);
}

static bool is_idle(const lanes *on, size_t row) { return on->places && on->places[row] == 0; }

void units_total(double *units, const double *rows, const lanes *on) {
  size_t count = on->counts[VARIES_BY_UNIT];
  if (!on->places) kernels_of(on)->total_units(units, rows, on->starts, count);
  for (size_t u = 0; on->places && u < count; u++) {
    units[u] = 0;
    for (size_t t = on->starts[u]; t < on->starts[u + 1]; t++) units[u] += is_idle(on, t) ? 0 : rows[t];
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

// Four rows at a time, so that the state waits for one product and not for four. Stops before any that is not finite.
static size_t recur_by_fours(double *rows, const double *slope, size_t slope_step, const double *offset, size_t t,
                             size_t end, double *state) {
  double now = *state;
  for (; t + 4 <= end; t += 4) {
    const double *b = offset + t, *a = slope + t * slope_step;
    double a0 = a[0], a1 = a[slope_step], a2 = a[2 * slope_step], a3 = a[3 * slope_step];
    double a01 = a0 * a1, b01 = a1 * b[0] + b[1], third = a01 * now + b01;
    double next = (a01 * (a2 * a3)) * now + ((a2 * a3) * b01 + (a3 * b[2] + b[3]));
    if (!isfinite(next)) break;
    rows[t] = now, rows[t + 1] = a0 * now + b[0], rows[t + 2] = third, rows[t + 3] = a2 * third + b[2];
    now = next;
  }
  *state = now;
  return t;
}

void units_recur(double *rows, const double *slope, const double *offset, bool is_uniform, double *carry,
                 const lanes *on) {
  size_t slope_step = is_uniform ? 0 : 1;
  double state = 0;
  for (size_t u = 0; u < on->counts[VARIES_BY_UNIT]; u++) {
    size_t t = on->starts[u], end = on->starts[u + 1];
    state = u == 0 && on->continues ? *carry : 0;
    if (slope_step == 0 && *slope == 0) {
      rows[t] = state;
      memcpy(rows + t + 1, offset + t, (end - t - 1) * sizeof *rows);
      state = offset[end - 1];
      continue;
    }
    for (; (t = recur_by_fours(rows, slope, slope_step, offset, t, end, &state)) < end; t++) {
      rows[t] = state;
      state = strong_product(slope[t * slope_step], state) + offset[t];
    }
  }
  *carry = state;
  frame_pad(rows, on->counts[VARIES_BY_ROW]);
}
