// Signs that parameters are running off to infinity, or to zero.
#include "optim/solver.h"

bool runaway_is_far(const solver *s, size_t j) {
  double x = fabs(s->here.x[j]);
  return x > 10 * fabs(s->start[j]) && x * s->peak[j] > 10 * sqrt(fabs(s->here.value)) && !at_bound(s, s->here.x, j);
}

bool runaway_grown(const solver *s, size_t j, double growth) {
  double x = fabs(s->here.x[j]);
  return x > 1.5 * fabs(s->old_milestone[j]) && x > growth * fabs(s->milestone[j]) && runaway_is_far(s, j);
}

bool runaway_mark(solver *s, double growth) {
  bool any = false;
  for (size_t j = 0; j < s->p; j++)
    if (runaway_grown(s, j, growth)) s->result->marks[j] |= OPTIM_AT_FAULT, any = true;
  return any;
}

bool runaway_into_noise(solver *s) {
  return s->noisy && s->milestone_value - s->here.value < 10 * s->noise && runaway_mark(s, 2);
}

// Growth by sixty powers of ten is taken for growth without end, unless the parameter has kept its influence.
bool runaway_within_range(solver *s) {
  bool any = s->here.value < -1e250 && runaway_mark(s, 0);
  for (size_t j = 0; j < s->p; j++) {
    double x = fabs(s->here.x[j]);
    bool influential = s->usual != OPTIM_GRADIENT && x * s->sensitivity[j] > 1e-6 * sqrt(fabs(s->here.value));
    if (x > 1e60 * (1 + fabs(s->start[j])) && !influential) s->result->marks[j] |= OPTIM_AT_FAULT, any = true;
  }
  return !any || solver_stop(s, OPTIM_DIVERGED, "the value keeps falling as parameters grow without limit");
}

bool runaway_follow_ray(solver *s) {
  double relative = 0, moved = 0, remembered = 0;
  for (size_t j = 0; j < s->p; j++) {
    s->direction[j] = s->here.x[j] - s->trial.x[j];
    relative = larger(fabs(s->direction[j]) / (fabs(s->here.x[j]) + fabs(s->start[j])), relative);
    moved += squared(s->direction[j] * s->sensitivity[j]);
    remembered += squared(s->direction[j] * s->peak[j]);
  }
  if (!(moved < 1e-10 * remembered) || !(relative > 1e-4)) return true;
  double before = s->here.value, fall = 0;
  for (int doubling = -2; doubling <= 3; doubling++) {
    double value = point_value_along(s, ldexp(1, doubling) / relative);
    if (isnan(value) && doubling > 0) break;
    if (doubling > 0 && point_rounding(s, &s->trial) > 100 * s->noise + fabs(before - value)) break;
    fall = before - value;
    if (!(fall >= -100 * s->noise)) return true;
    before = value;
  }
  if (fall > 100 * s->noise) return true;
  bool any = false;
  for (size_t j = 0; j < s->p; j++) {
    double x = s->here.x[j];
    if (s->direction[j] * x > 0 && isinf(x > 0 ? s->upper[j] : s->lower[j]) &&
        fabs(s->direction[j]) > 0.05 * relative * (fabs(x) + fabs(s->start[j])))
      s->result->marks[j] |= OPTIM_AT_FAULT, any = true;
  }
  return !any || solver_stop(s, OPTIM_DIVERGED, "the value levels off as parameters run off to infinity");
}

bool runaway_try_zero(solver *s) {
  bool any = false;
  for (size_t j = 0; j < s->p; j++) {
    double x = s->here.x[j];
    bool vanishing = x != 0 && fabs(x) < 1e-30 * fabs(s->start[j]) && !s->geometric[j];
    s->direction[j] = vanishing ? -x : 0;
    any |= vanishing && fabs(x) >= s->size[j];
  }
  if (!any || !(point_value_along(s, 1) <= s->here.value) || !point_evaluate(s, &s->trial, s->usual)) return false;
  point_accept(s);
  return true;
}
