// Tells a weak curvature from the false one that a point has beside the floor of a valley that bends.
#include "optim/solver.h"

// How far from the floor of the valley along s->direction rounding, or noise, may leave a point.
static double floor_error(const solver *s) {
  double error = 0;
  for (size_t j = 0; j < s->p; j++)
    error += 4 * DBL_EPSILON * fabs(s->direction[j] * s->here.x[j]) * squared(s->sensitivity[j]);
  bool is_exact = (s->problem->offers & OPTIM_HESSIAN) && s->precision == DBL_EPSILON;
  return is_exact ? error : larger(error, 1e-9 * scale_least_bend(s));
}

// Is the curvature along the weakest direction the same after s->reduced_step?
static bool holds_after_step(solver *s, double curvature) {
  const solver_model *model = &s->model;
  model_expand(s, s->reduced_step, s->step);
  bool defined = point_step(s) && point_evaluate(s, &s->trial, OPTIM_HESSIAN);
  model_aim(s, model->weak);
  if (!defined) return false;
  const double *v = s->direction;
  double change = 0;
  for (size_t k = 0; k < s->p * s->p; k++)
    change += (s->trial.matrix[k] - s->here.matrix[k]) * v[k / s->p] * v[k % s->p];
  for (size_t j = 0; j < s->p; j++)
    if (s->geometric[j] && s->here.x[j] != 0)
      change += (s->trial.gradient[j] - s->here.gradient[j]) / s->here.x[j] * squared(v[j]);
  return fabs(change) < 0.05 * curvature;
}

// Each move is made alone, as one could put back what another takes away. The Newton step's part along a valley
// leaves the floor again; and the floor's error goes in unequal shares, which no valley will follow.
bool valley_curvature_holds(solver *s) {
  const solver_model *model = &s->model;
  size_t m = model->m;
  double curvature = model_weak_curvature(s), along = -vector_dot(m, model->gradient, model->weak) / curvature;
  double slight = 1e-2 * model->weakest, bend = scale_least_bend(s);
  vector_copy(m, s->reduced_step, model->newton);
  if (!holds_after_step(s, curvature)) return false;
  vector_add(m, s->reduced_step, -along, model->weak);
  if (squared(along / bend) > slight && !holds_after_step(s, curvature)) return false;
  double error = floor_error(s);
  for (size_t k = 0; k < m; k++) s->reduced_step[k] = error / sqrt((double)k + 1) / model->norm[k];
  return error / bend < slight || holds_after_step(s, curvature);
}
