// Plans as the optimisers see them. All are means over the rows, of p unknowns.
#ifndef MAYER_CRITERION_H
#define MAYER_CRITERION_H

#include "optim/optim.h"
#include "pass.h"

// A function with k values. `jacobian` is the k x (p + 1) matrix [D m]. `hessian`, which may have no plan, is the
// p x p Hessian of a'm, and has the k numbers a as further unknowns.
typedef struct {
  pass jacobian, hessian;
} criterion_vector;

typedef struct {
  size_t size;
  double scale; // 1 / n
  // A mean objective. The last row of each matrix is the gradient and then the value. `curvature` and `hessian`, of
  // order p + 1, may have no plan. With `squares`, the objective is |e|^2 / 2, and the value comes doubled.
  pass value, gradient, curvature, hessian;
  bool squares;
  // These may have no plan either. The products are 1 x p, and have a direction as p further unknowns. `rounding` is
  // the value's rounding error over DBL_EPSILON.
  pass curvature_product, hessian_product, rounding;
  // Or else, where `moments` has a plan, |U m|^2 / 2, with U of `rank` rows.
  criterion_vector moments;
  const double *root;
  size_t rank;
  criterion_vector restrictions;
  double *buffer; // criterion_buffer_size doubles
} criterion;

enum { CRITERION_MEAN_PASSES = 7 };

// Lists the passes of a mean objective, with or without plans.
void criterion_mean_passes(criterion *c, pass **passes);

size_t criterion_buffer_size(const criterion *c);

// The requests that criterion_evaluate answers.
unsigned criterion_offers(const criterion *c);

// The matrices that criterion_multiply takes.
unsigned criterion_multiplies(const criterion *c);

// The callbacks of an optim_problem whose `user` points to a criterion.
bool criterion_evaluate(void *user, optim_request request, const double *x, optim_sample *sample);
bool criterion_multiply(void *user, optim_request matrix, const double *x, const double *direction, double *product);
bool criterion_rounding(void *user, const double *x, double *error);
bool criterion_restriction(void *user, const double *x, double *values, double *jacobian);
bool criterion_restriction_hessian(void *user, const double *x, const double *multipliers, double *hessian);

#endif
