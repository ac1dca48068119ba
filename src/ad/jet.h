// Jets: dual numbers that carry the partial derivatives with respect to many variables at once, to the first or the
// second order. One run of a function on jets gives its whole gradient, or its whole Hessian.
#ifndef MAYER_JET_H
#define MAYER_JET_H

#include "operations.h"

#include <stddef.h>

typedef struct {
  double value;
  const double *gradient; // NULL for a constant
  const double *hessian;  // the lower triangle, by rows; NULL where it is zero or not wanted
} jet;

static inline size_t jet_hessian_size(size_t variables) { return variables * (variables + 1) / 2; }

// Whether the result's Hessian can differ from zero.
bool jet_is_curved(operation op, const jet operands[3]);

// The value of an operation that has a chain rule. Fills the gradient, and the Hessian unless that is NULL.
double jet_apply(operation op, const jet operands[3], size_t variables, double *gradient, double *hessian);

#endif
