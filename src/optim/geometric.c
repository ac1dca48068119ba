// Steps in the logarithm of a parameter. In a * exp(b * year), the valley of good fits has a fall by a factor of e^2000
// for each unit of b, so straight steps creep along it. Such a multiplier shows itself by keeping its influence, the
// product of its size and its sensitivity, while its size changes.
#include "optim/solver.h"

enum { REVIEW_PERIOD = 10 }; // iterations, so that an easy search is over before the first review

// Beyond these sensitivities, the curvature and the variance leave the range of a double.
static const double LEAST_SENSITIVITY = 1e-143, MOST_SENSITIVITY = 1e150;
static const char OUT_OF_RANGE[] = "the value still falls where a parameter leaves the range of a double";

static void review(solver *s, size_t j) {
  double x = s->here.x[j], influence = fabs(x) * s->sensitivity[j];
  double moved = fabs(log(x / s->reviewed[j])), changed = fabs(log(influence / s->reviewed_influence[j]));
  if (!isfinite(moved) || !isfinite(changed))
    s->geometric[j] = false;
  else if (s->geometric[j])
    s->geometric[j] = moved < 1 || changed < 0.5 * moved;
  else
    s->geometric[j] = moved > 0.02 && changed < 0.2 * moved;
  s->reviewed[j] = x;
  s->reviewed_influence[j] = influence;
}

void geometric_review(solver *s) {
  for (size_t j = 0; j < s->p; j++)
    if (s->geometric[j] || s->result->iterations % REVIEW_PERIOD == 0) review(s, j);
}

double geometric_moved(const solver *s, size_t j, double step) {
  double x = s->here.x[j];
  return s->geometric[j] && x != 0 ? x * exp(step / x) : x + step;
}

double geometric_stretch(const solver *s, const solver_point *point, size_t j) {
  return s->geometric[j] && s->here.x[j] != 0 ? point->x[j] / s->here.x[j] : 1;
}

bool geometric_within_range(solver *s) {
  bool any = false;
  if (s->model.shape == SHAPE_INDEFINITE) return true;
  for (size_t k = 0; k < s->model.m; k++) {
    size_t j = s->model.free[k];
    bool grows = s->model.newton[k] * s->here.x[j] > 0;
    if (s->geometric[j] && (grows ? s->sensitivity[j] < LEAST_SENSITIVITY : s->sensitivity[j] > MOST_SENSITIVITY))
      s->result->marks[j] |= OPTIM_AT_FAULT, any = true;
  }
  if (!any) return true;
  // A multiplier that no other parameter makes up for is itself on its way to zero or infinity.
  if (s->model.weakest > 1e-2) return solver_stop(s, OPTIM_DIVERGED, "the value keeps falling without limit");
  return solver_stop(s, OPTIM_OUT_OF_RANGE, OUT_OF_RANGE);
}

static bool at_end_of_range(const solver *s, size_t j) {
  double x = fabs(s->here.x[j]);
  if (x * s->sensitivity[j] < 1e-3 * sqrt(fabs(s->here.value))) return false;
  return x > 1e140 || (x < 1e-135 && s->sensitivity[j] > 1e135);
}

void geometric_explain_stall(solver *s) {
  bool any = false;
  if ((s->result->status != OPTIM_STALLED && s->result->status != OPTIM_ITERATION_LIMIT) || s->model.m < 2) return;
  for (size_t j = 0; j < s->p; j++) any |= at_end_of_range(s, j);
  if (!any) return;
  for (size_t j = 0; j < s->p; j++) s->result->marks[j] = at_end_of_range(s, j) ? OPTIM_AT_FAULT : 0;
  solver_stop(s, OPTIM_OUT_OF_RANGE, OUT_OF_RANGE);
}
