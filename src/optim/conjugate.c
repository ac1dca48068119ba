// The factor of a nearly singular curvature or Hessian B. A sum of cross-products has lost twice the digits that its
// rows have, but the product of B with a direction, taken in each row before the sum, has not. So the axes are made
// conjugate by modified Gram-Schmidt in the inner product u'Bv, which gives the R that QR of the rows would.
#include "optim/solver.h"

// Shares of what a direction's curvature would be if nothing cancelled. Under the first, a product is worth its pass.
// Under the second, the curvature is rounding error.
static const double CANCELLED = 1e-2, VANISHED = 1e-23;

// The reduced matrix at x times the reduced direction t.
static bool multiply(solver *s, const double *x, const double *t, double *product) {
  const optim_problem *problem = s->problem;
  solver_products *work = &s->products;
  if (s->abandoned) return false;
  model_expand(s, t, work->direction);
  s->result->evaluations++;
  s->abandoned = !problem->multiply(problem->user, s->here.kind, x, work->direction, work->image);
  if (s->abandoned) return false;
  for (size_t j = 0; s->model.bent && j < s->p; j++)
    work->image[j] += vector_dot(s->p, s->model.bend + j * s->p, work->direction);
  model_reduce(s, work->image, product);
  return vector_finite(s->model.m, product);
}

// Along a curved ridge of minima the Hessian is singular at one point alone, and a little way off it is far from so.
static bool holds_nearby(solver *s, const double *t, double curvature) {
  solver_products *work = &s->products;
  double along = 0, length = 0;
  model_expand(s, t, work->direction);
  for (size_t j = 0; j < s->p; j++) {
    along += fabs(work->direction[j] * s->here.x[j]) * squared(s->scale[j]);
    length += squared(work->direction[j] * s->scale[j]);
  }
  for (size_t j = 0; j < s->p; j++) work->x[j] = s->here.x[j] + 1e-4 * along / length * work->direction[j];
  if (!multiply(s, work->x, t, work->nearby)) return false;
  return fabs(vector_dot(s->model.m, t, work->nearby) - curvature) < 0.5 * fabs(curvature);
}

// Leaves B t in `image`, and returns t'Bt: zero where that is not real, and NaN where it is undefined.
static double curvature_along(solver *s, const double *t, double doubtful, double *image) {
  const solver_model *model = &s->model;
  size_t m = model->m;
  double uncancelled = 0;
  for (size_t k = 0; k < m; k++) {
    image[k] = vector_dot(m, model->system + k * (m + 1), t);
    uncancelled += squared(t[k] * model->norm[k]);
  }
  double curvature = vector_dot(m, t, image);
  if (fabs(curvature) >= CANCELLED * uncancelled) return curvature;
  if (!multiply(s, s->here.x, t, image)) return NAN;
  curvature = vector_dot(m, t, image);
  if (fabs(curvature) < VANISHED * uncancelled) return 0;
  bool needs_proof = s->here.kind == OPTIM_HESSIAN && fabs(curvature) < doubtful * uncancelled;
  return needs_proof && !holds_nearby(s, t, curvature) ? 0 : curvature;
}

conjugate_outcome conjugate_factor(solver *s, double doubtful) {
  solver_model *model = &s->model;
  size_t m = model->m;
  double *directions = model->damped, *image = s->products.reduced;
  conjugate_outcome outcome = {.defined = true};
  vector_fill(m * m, directions, 0);
  vector_fill(m * (m + 1), model->triangle, 0);
  for (size_t i = 0; i < m; i++) directions[i * m + i] = 1;
  for (size_t i = 0; i < m; i++) {
    double *t = directions + i * m, *row = model->triangle + i * (m + 1),
           curvature = curvature_along(s, t, doubtful, image);
    if (!isfinite(curvature)) return (conjugate_outcome){.defined = false};
    outcome.singular |= curvature == 0;
    outcome.negative |= curvature < 0;
    if (curvature == 0) continue;
    row[i] = sqrt(fabs(curvature));
    row[m] = vector_dot(m, t, model->gradient) / row[i];
    for (size_t j = i + 1; j < m; j++) {
      double share = vector_dot(m, image, directions + j * m) / curvature;
      row[j] = share * row[i];
      vector_add(m, directions + j * m, -share, t);
    }
  }
  return outcome;
}
