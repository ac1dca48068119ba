#include "base/differences.h"

#include <float.h>
#include <math.h>
#include <stdbool.h>

enum { MOST_STEPS = 30 };
// The ratio is no power of two, so that rounding does not repeat itself from step to step.
static const double ratio = 3.7, settled = 1e-5, roughly_settled = 1e-2;

typedef struct {
  double slope;
  double gap;      // between the slopes on the two sides
  double rounding; // what the values' last bits can do to either
} secant;

static secant take_secant(double (*function)(void *, double), void *context, double x, double centre, double step) {
  double high = x + step, low = x - step, above = function(context, high), below = function(context, low);
  return (secant){(above - below) / (high - low), fabs(above - centre + (below - centre)) / step,
                  16 * DBL_EPSILON * (fabs(above) + fabs(below)) / step};
}

difference_slope differences_slope(double (*function)(void *context, double x), void *context, double x, double reach) {
  difference_slope best = {NAN, INFINITY};
  double centre = function(context, x), step = reach * fmax(fabs(x), 1), least_error = INFINITY;
  if (!isfinite(centre)) return best;
  secant wide = take_secant(function, context, x, centre, step);
  for (int i = 0; i < MOST_STEPS && step > 64 * DBL_EPSILON * fabs(x); i++) {
    step /= ratio;
    secant narrow = take_secant(function, context, x, centre, step);
    double change = narrow.slope - wide.slope, slope = narrow.slope + change / (ratio * ratio - 1);
    // The gap shrinks with the step, unless the steps straddle a corner or a narrow peak, or are lost in noise.
    bool resolved = narrow.gap <= wide.gap / 2 + narrow.rounding;
    bool flattened = narrow.slope == 0 && fabs(wide.slope) > 0;
    double error = (fabs(change) + narrow.gap) / fabs(slope);
    if (least_error < roughly_settled && (error > least_error || flattened)) break;
    if (resolved && isfinite(slope) && fabs(change) <= settled * fabs(slope) + narrow.rounding)
      return (difference_slope){slope, fabs(change) + narrow.gap + narrow.rounding};
    if (error < least_error || !isfinite(best.slope)) best.slope = slope;
    least_error = fmin(least_error, error);
    wide = narrow;
  }
  return best;
}
