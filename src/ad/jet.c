#include "jet.h"

#include "dual.h"

#include <math.h>
#include <string.h>

// An operation's value, and its partial derivatives with respect to its operands.
typedef struct {
  double value, first[3], second[3][3];
} expansion;

bool jet_is_curved(operation op, const jet operands[3]) {
  for (int i = 0; i < operations[op].arity; i++)
    if (operands[i].hessian) return true;
  if (op == OP_MUL) return operands[0].gradient && operands[1].gradient;
  if (op == OP_DIV) return operands[1].gradient;
  return op != OP_ADD && op != OP_SUB && op != OP_NEG;
}

static void expand_by_chain_rule(operation op, const jet x[3], bool second_order, expansion *out) {
  for (int i = 0; i < operations[op].arity; i++) {
    if (!x[i].gradient) continue;
    if (!second_order) {
      dual result = dual_apply(op, (dual[]){{x[0].value, i == 0}, {x[1].value, i == 1}, {x[2].value, i == 2}});
      out->value = result.value;
      out->first[i] = result.derivative;
      continue;
    }
    for (int j = 0; j <= i; j++) {
      if (!x[j].gradient) continue;
      hyperdual seeds[3];
      for (int k = 0; k < 3; k++) seeds[k] = (hyperdual){{x[k].value, k == i}, {k == j, 0}};
      hyperdual result = hyperdual_apply(op, seeds);
      out->value = result.value.value;
      out->first[i] = result.value.derivative;
      out->second[i][j] = out->second[j][i] = result.derivative.derivative;
    }
  }
}

// Most of any model is these few operations, whose partials are quicker written out than worked from the chain rules.
static expansion expand(operation op, const jet x[3], bool second_order) {
  double a = x[0].value, b = x[1].value;
  if (op == OP_ADD) return (expansion){a + b, {1, 1}, {{0}}};
  if (op == OP_SUB) return (expansion){a - b, {1, -1}, {{0}}};
  if (op == OP_NEG) return (expansion){-a, {-1}, {{0}}};
  if (op == OP_MUL) return (expansion){a * b, {b, a}, {{0, 1}, {1, 0}}};
  if (op == OP_POW && b == 2 && !x[1].gradient) return (expansion){a * a, {2 * a}, {{2}}};
  if (op == OP_DIV && b != 0) {
    double z = a / b, cross = -1 / (b * b);
    return (expansion){z, {1 / b, -z / b}, {{0, cross}, {cross, -2 * z * cross}}};
  }
  if (op == OP_LOG && a > 0) return (expansion){log(a), {1 / a}, {{-1 / (a * a)}}};
  if (op == OP_EXP) {
    double z = exp(a);
    return (expansion){z, {z}, {{z}}};
  }
  expansion found = {0};
  expand_by_chain_rule(op, x, second_order, &found);
  return found;
}

// A partial of the operation alone may overflow or underflow where its product with an operand's derivative does not,
// as that of 1 / b does at b = exp(400).
static bool may_leave_range(operation op, const jet x[3]) {
  if (op == OP_ADD || op == OP_SUB || op == OP_NEG || op == OP_MUL) return false;
  for (int i = 0; i < operations[op].arity; i++) {
    double size = fabs(x[i].value);
    if (size > 1e50 || (size < 1e-50 && size > 0)) return true;
  }
  return false;
}

static double entry(const double *values, size_t index) { return values ? values[index] : 0; }

// Each derivative by its own chain rule, which multiplies in an order that stays within range.
static double apply_entry_by_entry(operation op, const jet x[3], size_t variables, double *gradient, double *hessian) {
  for (size_t k = 0, pair = 0; k < variables; k++) {
    dual first[3];
    for (int i = 0; i < 3; i++) first[i] = (dual){x[i].value, entry(x[i].gradient, k)};
    gradient[k] = dual_apply(op, first).derivative;
    for (size_t l = 0; hessian && l <= k; l++, pair++) {
      hyperdual second[3];
      for (int i = 0; i < 3; i++)
        second[i] = (hyperdual){first[i], {entry(x[i].gradient, l), entry(x[i].hessian, pair)}};
      hessian[pair] = hyperdual_apply(op, second).derivative.derivative;
    }
  }
  return operations[op].value(x[0].value, x[1].value, x[2].value);
}

// sum += factor * values, where zero times anything is zero.
static void add_multiple(double *restrict sum, double factor, const double *restrict values, size_t count) {
  if (factor == 0) return;
  if (isfinite(factor))
    for (size_t k = 0; k < count; k++) sum[k] += factor * values[k];
  else
    for (size_t k = 0; k < count; k++) sum[k] += strong_product(factor, values[k]);
}

// The lower triangle of factor * left * right' is added to that of the Hessian.
static void add_outer_product(double *hessian, double factor, const double *left, const double *right, size_t count) {
  for (size_t k = 0; k < count; k++)
    if (left[k] != 0) add_multiple(hessian + jet_hessian_size(k), factor * left[k], right, k + 1);
}

double jet_apply(operation op, const jet operands[3], size_t variables, double *gradient, double *hessian) {
  if (may_leave_range(op, operands)) return apply_entry_by_entry(op, operands, variables, gradient, hessian);
  expansion local = expand(op, operands, hessian != NULL);
  int arity = operations[op].arity;
  memset(gradient, 0, variables * sizeof *gradient);
  if (hessian) memset(hessian, 0, jet_hessian_size(variables) * sizeof *hessian);
  for (int i = 0; i < arity; i++) {
    const jet *x = &operands[i];
    if (!x->gradient) continue;
    add_multiple(gradient, local.first[i], x->gradient, variables);
    if (!hessian) continue;
    if (x->hessian) add_multiple(hessian, local.first[i], x->hessian, jet_hessian_size(variables));
    for (int j = 0; j < arity; j++)
      if (operands[j].gradient && local.second[i][j] != 0)
        add_outer_product(hessian, local.second[i][j], x->gradient, operands[j].gradient, variables);
  }
  return local.value;
}
