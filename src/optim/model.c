// The quadratic model at the current point, reduced to the free parameters, and its Newton step.
#include "optim/solver.h"

// The least eigenvalue, at a unit diagonal, that the current matrix can tell from zero. A Hessian that is only a
// second opinion is held to more, as the usual matrix can settle what it leaves in doubt.
static double resolution(const solver *s) {
  if (s->model.factored) return larger(1e-23, squared(100 * s->precision));
  if (s->here.kind == OPTIM_CURVATURE) return larger(1e-13, squared(100 * s->precision));
  bool exact = s->problem->offers & OPTIM_HESSIAN;
  if (s->usual == OPTIM_HESSIAN) return larger(exact ? 1e-13 : 1e-9, 100 * s->precision);
  return larger(exact ? 1e-9 : 1e-7, 100 * s->precision);
}

void model_reduce(const solver *s, const double *full, double *reduced) {
  for (size_t k = 0; k < s->model.m; k++) {
    size_t j = s->model.free[k];
    reduced[k] = (s->r > 0 ? tangent_slope(s, full, j) : full[j]) / s->scale[j];
  }
}

void model_expand(const solver *s, const double *reduced, double *step) {
  vector_fill(s->p, step, 0);
  for (size_t k = 0; k < s->model.m; k++) step[s->model.free[k]] = reduced[k] / s->scale[s->model.free[k]];
  tangent_complete(s, step);
}

// Probes overwrite the tableau, which the expansion needs.
void model_aim(solver *s, const double *reduced) {
  if (s->r > 0) tangent_choose_roles(s);
  model_expand(s, reduced, s->direction);
}

static void reduce_factor(solver *s) {
  solver_model *model = &s->model;
  size_t p = s->p, m = model->m;
  const double *factor = s->here.matrix;
  double *row = s->scratch, *reduced = model->damped;
  vector_fill(m * (m + 1), model->system, 0);
  for (size_t i = 0; i < p; i++) {
    for (size_t j = 0; j < p; j++) row[j] = j < i ? 0 : factor[i + j * (p + 1)];
    model_reduce(s, row, reduced);
    reduced[m] = factor[i + p * (p + 1)];
    triangle_absorb(m, model->system, reduced, 0);
  }
}

// What the curvature of the restrictions, and of geometric steps, adds to a Hessian. False if there is nothing.
static bool find_bend(solver *s) {
  const optim_problem *problem = s->problem;
  size_t p = s->p;
  double *bend = s->model.bend;
  if (s->here.kind != OPTIM_HESSIAN || s->abandoned) return false;
  bool bent = s->r > 0 && problem->restriction_hessian;
  if (bent) {
    s->abandoned = !problem->restriction_hessian(problem->user, s->here.x, s->multipliers, bend);
    bent = !s->abandoned && vector_finite(p * p, bend);
  }
  for (size_t j = 0; j < p; j++) {
    if (!s->geometric[j] || s->here.x[j] == 0) continue;
    if (!bent) vector_fill(p * p, bend, 0);
    bend[j + j * p] += tangent_lagrangian(s, &s->here, j) / s->here.x[j];
    bent = true;
  }
  return bent;
}

// The Hessian of the Lagrangian, where the point has a Hessian; else its stand-in as it is.
static const double *symmetric_matrix(solver *s) {
  double *sum = s->model.triangle;
  s->model.bent = find_bend(s);
  if (!s->model.bent) return s->here.matrix;
  vector_copy(s->p * s->p, sum, s->here.matrix);
  vector_add(s->p * s->p, sum, 1, s->model.bend);
  return sum;
}

static void reduce_symmetric(solver *s) {
  solver_model *model = &s->model;
  size_t p = s->p, m = model->m;
  const double *matrix = symmetric_matrix(s);
  double *half = model->damped;
  for (size_t j = 0; j < p; j++) model_reduce(s, matrix + j * p, half + j * m);
  for (size_t k = 0; k < m; k++) {
    double *row = model->system + k * (m + 1);
    for (size_t j = 0; j < p; j++) s->scratch[j] = half[k + j * m];
    model_reduce(s, s->scratch, row);
    row[m] = model->gradient[k];
  }
}

double model_curvature(const solver *s, size_t k) {
  const double *column = s->model.system + k;
  size_t width = s->model.m + 1;
  if (!s->model.factored) return column[k * width];
  double sum = 0;
  for (size_t i = 0; i <= k; i++) sum += squared(column[i * width]);
  return sum;
}

static double column_norm(const solver *s, size_t k) {
  size_t j = s->model.free[k];
  double uncancelled = 0;
  for (size_t i = 0; i < s->tangent.rank; i++)
    uncancelled +=
        squared(s->tangent.tableau[i * (s->p + s->r) + j] * s->sensitivity[s->tangent.basic[i]] / s->scale[j]);
  return sqrt(larger(uncancelled, fabs(model_curvature(s, k))));
}

static void weaken(solver_model *model, model_shape shape) {
  if (shape > model->shape) model->shape = shape;
}

static void factor_from_qr(solver *s, double threshold, const double *dependent) {
  solver_model *model = &s->model;
  size_t m = model->m;
  for (size_t j = 0; j < m; j++) {
    double *row = model->triangle + j * (m + 1);
    if (dependent[j] == 0 && fabs(row[j]) > sqrt(threshold) * model->norm[j]) continue;
    triangle_absorb(m, model->triangle, row, j + 1);
    vector_fill(m + 1, row, 0);
    weaken(model, SHAPE_SINGULAR);
  }
}

// With a zero pivot, the model has a minimum only if the rest of the row, the gradient included, is zero too.
static bool level_along(const solver *s, const double *row, size_t j, double threshold) {
  const solver_model *model = &s->model;
  double zero = threshold * squared(model->norm[j]), allowed = 10 * sqrt(larger(row[j], zero));
  if (s->here.kind == OPTIM_HESSIAN) {
    if (row[j] < -10 * zero) return false;
    for (size_t k = j + 1; k < model->m; k++)
      if (fabs(row[k]) > allowed * model->norm[k]) return false;
  }
  // Curvature seen elsewhere says what is rounding error in the gradient.
  if (s->peak[model->free[j]] > 0) allowed = larger(allowed, 1e-13);
  return fabs(row[model->m]) <= allowed * (sqrt(2 * fabs(s->here.value)) + 1e-4 * s->reach);
}

static void factor_symmetric(solver *s, double threshold, const double *dependent) {
  solver_model *model = &s->model;
  size_t m = model->m;
  for (size_t j = 0; j < m; j++) {
    double *row = model->triangle + j * (m + 1);
    triangle_eliminate(m, model->triangle, j);
    if (dependent[j] == 0 && row[j] > threshold * squared(model->norm[j])) {
      vector_scale(m + 1 - j, row + j, 1 / sqrt(row[j]));
      continue;
    }
    model->cancelled |= fabs(row[j]) < 1e-9 * squared(model->norm[j]);
    weaken(model, level_along(s, row, j, threshold) ? SHAPE_SINGULAR : SHAPE_INDEFINITE);
    vector_fill(m + 1, row, 0);
  }
}

// Pivots can all look sound in a singular matrix; then the last column with a part in the weakest direction is
// taken for dependent, and the factor is made again.
void model_factor(solver *s, double threshold) {
  solver_model *model = &s->model;
  size_t m = model->m;
  double *dependent = model->newton;
  vector_fill(m, dependent, 0);
  for (size_t round = 0; round <= m; round++) {
    model->shape = SHAPE_REGULAR;
    vector_copy(m * (m + 1), model->triangle, model->system);
    (model->factored ? factor_from_qr : factor_symmetric)(s, threshold, dependent);
    model->weakest = triangle_weakest(m, model->triangle, model->norm, model->weak);
    if (model->weakest > threshold / 10 || model->shape == SHAPE_INDEFINITE) break;
    size_t last = m - 1;
    while (last > 0 && fabs(model->weak[last] * model->norm[last]) < 1e-4) last--;
    dependent[last] = 1;
  }
  model->decrement = triangle_step(m, model->triangle, model->newton);
}

void model_build_plain(solver *s) {
  solver_model *model = &s->model;
  model->m = 0;
  for (size_t j = 0; j < s->p; j++)
    if (s->role[j] == ROLE_FREE) model->free[model->m++] = j;
  model->factored = s->here.kind == OPTIM_FACTOR;
  model->cancelled = model->reflected = false;
  model_reduce(s, s->here.gradient, model->gradient);
  (model->factored ? reduce_factor : reduce_symmetric)(s);
  for (size_t k = 0; k < model->m; k++) model->norm[k] = column_norm(s, k);
  model_factor(s, resolution(s));
}

void model_build(solver *s) {
  solver_model *model = &s->model;
  model_build_plain(s);
  if (!(s->problem->multiplies & s->here.kind) || !(model->cancelled || model->weakest < 1e-10)) return;
  conjugate_outcome outcome = conjugate_factor(s, 1e-10);
  if (outcome.defined && !outcome.singular) {
    vector_copy(model->m * (model->m + 1), model->system, model->triangle);
    model->factored = true;
    model->reflected = outcome.negative;
  }
  model_factor(s, resolution(s));
}

void model_rebuild(solver *s) {
  tangent_choose_roles(s);
  model_build(s);
}

double model_fall(const solver *s, const double *reduced) {
  const solver_model *model = &s->model;
  size_t m = model->m;
  double fall = 0;
  for (size_t k = 0; k < m; k++) {
    const double *row = model->system + k * (m + 1);
    if (model->factored) {
      double image = vector_dot(m - k, row + k, reduced + k);
      fall -= image * (row[m] + image / 2);
    } else {
      fall -= reduced[k] * (row[m] + vector_dot(m, row, reduced) / 2);
    }
  }
  return fall;
}

double model_weak_curvature(const solver *s) {
  return -2 * (model_fall(s, s->model.weak) + vector_dot(s->model.m, s->model.gradient, s->model.weak));
}

void model_gradient_after(const solver *s, const double *step, double *gradient) {
  size_t p = s->p;
  const double *matrix = s->here.matrix;
  double *image = s->scratch;
  bool factored = s->here.kind == OPTIM_FACTOR;
  vector_fill(p, image, 0);
  for (size_t j = 0; factored && j < p; j++) vector_add(j + 1, image, step[j], matrix + j * (p + 1));
  for (size_t j = 0; j < p; j++) {
    double change = factored ? vector_dot(j + 1, matrix + j * (p + 1), image) : vector_dot(p, matrix + j * p, step);
    gradient[j] = s->here.gradient[j] + change;
  }
}
