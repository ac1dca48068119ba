// The error of a value that comes from an adaptive solver, an inner search or a cancelling sum, learnt from the steps.
// Over a short step, the value of a smooth or kinked function changes by what the slopes at its ends imply, give or
// take the greater of them. Whatever is left is noise, unless it is so large that it must be a jump.
#include "optim/solver.h"

static const double WORST_PRECISION = 1e-7;

double noise_at_precision(const solver *s, double precision) {
  const solver_point *here = &s->here;
  double first_order = 0, error = 4 * precision * s->reach; // each residual errs like its fitted value
  for (size_t j = 0; j < s->p; j++)
    if (!s->bounded || !blocked(s, here->x, j, -here->gradient[j])) first_order += fabs(here->gradient[j] * here->x[j]);
  double noise = 16 * precision * (fabs(here->value) + first_order) + squared(error);
  return s->least_squares ? noise + error * sqrt(2 * fabs(here->value)) : noise;
}

double noise_of_restrictions(const solver *s) {
  double noise = 0;
  for (size_t i = 0; i < s->r; i++)
    noise += fabs(s->multipliers[i]) * (fabs(s->here.violation[i]) + fabs(s->trial.violation[i]));
  return noise;
}

// How many times the longest short step a move is. It must be slight beside the parameters, and beside the value.
static double length_of(const solver *s, const double *move) {
  double relative = 0, effect = 0;
  for (size_t j = 0; j < s->p; j++) {
    // The size of a faint parameter says only how far it must go to matter.
    double seen = larger(fabs(s->here.x[j]), fabs(s->start[j]));
    if (move[j] != 0) relative = larger(fabs(move[j]) / (seen > 0 ? smaller(s->size[j], seen) : s->size[j]), relative);
    effect += s->sensitivity[j] * fabs(move[j]);
  }
  double length = sqrt(fabs(s->here.value) + s->noise);
  return larger(relative / 1e-4, effect / (1e-2 * length + smaller(WORST_PRECISION * s->reach, length)));
}

static void raise_precision(solver *s, double unexplained) {
  if (!(unexplained > 4 * s->noise) || unexplained > noise_at_precision(s, WORST_PRECISION)) return;
  if (unexplained <= 4 * larger(point_rounding(s, &s->here), point_rounding(s, &s->trial))) return;
  while (noise_at_precision(s, s->precision) < 2 * unexplained) s->precision *= 2;
  scale_measure(s);
}

// The change of the value from the current point to the trial point, and what the slope at each end makes of it.
typedef struct {
  double rise, first, last, doubt;
} chord;

static chord measure_chord(const solver *s) {
  chord c = {.rise = s->trial.value - s->here.value, .doubt = 4 * noise_of_restrictions(s)};
  for (size_t j = 0; j < s->p; j++) {
    c.first += tangent_lagrangian(s, &s->here, j) * (s->trial.x[j] - s->here.x[j]);
    c.last += tangent_lagrangian(s, &s->trial, j) * (s->trial.x[j] - s->here.x[j]);
  }
  return c;
}

static double trapezoid_error(chord c) { return c.rise - (c.first + c.last) / 2; }

void noise_learn(solver *s) {
  for (size_t j = 0; j < s->p; j++) s->scratch[j] = s->trial.x[j] - s->here.x[j];
  if (!(length_of(s, s->scratch) <= 1)) return;
  chord c = measure_chord(s);
  raise_precision(s, fabs(trapezoid_error(c)) - larger(fabs(c.first), fabs(c.last)) - c.doubt);
}

// The gradient cannot change by much more than the curvature allows.
static void learn_from_gradient(solver *s) {
  double moved = 0, worst = 0;
  for (size_t j = 0; j < s->p; j++) moved += s->sensitivity[j] * fabs(s->trial.x[j] - s->here.x[j]);
  for (size_t j = 0; j < s->p; j++) {
    if (scale_faint(s, j)) continue;
    double change = fabs(s->trial.gradient[j] - s->here.gradient[j]) / s->sensitivity[j];
    if (change > 10 * moved) worst = larger(change / (s->reach + sqrt(fabs(s->here.value))), worst);
  }
  if (worst > 100 * s->precision && worst < WORST_PRECISION) s->precision = worst;
  scale_measure(s);
}

static bool look_at(solver *s, double length) {
  return point_place(s, s->direction, length) && point_evaluate(s, &s->trial, OPTIM_GRADIENT);
}

// Terms of even order cancel between the two sides, and those of odd order show in the slopes.
void noise_sample(solver *s) {
  double length = 1 / length_of(s, s->direction);
  if (!isfinite(length) || !look_at(s, 1e-7 * length)) return;
  noise_learn(s);
  learn_from_gradient(s);
  if (!look_at(s, length)) return;
  chord ahead = measure_chord(s);
  if (!look_at(s, -length)) return;
  chord behind = measure_chord(s);
  double asymmetry = fabs((ahead.last - ahead.first) - (behind.last - behind.first));
  double error = fabs(trapezoid_error(ahead) - trapezoid_error(behind));
  raise_precision(s, error - asymmetry - ahead.doubt - behind.doubt);
}
