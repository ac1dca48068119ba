// Dual numbers. Write x + x' e for a value x with derivative x', where e^2 = 0. Taylor's series then stops after
// one term, f(x + x' e) = f(x) + f'(x) x' e, so arithmetic on duals carries exact derivatives along with it.
#ifndef MAYER_DUAL_H
#define MAYER_DUAL_H

#include "operations.h"

typedef struct {
  double value, derivative;
} dual;

dual dual_apply(operation op, const dual operands[3]);

// A dual whose parts are duals, which carries two first derivatives and their mixed second derivative.
typedef struct {
  dual value, derivative;
} hyperdual;

hyperdual hyperdual_apply(operation op, const hyperdual operands[3]);

// The same where the parts are terms of any algebra, duals included: that is how duals nest.
typedef struct {
  term value, derivative;
  bool constant; // `derivative` is zero, and unset
} dual_term;

dual_term dual_apply_on(algebra *on, operation op, const dual_term operands[3]);

#endif
