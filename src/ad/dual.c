#include "dual.h"

#include <assert.h>

dual_term dual_apply_on(algebra *on, operation op, const dual_term operands[3]) {
  const term values[3] = {operands[0].value, operands[1].value, operands[2].value};
  dual_term result = {.value = on->apply(on, op, values), .constant = true};
  for (int i = 0; i < operations[op].arity; i++) {
    if (operands[i].constant || !operation_is_smooth_in(op, i)) continue;
    term share = operations[op].chain(on, i, operands[i].derivative, values, result.value);
    result.derivative = result.constant ? share : on->apply(on, OP_ADD, (term[]){result.derivative, share, 0});
    result.constant = false;
  }
  return result;
}

// Plain numbers as an algebra, with room for the steps of any one operation's chain rules.
enum { MOST_STEPS = 96 };
typedef struct {
  algebra rules;
  term count;
  double values[MOST_STEPS];
} numbers;

static term push_number(algebra *on, double value) {
  numbers *self = (numbers *)on;
  assert(self->count < MOST_STEPS);
  self->values[self->count] = value;
  return self->count++;
}

static term apply_to_numbers(algebra *on, operation op, const term operands[3]) {
  const double *values = ((numbers *)on)->values;
  return push_number(on, operations[op].value(values[operands[0]], values[operands[1]], values[operands[2]]));
}

dual dual_apply(operation op, const dual operands[3]) {
  numbers on;
  on.rules = (algebra){push_number, apply_to_numbers};
  on.count = 0;
  dual_term terms[3] = {{0}};
  for (int i = 0; i < operations[op].arity; i++) {
    terms[i].value = push_number(&on.rules, operands[i].value);
    terms[i].derivative = push_number(&on.rules, operands[i].derivative);
    terms[i].constant = operands[i].derivative == 0;
  }
  dual_term result = dual_apply_on(&on.rules, op, terms);
  return (dual){on.values[result.value], result.constant ? 0 : on.values[result.derivative]};
}

// Duals as an algebra.
typedef struct {
  algebra rules;
  term count;
  dual values[MOST_STEPS];
} duals;

static term push_dual(duals *self, dual value) {
  assert(self->count < MOST_STEPS);
  self->values[self->count] = value;
  return self->count++;
}

static term push_constant_dual(algebra *on, double value) { return push_dual((duals *)on, (dual){value, 0}); }

static term apply_to_duals(algebra *on, operation op, const term x[3]) {
  duals *self = (duals *)on;
  return push_dual(self, dual_apply(op, (dual[]){self->values[x[0]], self->values[x[1]], self->values[x[2]]}));
}

hyperdual hyperdual_apply(operation op, const hyperdual operands[3]) {
  duals on;
  on.rules = (algebra){push_constant_dual, apply_to_duals};
  on.count = 0;
  dual_term terms[3] = {{0}};
  for (int i = 0; i < operations[op].arity; i++) {
    terms[i].value = push_dual(&on, operands[i].value);
    terms[i].derivative = push_dual(&on, operands[i].derivative);
    terms[i].constant = operands[i].derivative.value == 0 && operands[i].derivative.derivative == 0;
  }
  dual_term result = dual_apply_on(&on.rules, op, terms);
  return (hyperdual){on.values[result.value], result.constant ? (dual){0, 0} : on.values[result.derivative]};
}
