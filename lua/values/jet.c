#include "values/jet.h"

#include <math.h>
#include <string.h>

static lua_dual *push_untyped(lua_State *L, lua_Integer tag, jet_shape shape, bool has_hessian) {
  size_t count = shape.variables + (has_hessian ? jet_hessian_size(shape.variables) : 0);
  lua_dual *x = lua_newuserdatauv(L, sizeof *x + count * sizeof(double), 0);
  *x = (lua_dual){.tag = tag, .shape = shape, .has_hessian = has_hessian};
  return x;
}

void jet_push_variable(lua_State *L, lua_Integer tag, jet_shape shape, size_t variable, double value) {
  lua_dual *x = push_untyped(L, tag, shape, false);
  x->parts.value = value;
  memset(x->partials, 0, shape.variables * sizeof(double));
  x->partials[variable] = 1;
  dual_set_type(L);
}

jet jet_parts(const lua_dual *x) {
  return (jet){x->parts.value, x->partials, x->has_hessian ? x->partials + x->shape.variables : NULL};
}

// What a + b rounds away, to give `sum` (Knuth's two-sum).
static double dropped_by_sum(double a, double b, double sum) {
  double part = sum - a;
  return (a - (sum - part)) + (b - part);
}

// In (1 + b)^x, an x as large as a Unix time magnifies the digits of b that the sum drops.
static void mind_dropped_digits(lua_dual *power, const lua_dual *base, double exponent, size_t partials) {
  double error = exponent * base->dropped / base->parts.value;
  if (!isfinite(error)) return;
  power->is_coarse |= fabs(error) > 1e-11;
  if (!power->shape.restores) return;
  power->parts.value *= exp(error);
  for (size_t k = 0; k < partials; k++) power->partials[k] *= exp(error);
}

bool jet_push_result(lua_State *L, operation op, const int operands[3]) {
  jet x[3] = {{0}};
  const lua_dual *leader = NULL, *first = NULL;
  bool is_coarse = false;
  int leader_index = 0;
  for (int i = 0; i < operations[op].arity; i++) {
    const lua_dual *operand = dual_test(L, operands[i]);
    if (!operand) {
      int is_number = 0;
      x[i].value = lua_tonumberx(L, operands[i], &is_number);
      if (!is_number) return false;
      continue;
    }
    if (!dual_is_jet(operand) || (leader && leader->tag != operand->tag)) return false;
    x[i] = jet_parts(operand);
    is_coarse |= operand->is_coarse;
    if (i == 0) first = operand;
    leader = operand;
    leader_index = operands[i];
  }
  if (!leader) return false;
  if (!operations[op].chain) {
    lua_pushnumber(L, operations[op].value(x[0].value, x[1].value, x[2].value));
    return true;
  }
  size_t variables = leader->shape.variables;
  lua_dual *z = push_untyped(L, leader->tag, leader->shape, leader->shape.order == 2 && jet_is_curved(op, x));
  z->parts.value = jet_apply(op, x, variables, z->partials, z->has_hessian ? z->partials + variables : NULL);
  z->is_coarse = is_coarse;
  if (op == OP_ADD || op == OP_SUB)
    z->dropped = dropped_by_sum(x[0].value, op == OP_ADD ? x[1].value : -x[1].value, z->parts.value);
  if (op == OP_POW && first)
    mind_dropped_digits(z, first, x[1].value, variables + (z->has_hessian ? jet_hessian_size(variables) : 0));
  lua_getmetatable(L, leader_index);
  lua_setmetatable(L, -2);
  return true;
}
