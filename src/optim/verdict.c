// Where the derivatives cannot show a minimum, values at a distance decide: along each direction in which the
// curvature is nil, the value may fall (a plateau or a high-order saddle), stay level (parameters that are not
// identified), or stay level on one side only (parameters on their way to infinity).
#include "optim/solver.h"

enum { MAX_DIRECTIONS = 12, MAX_EXAMINATIONS = 30 };
enum { MARK_FLAT = 8, MARK_RUNAWAY = 16 }; // kept beside the public marks until the verdict

// Multiples of a move as large as the parameters; those near one close in on zero. The last two would magnify the
// error in a direction, so they serve only for a single parameter.
static const double LADDER[] = {1e-7, 1e-4, 1e-2, 0.1, 0.3, 0.5, 0.75, 0.9, 0.97, 0.997, 0.99999, 1, 2, 8, 1e2, 1e4};

typedef struct {
  double lowest, margin;
  int directions;
} examination;

// How far the direction can be followed on this side before a bound bends it.
static double room_along(const solver *s, double side) {
  double room = INFINITY;
  for (size_t j = 0; s->bounded && j < s->p; j++) {
    double move = side * s->direction[j];
    if (move != 0) room = smaller(((move > 0 ? s->upper[j] : s->lower[j]) - s->here.x[j]) / move, room);
  }
  return room;
}

// The distance at which the value first rises on this side, or zero. The way to the lowest point seen is kept in
// s->step.
static double first_rise(solver *s, examination *e, double side, bool alone) {
  double room = room_along(s, side), length = 0, first = 0;
  for (size_t rung = 0; rung < sizeof LADDER / sizeof *LADDER - (alone ? 0 : 2) && length < room; rung++) {
    length = smaller(LADDER[rung], room);
    double value = point_value_along(s, side * length);
    if (first == 0 && (isnan(value) ? length < 0.1 : value > s->here.value && point_compare(s, e->margin) > 0))
      first = length;
    if (!(value < e->lowest) || point_compare(s, e->margin) == 0) continue;
    e->lowest = value;
    for (size_t j = 0; j < s->p; j++) s->step[j] = s->trial.x[j] - s->here.x[j];
  }
  return first;
}

// The size of a faint parameter says only how far it must go to matter; it is probed on the scale of its value.
static void use_own_magnitude(solver *s, size_t j) {
  double x = fabs(s->here.x[j]), start = fabs(s->start[j]);
  s->size[j] = x > 1e-3 * start ? x : start > 0 ? start : 1;
}

// Clears the entries of s->direction that are rounding error, and makes the largest relative move one.
// Returns the parameter that has it.
static size_t normalise_direction(solver *s) {
  double *v = s->direction, heaviest = 0, largest = 0;
  size_t leader = 0;
  for (size_t j = 0; j < s->p; j++) heaviest = larger(fabs(v[j]) * s->sensitivity[j], heaviest);
  for (size_t j = 0; j < s->p; j++) {
    if (s->sensitivity[j] > 0 && fabs(v[j]) * s->sensitivity[j] < 1e-7 * heaviest) v[j] = 0;
    double relative = fabs(v[j]) / s->size[j];
    if (relative > largest) largest = relative, leader = j;
  }
  if (largest > 0) vector_scale(s->p, v, (v[leader] * s->here.x[leader] < 0 ? -1 : 1) / largest);
  return leader;
}

static bool travelled(const solver *s, size_t j) {
  return s->sensitivity[j] > 0 || fabs(s->here.x[j]) > fabs(s->start[j]);
}

static void mark_direction(solver *s, unsigned char mark, double least) {
  for (size_t j = 0; j < s->p; j++)
    if (fabs(s->direction[j]) > least * s->size[j] && (mark == MARK_FLAT || travelled(s, j)))
      s->result->marks[j] |= mark;
}

static bool moves_alone(const solver *s, size_t j) {
  for (size_t k = 0; k < s->p; k++)
    if (k != j && s->direction[k] != 0) return false;
  return true;
}

// Probes s->direction. A `null` direction is at fault even if the value rises both ways, as on a curved ridge;
// but in one parameter, a multiple root is a root, and a value that rises at once has a strict minimum.
static void probe(solver *s, examination *e, bool null) {
  size_t j = normalise_direction(s);
  if (e->directions++ >= MAX_DIRECTIONS) {
    if (null) mark_direction(s, MARK_FLAT, 0);
    return;
  }
  bool alone = moves_alone(s, j), open = isinf(room_along(s, 1));
  double ahead = first_rise(s, e, 1, alone), behind = first_rise(s, e, -1, alone);
  bool outward = ahead > 0, inward = behind > 0;
  bool isolated = alone && outward && inward && (s->root || larger(ahead, behind) <= LADDER[0]);
  if (inward && !outward && open && travelled(s, j))
    mark_direction(s, MARK_RUNAWAY, 1e-3);
  else if (null ? !isolated : !outward && !inward && room_along(s, 1) + room_along(s, -1) > 1e-2)
    mark_direction(s, MARK_FLAT, null ? 0 : 1e-3);
}

static void aim_at_axis(solver *s, size_t k) {
  vector_fill(s->model.m, s->reduced_step, 0);
  s->reduced_step[k] = 1;
  model_aim(s, s->reduced_step);
}

static bool rises_as_modelled(solver *s, size_t k, double rise) {
  double curvature = model_curvature(s, k), length = sqrt(2 * rise / curvature);
  for (int side = -1; side <= 1; side += 2) {
    if (blocked(s, s->here.x, s->model.free[k], side)) continue;
    double ratio = (point_value_along(s, side * length) - s->here.value) / rise;
    if (!(ratio > 0.1 && ratio < 10) || (s->noisy && point_compare(s, 0) == 0)) return false;
  }
  return true;
}

// A faint parameter may be on a plateau, or only have its minimum near zero; then the value rises both ways.
static bool sound(solver *s, size_t k) {
  if (s->model.norm[k] == 0) return false;
  if (!scale_faint(s, s->model.free[k])) return true;
  aim_at_axis(s, k);
  return rises_as_modelled(s, k, 100 * s->noise) ||
         rises_as_modelled(s, k, 1e-6 * fabs(s->here.value) + 1e6 * s->noise) ||
         rises_as_modelled(s, k, 1e-2 * squared(s->reach));
}

bool verdict_faint_are_sound(solver *s) {
  int evaluations = s->result->evaluations;
  bool all = true;
  for (size_t k = 0; all && k < s->model.m; k++) all = sound(s, k);
  if (s->r > 0 && s->result->evaluations > evaluations) tangent_choose_roles(s);
  return all;
}

bool verdict_weak_curvature_shows(solver *s) {
  model_aim(s, s->model.weak);
  double length = sqrt(200 * s->noise / model_weak_curvature(s));
  bool shows = !s->noisy || length * scale_relative(s, s->direction) < 5;
  for (int side = -1; shows && side <= 1; side += 2)
    shows =
        room_along(s, side) < length || isnan(point_value_along(s, side * length)) || point_compare(s, s->noise) > 0;
  if (s->r > 0) tangent_choose_roles(s);
  return shows;
}

// Dependent column k, less the combination of earlier columns that it equals.
static void aim_at_null_direction(solver *s, size_t k) {
  size_t m = s->model.m;
  double *u = s->reduced_step;
  for (size_t i = 0; i < m; i++) u[i] = i < k ? -s->model.triangle[i * (m + 1) + k] : 0;
  triangle_solve(m, s->model.triangle, u);
  u[k] = 1;
  model_aim(s, u);
}

// Parameters without influence may have some together: a product of zeros moves only when all its factors do,
// and separated data stay separated only when all the coefficients grow in proportion.
static void probe_together(solver *s, examination *e, const double *idle) {
  const solver_model *model = &s->model;
  for (size_t flipped = 0; flipped < 2; flipped++) {
    for (size_t k = 0, seen = 0; k < model->m; k++) {
      size_t j = model->free[k];
      double move = idle[k] * copysign(s->size[j], s->here.x[j]) * s->scale[j];
      s->reduced_step[k] = idle[k] != 0 && seen++ < flipped ? -move : move;
    }
    model_aim(s, s->reduced_step);
    probe(s, e, false);
  }
}

static void probe_weak_directions(solver *s, examination *e) {
  const solver_model *model = &s->model;
  size_t m = model->m;
  double *idle = model->damped;
  for (size_t k = 0; k < m; k++) idle[k] = !sound(s, k);
  for (size_t k = 0; k < m; k++)
    if (idle[k] != 0) use_own_magnitude(s, model->free[k]);
  if (vector_dot(m, idle, idle) > 1) probe_together(s, e, idle);
  for (size_t k = 0; k < m; k++) {
    bool dependent = model->triangle[k * (m + 1) + k] == 0;
    if (!dependent && idle[k] == 0) continue;
    (idle[k] != 0 ? aim_at_axis : aim_at_null_direction)(s, k);
    probe(s, e, model->shape != SHAPE_INDEFINITE || idle[k] != 0);
  }
  if (m == 0 || vector_norm(m, model->weak) == 0) return;
  model_aim(s, model->weak);
  probe(s, e, false);
}

// Only probes have made progress for a long while: marks the parameters that the last one would take outward. If the
// value rises farther out, as it does among kinks, only those that have already come a long way.
static void mark_creeping(solver *s, double margin) {
  double largest = scale_relative(s, s->step);
  vector_copy(s->p, s->direction, s->step);
  bool rises = largest < 0.1 && point_value_along(s, 1 / largest) > s->here.value && point_compare(s, margin) > 0;
  for (size_t j = 0; j < s->p; j++) {
    bool outward = s->step[j] * s->here.x[j] > 0 && fabs(s->step[j]) > 0.05 * largest * s->size[j];
    if (outward && (!rises || runaway_is_far(s, j))) s->result->marks[j] |= MARK_RUNAWAY;
  }
}

// Turns one private mark into the public one, and drops the rest.
static bool publish_marks(solver *s, unsigned char mark) {
  bool any = false;
  for (size_t j = 0; j < s->p; j++) any |= (s->result->marks[j] & mark) != 0;
  for (size_t j = 0; any && j < s->p; j++) s->result->marks[j] = s->result->marks[j] & mark ? OPTIM_AT_FAULT : 0;
  return any;
}

static void clear_marks(solver *s) {
  for (size_t j = 0; j < s->p; j++) s->result->marks[j] = 0;
}

// With the parameters and the value all at zero, nothing is left to compare the step with. A gradient that is
// rounding error then shows itself thus: the model fails over the Newton step, yet holds over a million times that.
static bool gradient_is_rounding(solver *s) {
  const double stretch = 1e6;
  if (s->model.shape != SHAPE_REGULAR) return false;
  model_aim(s, s->model.newton);
  double share = s->model.decrement / (2 * s->here.value);
  bool negligible = true;
  for (size_t j = 0; j < s->p; j++) negligible &= fabs(s->direction[j]) <= 1e-12 * (fabs(s->start[j]) + s->size[j]);
  if (!negligible && !(share > 1e-3 && share < 1.01)) return false;
  for (int side = -1; side <= 1; side += 2) {
    if (!point_place(s, s->direction, side * stretch) || !point_evaluate(s, &s->trial, OPTIM_GRADIENT)) return false;
    double ratio = vector_dot(s->p, s->trial.gradient, s->direction) / (side * stretch * s->model.decrement);
    if (!(fabs(ratio - 1) < 0.01)) return false;
  }
  return true;
}

bool verdict_examine(solver *s, bool stationary, bool saddle) {
  point_rounding(s, &s->here);
  examination e = {.margin = 100 * s->noise};
  // At a singular zero each probe gains a little, without end.
  s->examinations++;
  for (size_t j = 0; j < s->p && s->examinations > 4; j++) e.margin += squared(1e-12 * s->sensitivity[j] * s->start[j]);
  e.lowest = s->here.value - e.margin;
  if (!stationary && gradient_is_rounding(s)) {
    s->noise = larger(s->noise, s->model.decrement);
    return solver_stop(s, OPTIM_CONVERGED, "the gradient is zero to rounding and the curvature is positive");
  }
  probe_weak_directions(s, &e);
  bool lower = e.lowest < s->here.value - e.margin;
  if (lower && s->examinations > MAX_EXAMINATIONS) {
    mark_creeping(s, e.margin);
  } else if (lower && s->result->iterations < s->max_iterations) {
    if (point_place(s, s->step, 1) && point_evaluate(s, &s->trial, s->usual)) {
      clear_marks(s);
      point_accept(s);
      return true;
    }
  }
  stationary &= !lower;
  bool adrift = s->model.weakest < 1e-8 && !(stationary && s->result->offset < 1e-6);
  for (size_t j = 0; j < s->p; j++)
    if (runaway_grown(s, j, 1) && (adrift || s->result->marks[j])) s->result->marks[j] |= MARK_RUNAWAY;
  if (publish_marks(s, MARK_RUNAWAY))
    return solver_stop(s, OPTIM_DIVERGED, "the value levels off as parameters run off to infinity");
  bool flat = publish_marks(s, MARK_FLAT);
  if (stationary && flat) return solver_stop(s, OPTIM_FLAT, "the curvature is singular at the minimum");
  if (stationary && !saddle && s->result->offset < 1e-4)
    return solver_stop(s, OPTIM_CONVERGED, "the gradient is zero to rounding and the value rises on every side");
  return solver_stop(s, OPTIM_STALLED,
                     flat ? "the search is on a plateau, where parameters have next to no effect"
                          : "no step lowers the value, though the gradient is not zero");
}
