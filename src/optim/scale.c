// The yardsticks of a solve. Each changes with the units of a parameter or of the value just as the thing that it
// measures does, so no decision depends on units.
#include "optim/solver.h"

static const double SCALE_MEMORY = 0.85; // how much of a parameter's scale outlasts a step

static double sensitivity_of(const solver *s, size_t j) {
  const solver_point *here = &s->here;
  if (here->kind == OPTIM_FACTOR) return vector_norm(j + 1, here->matrix + j * (s->p + 1));
  return sqrt(fabs(here->matrix[j + j * s->p]));
}

// The value as a length: that of the residuals, for least squares.
static double value_length(const solver *s) { return sqrt(2 * fabs(s->here.value)); }

// A parameter near zero is measured against a move that would show in the value.
static double size_floor(const solver *s, size_t j) {
  return s->sensitivity[j] > 0 ? (1e-2 * value_length(s) + 1e-4 * s->reach) / s->sensitivity[j] : 0;
}

// A scale for a parameter that has shown no curvature yet.
static double guessed_scale(const solver *s, size_t j) {
  double length = value_length(s) + s->reach, x = fabs(s->here.x[j]), slope = fabs(s->here.gradient[j]);
  if (x > 0) return length > 0 ? length / x : sqrt(slope > 0 ? slope / x : 1 / (x * x));
  if (length == 0) return 1;
  return slope > 0 ? slope / length : length;
}

void scale_measure(solver *s) {
  const double *x = s->here.x, *gradient = s->here.gradient;
  for (size_t j = 0; j < s->p; j++) {
    bool pressed = s->bounded && blocked(s, x, j, -gradient[j]);
    s->size[j] = fabs(x[j]);
    s->scratch[j] = pressed ? 0 : s->sensitivity[j] * s->size[j];
  }
  s->reach = vector_norm(s->p, s->scratch);
  for (size_t j = 0; j < s->p; j++) s->size[j] = larger(size_floor(s, j), s->size[j]);
  s->noise = larger(s->here.rounding, noise_at_precision(s, s->precision));
}

void scale_adopt(solver *s, bool usual) {
  scale_measure(s);
  for (size_t j = 0; j < s->p; j++) {
    double now = s->sensitivity[j];
    if (s->peak[j] == 0 || s->scale[j] == 0)
      s->scale[j] = now > 0 ? now : guessed_scale(s, j);
    else if (now > 0)
      s->scale[j] = larger(now, SCALE_MEMORY * s->scale[j]);
    if (usual) s->peak[j] = larger(now, s->peak[j]);
  }
}

void scale_update(solver *s) {
  for (size_t j = 0; j < s->p; j++) s->sensitivity[j] = sensitivity_of(s, j);
  scale_adopt(s, s->here.kind != OPTIM_HESSIAN || s->usual == OPTIM_HESSIAN);
}

double scale_natural_radius(const solver *s) {
  double sum = 0;
  for (size_t j = 0; j < s->p; j++) sum += squared(s->scale[j] * s->here.x[j]);
  if (sum > 0 && isfinite(sum)) return sqrt(sum);
  return s->here.value != 0 ? value_length(s) : 1;
}

double scale_least_bend(const solver *s) {
  double least = INFINITY;
  for (size_t j = 0; j < s->p; j++)
    if (s->role[j] != ROLE_HELD) least = smaller(s->sensitivity[j] * fabs(s->here.x[j]), least);
  return larger(0.1 * value_length(s), least);
}

double scale_relative(const solver *s, const double *step) {
  double largest = 0;
  for (size_t j = 0; j < s->p; j++)
    if (step[j] != 0) largest = larger(largest, fabs(step[j]) / s->size[j]);
  return largest;
}

bool scale_faint(const solver *s, size_t j) {
  double x = fabs(s->here.x[j]);
  if (s->sensitivity[j] == 0 || (x > 0 && x < 1e-3 * size_floor(s, j))) return true;
  return s->noisy && squared(s->sensitivity[j] * s->size[j]) < 1e4 * s->noise;
}
