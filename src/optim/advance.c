// One trust-region step: propose, evaluate, correct if need be, and resize the region.
#include "optim/solver.h"

// The slope of the Lagrangian along the step, at a point.
static double slope_at(const solver *s, const solver_point *point) {
  double slope = 0;
  for (size_t j = 0; j < s->p; j++) {
    double move = s->geometric[j] ? s->step[j] * geometric_stretch(s, point, j) : s->trial.x[j] - s->here.x[j];
    slope += tangent_lagrangian(s, point, j) * move;
  }
  return slope;
}

// Near the minimum the change of the value is lost in rounding, but the gradients still tell it. For a Newton
// step this accepts what lowers the Newton decrement.
void advance_measure(solver *s, solver_step *step) {
  noise_learn(s);
  step->fall = s->here.value - s->trial.value;
  step->trapezoid = -(slope_at(s, &s->here) + slope_at(s, &s->trial)) / 2;
  double doubt = larger(s->trial.rounding, s->noise) + noise_of_restrictions(s);
  // The value may round worse than its derivatives reveal.
  if (step->full && s->result->offset < 1e-3)
    doubt +=
        1e-7 * (s->least_squares ? s->here.value : smaller(fabs(s->start_value - s->here.value), squared(s->reach)));
  if (fabs(step->fall) <= 4 * doubt && step->predicted <= 4 * doubt) step->fall = step->trapezoid;
}

static double curvature_at(const solver *s, const solver_point *point, size_t j) {
  const double *column = point->matrix + j * (s->p + 1);
  return point->kind == OPTIM_FACTOR ? vector_dot(j + 1, column, column) : fabs(column[0]);
}

// Has a parameter grown and lost nearly all its influence? That is the way onto a plateau.
static bool lands_on_plateau(const solver *s) {
  const solver_point *trial = &s->trial;
  double shrinkage = s->least_squares ? smaller(trial->value / s->here.value, 1) : 1;
  for (size_t j = 0; j < s->p; j++)
    if (fabs(trial->x[j]) > 2 * fabs(s->here.x[j]) &&
        sqrt(curvature_at(s, trial, j)) * geometric_stretch(s, trial, j) < 1e-4 * sqrt(shrinkage) * s->sensitivity[j])
      return true;
  return false;
}

static bool try_step(solver *s, optim_request request) {
  return point_step(s) && point_evaluate(s, &s->trial, request) && !lands_on_plateau(s);
}

// A fall that the gradients do not bear out may be rounding error, if it is slight or too good to be true.
static bool looks_like_rounding(const solver *s, const solver_step *step) {
  if (fabs(step->fall - step->trapezoid) < 0.5 * step->predicted + 4 * s->noise) return false;
  return fabs(step->fall) < 1e-5 * fabs(s->here.value) || step->fall > 4 * larger(step->trapezoid, step->predicted);
}

// Measures the step. False if it leads to where rounding is far worse, and hides what it was to gain.
static bool measure_above_rounding(solver *s, solver_step *step) {
  advance_measure(s, step);
  if (!s->problem->rounding || !(s->noisy || looks_like_rounding(s, step))) return true;
  point_rounding(s, &s->here);
  double rounding = point_rounding(s, &s->trial);
  advance_measure(s, step);
  return rounding < 4 * s->noise || rounding < step->predicted / 4;
}

// In a curved valley a long step climbs the wall, and a short one from there, by the model at the trial point,
// regains the floor. Makes that second step if it promises a good fall in all. Leaves the model spoilt.
static bool correct(solver *s, solver_step *step, optim_request request) {
  double radius = s->radius, damping = s->damping, goal = s->here.value - 0.3 * step->predicted;
  point_swap(&s->kept, &s->here);
  point_swap(&s->here, &s->trial);
  s->radius = 0.2 * step->length;
  model_rebuild(s);
  solver_step second = step_propose(s);
  bool better = s->here.value - second.predicted < goal && try_step(s, request) && s->trial.value < s->here.value;
  if (!better) point_swap(&s->here, &s->trial);
  point_swap(&s->kept, &s->here);
  s->radius = radius;
  s->damping = damping;
  if (better)
    *step = (solver_step){false, step->length, step->slope, step->predicted, s->here.value - s->trial.value, NAN};
  return better;
}

static void resize_region(solver *s, const solver_step *step) {
  double ratio = step->fall / step->predicted;
  if (!(ratio >= 0.25)) {
    // The minimum of the parabola through the slope and the fall.
    double fraction = step->slope / (2 * (step->slope - step->fall));
    s->radius = smaller(larger(fraction, 0.25), 0.5) * smaller(s->radius, step->length);
  } else if (ratio > 0.75) {
    double growth = smaller(larger(0.02 / fabs(1 - ratio), 2), 100);
    s->radius = larger(s->radius, growth * step->length);
  }
}

// A parameter with little curvature has a small scale, and so leaps where the others walk. After a failed step,
// raises the scales of those that moved by many times their size.
static bool restrain_leaps(solver *s, const solver_step *step) {
  bool any = false;
  for (size_t j = 0; j < s->p; j++) {
    double size = larger(fabs(s->here.x[j]), fabs(s->start[j])), leap = fabs(s->step[j]) / size;
    if (size == 0 || s->geometric[j] || !(leap > 3)) continue;
    s->scale[j] = larger(s->scale[j], smaller(step->length, s->radius) / size);
    any = true;
  }
  return any;
}

bool advance(solver *s, optim_request *request, bool bold, solver_step *step) {
  int lost_in_noise = 0;
  for (int attempt = 0; attempt < 100 && lost_in_noise < 3 && !s->abandoned; attempt++) {
    double cautious = s->radius;
    if (bold && attempt == 0 && s->model.shape != SHAPE_INDEFINITE)
      s->radius = larger(vector_norm(s->model.m, s->model.newton), cautious);
    *step = step_propose(s);
    bool spoilt = s->bounded || s->r > 0, daring = step->length > 1.2 * cautious;
    if (step->predicted > 0 && try_step(s, *request) && measure_above_rounding(s, step)) {
      // A long step that fails may have crossed a pole, and is better shortened.
      bool poor = step->fall < 0.25 * step->predicted && step->predicted > 1e3 * s->noise;
      if (poor && !daring && scale_relative(s, s->step) < 1) {
        correct(s, step, *request);
        spoilt = true;
      }
      resize_region(s, step);
      if (step->fall > (daring ? 0.75 : 1e-4) * step->predicted) return true;
    } else {
      s->radius = smaller(s->radius, step->length) / (attempt < 4 ? 4 : 30);
      if (*request == OPTIM_HESSIAN) *request = s->usual;
    }
    s->radius = smaller(s->radius, cautious);
    if (!(step->length > 0)) lost_in_noise = 3;
    if (step->predicted <= s->noise) lost_in_noise += step->full && s->result->offset < 1e-6 ? 3 : 1;
    if (restrain_leaps(s, step) || spoilt) model_rebuild(s);
  }
  return false;
}
