// Calls on the problem.
#include "optim/solver.h"

// The cheapest request on offer that includes the one wanted.
static optim_request offered(const solver *s, optim_request request) {
  unsigned kind = request;
  while (kind < OPTIM_HESSIAN && !(s->problem->offers & kind)) kind <<= 1U;
  return (optim_request)kind;
}

static bool matrix_finite(size_t p, const solver_point *point) {
  if (point->kind < OPTIM_CURVATURE) return true;
  if (point->kind != OPTIM_FACTOR) return vector_finite(p * p, point->matrix);
  for (size_t j = 0; j <= p; j++)
    if (!isfinite(vector_dot(j + 1, point->matrix + j * (p + 1), point->matrix + j * (p + 1)))) return false;
  return true;
}

static bool ask(solver *s, solver_point *point, optim_request request) {
  if (s->abandoned) return false;
  optim_sample sample = {NAN, point->gradient, point->matrix};
  point->kind = offered(s, request);
  s->result->evaluations++;
  s->abandoned = !s->problem->evaluate(s->problem->user, point->kind, point->x, &sample);
  point->value = sample.value;
  point->rounding = 0;
  if (s->abandoned || !isfinite(sample.value)) return false;
  return request == OPTIM_VALUE || (vector_finite(s->p, point->gradient) && matrix_finite(s->p, point));
}

// On a bound the derivatives may be infinite, as for sqrt(x) at zero. Those from just inside then serve, so long as
// they press the parameter against its bound.
static bool ask_just_inside(solver *s, solver_point *point, optim_request request) {
  double value = point->value, *x = s->tangent.origin;
  bool any = false, pressed = true;
  vector_copy(s->p, x, point->x);
  for (size_t j = 0; j < s->p; j++) {
    if (isfinite(point->gradient[j]) || !at_bound(s, x, j)) continue;
    double move = larger(4 * DBL_EPSILON * fabs(x[j]), 1e-30 * (s->size[j] > 0 ? s->size[j] : 1));
    point->x[j] += at_lower(s, x, j) ? move : -move;
    any = true;
  }
  bool defined = any && ask(s, point, request);
  for (size_t j = 0; defined && j < s->p; j++) pressed &= point->x[j] == x[j] || blocked(s, x, j, -point->gradient[j]);
  vector_copy(s->p, point->x, x);
  point->value = value;
  return defined && pressed;
}

static bool ask_anywhere(solver *s, solver_point *point, optim_request request) {
  return ask(s, point, request) || (s->bounded && isfinite(point->value) && ask_just_inside(s, point, request));
}

// Evaluates the gradient at the spare point, with parameter j moved. Returns the move, or zero if there is none.
static double shift_one(solver *s, const solver_point *point, size_t j, double width) {
  s->spare.x[j] = within_bounds(s, j, point->x[j] + width);
  double move = s->spare.x[j] - point->x[j];
  return move != 0 && ask_anywhere(s, &s->spare, OPTIM_GRADIENT) ? move : 0;
}

// One column of the Hessian, by a central difference of the gradient, or a one-sided one where that must do.
static bool difference(solver *s, const solver_point *point, size_t j, double width, double *column) {
  double span = 0;
  vector_fill(s->p, column, 0);
  vector_copy(s->p, s->spare.x, point->x);
  for (int side = -1; side <= 1; side += 2) {
    double move = shift_one(s, point, j, side * width);
    vector_add(s->p, column, side, move != 0 ? s->spare.gradient : point->gradient);
    span += fabs(move);
  }
  if (span > 0) vector_scale(s->p, column, 1 / span);
  return span > 0;
}

// A parameter far below its size is either near zero, and needs a wide difference, or on a plateau, and needs a
// narrow one. The narrow one is kept if it agrees with the curvature last seen.
static bool difference_column(solver *s, const solver_point *point, size_t j, double *column) {
  double share = larger(1e-6, cbrt(s->precision) / 10);
  double width = share * (s->size[j] > 0 ? s->size[j] : 1), narrow = 1e-3 * fabs(point->x[j]);
  if (narrow > 0 && narrow < width && difference(s, point, j, narrow, column)) {
    double ratio = fabs(column[j]) / squared(s->sensitivity[j]);
    if (ratio > 0.1 && ratio < 10) return true;
  }
  if (!difference(s, point, j, width, column)) return at_bound(s, point->x, j);
  // No change at all may mean that the move was lost in rounding.
  double wide = 1e-6 * (s->start[j] != 0 ? fabs(s->start[j]) : 1);
  return column[j] != 0 || wide < 100 * width || difference(s, point, j, wide, column);
}

static bool difference_hessian(solver *s, solver_point *point) {
  size_t p = s->p;
  double *hessian = point->matrix;
  if (!ask_anywhere(s, point, OPTIM_GRADIENT)) return false;
  for (size_t j = 0; j < p; j++)
    if (!difference_column(s, point, j, hessian + j * p)) return false;
  for (size_t j = 0; j < p; j++)
    for (size_t i = 0; i < j; i++)
      hessian[i + j * p] = hessian[j + i * p] = (hessian[i + j * p] + hessian[j + i * p]) / 2;
  point->kind = OPTIM_HESSIAN;
  return matrix_finite(p, point);
}

bool point_evaluate(solver *s, solver_point *point, optim_request request) {
  if (request == OPTIM_HESSIAN && !(s->problem->offers & OPTIM_HESSIAN)) return difference_hessian(s, point);
  return ask_anywhere(s, point, request);
}

static bool make_feasible(solver *s) {
  for (size_t j = 0; j < s->p; j++) s->trial.x[j] = within_bounds(s, j, s->trial.x[j]);
  return vector_finite(s->p, s->trial.x) && (s->r == 0 || feasible_restore(s, &s->trial, 30));
}

bool point_place(solver *s, const double *direction, double length) {
  for (size_t j = 0; j < s->p; j++) s->trial.x[j] = s->here.x[j] + length * direction[j];
  return make_feasible(s);
}

bool point_step(solver *s) {
  for (size_t j = 0; j < s->p; j++) s->trial.x[j] = geometric_moved(s, j, s->step[j]);
  return make_feasible(s);
}

double point_rounding(solver *s, solver_point *point) {
  const optim_problem *problem = s->problem;
  if (point->rounding == 0 && problem->rounding && !s->abandoned) {
    s->result->evaluations++;
    s->abandoned = !problem->rounding(problem->user, point->x, &point->rounding);
    if (!isfinite(point->rounding)) point->rounding = 0;
  }
  if (point == &s->here) {
    s->noisy |= point->rounding > 10 * s->noise;
    s->noise = larger(point->rounding, s->noise);
  }
  return point->rounding;
}

int point_compare(solver *s, double margin) {
  double rise = s->trial.value - s->here.value;
  if (!(fabs(rise) > margin) || !(fabs(rise) > margin + 4 * point_rounding(s, &s->trial))) return 0;
  return rise > 0 ? 1 : -1;
}

void point_swap(solver_point *a, solver_point *b) {
  solver_point kept = *a;
  *a = *b;
  *b = kept;
}

bool point_refresh(solver *s, optim_request request) {
  vector_copy(s->p, s->trial.x, s->here.x);
  vector_copy(s->r, s->trial.violation, s->here.violation);
  vector_copy(s->r * s->p, s->trial.jacobian, s->here.jacobian);
  if (!point_evaluate(s, &s->trial, request)) return false;
  s->trial.rounding = s->here.rounding;
  point_swap(&s->here, &s->trial);
  return true;
}

void point_accept(solver *s) {
  for (size_t j = 0; j < s->p; j++) {
    double stretch = geometric_stretch(s, &s->trial, j);
    if (stretch > 0) s->scale[j] /= stretch;
  }
  if (s->noisy) point_rounding(s, &s->trial);
  point_swap(&s->here, &s->trial);
  double appreciable = 1e-6 * smaller(fabs(s->here.value), s->start_value - s->here.value) + s->here.rounding;
  if (s->milestone_value - s->here.value > appreciable) {
    vector_copy(s->p, s->old_milestone, s->milestone);
    vector_copy(s->p, s->milestone, s->here.x);
    s->milestone_value = s->here.value;
  }
  s->result->iterations++;
  const optim_problem *problem = s->problem;
  if (problem->progress && !s->abandoned)
    s->abandoned = !problem->progress(problem->user, s->result->iterations, s->here.x, s->here.value);
}

double point_value_along(solver *s, double length) {
  bool defined = point_place(s, s->direction, length) && point_evaluate(s, &s->trial, OPTIM_VALUE);
  return defined ? s->trial.value : NAN;
}
