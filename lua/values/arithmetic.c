#include "values/arithmetic.h"

#include "runtime/binding.h"
#include "runtime/module.h"
#include "values/column.h"
#include "values/column_shares.h"
#include "values/dual.h"
#include "values/jet.h"
#include "values/matrix.h"
#include "values/node.h"

#include "eval/kernels.h"

// In order of precedence: the highest kind among the operands does the work.
typedef enum { NUMBER, COLUMN, NODE, DUAL, MATRIX, TABLE } kind;

const char *arithmetic_type_name(lua_State *L, int index) {
  if (lua_isnoneornil(L, index)) return "nil";
  index = lua_absindex(L, index);
  bool named = luaL_getmetafield(L, index, "__name") == LUA_TSTRING;
  return lua_pushfstring(L, "a %s", named ? lua_tostring(L, -1) : luaL_typename(L, index));
}

static kind kind_of(lua_State *L, operation op, int index) {
  if (lua_isnumber(L, index)) return NUMBER;
  if (node_test(L, index)) return NODE;
  if (dual_test(L, index)) return DUAL;
  if (column_held(L, index)) return COLUMN;
  if (matrix_test(L, index)) return MATRIX;
  if (luaL_getmetafield(L, index, "__each") == LUA_TNIL)
    binding_fail(L, "%s needs a number, not %s", operations[op].name, arithmetic_type_name(L, index));
  lua_pop(L, 1);
  return TABLE;
}

static void apply_to_nodes(lua_State *L, operation op, const int operands[3], int leader) {
  graph *g = node_push_owner(L, leader);
  term x[3] = {GRAPH_ZERO, GRAPH_ZERO, GRAPH_ZERO};
  for (int i = 0; i < operations[op].arity; i++)
    x[i] = lua_isnumber(L, operands[i]) ? graph_constant(g, lua_tonumber(L, operands[i]))
                                        : node_to_term(L, g, operands[i]);
  node_push(L, -1, op == OP_TIMES ? graph_times(g, x[0], x[1]) : graph_apply(g, op, x[0], x[1], x[2]));
  lua_remove(L, -2);
}

// Each operand is a list of numbers, or one number with a step of 0.
typedef struct {
  double number;
  const double *values;
  size_t step;
} spread;

// The portable kernels round just as the scalar rules do.
static void fill(double *out, size_t count, operation op, const spread x[3]) {
  kernel run = kernels_portable.operations[op];
  size_t done = run ? count - count % KERNEL_STEP : 0;
  unsigned uniform = (unsigned)((1 - x[0].step) | (1 - x[1].step) << 1 | (1 - x[2].step) << 2);
  if (done > 0) run(out, (const double *[]){x[0].values, x[1].values, x[2].values}, uniform, done);
  for (size_t t = done; t < count; t++)
    out[t] = operations[op].value(x[0].values[t * x[0].step], x[1].values[t * x[1].step], x[2].values[t * x[2].step]);
}

static void read_numbers(lua_State *L, operation op, const int operands[3], spread x[3]) {
  for (int i = 0; i < 3; i++)
    x[i] = (spread){i < operations[op].arity ? lua_tonumber(L, operands[i]) : 0, &x[i].number, 0};
}

static void apply_to_columns(lua_State *L, operation op, const int operands[3], int leader) {
  size_t length = column_rows(column_held(L, leader));
  const column_share *share = NULL;
  spread x[3];
  read_numbers(L, op, operands, x);
  for (int i = 0; i < operations[op].arity && !share; i++) share = sharing_of(L, operands[i]);
  for (int i = 0; i < operations[op].arity; i++) {
    const lua_column *column = column_held(L, operands[i]);
    if (!column) continue;
    if (column->text) binding_fail(L, "arithmetic needs numbers, but the column holds text");
    if (column_rows(column) != length)
      binding_fail(L, "cannot combine columns of %I and %I rows", (lua_Integer)length,
                   (lua_Integer)column_rows(column));
    x[i] = (spread){0, sharing_align(L, operands[i], share ? share->bounds : NULL), 1};
  }
  if (share) length = sharing_own_rows(L, share->bounds);
  fill(column_push(L, length), length, op, x);
  if (share) sharing_mark(L, share->bounds, ranks_purpose(operations[op].name, share->lineage));
}

// Entry by entry, where the operands are numbers and matrices of one shape.
static bool apply_to_matrices(lua_State *L, operation op, const int operands[3], int leader) {
  const lua_matrix *shape = matrix_check(L, leader);
  spread x[3];
  read_numbers(L, op, operands, x);
  for (int i = 0; i < operations[op].arity; i++) {
    const lua_matrix *a = matrix_test(L, operands[i]);
    if (a ? a->rows != shape->rows || a->columns != shape->columns : !lua_isnumber(L, operands[i])) return false;
    if (a) x[i] = (spread){0, a->values, 1};
  }
  fill(matrix_push(L, shape->rows, shape->columns)->values, shape->rows * shape->columns, op, x);
  return true;
}

static void apply_to_generic_matrices(lua_State *L, operation op, const int operands[3]) {
  module_push_hook(L, "traced_matrix_each");
  arithmetic_push_function(L, op);
  for (int i = 0; i < operations[op].arity; i++) lua_pushvalue(L, operands[i]);
  lua_call(L, 1 + operations[op].arity, 1);
}

static lua_Integer highest_tag(lua_State *L, operation op, const int operands[3]) {
  lua_Integer tag = 0;
  for (int i = 0; i < operations[op].arity; i++) {
    const lua_dual *x = dual_test(L, operands[i]);
    if (x && x->tag > tag) tag = x->tag;
  }
  return tag;
}

void arithmetic_apply(lua_State *L, operation op, const int operands[3]) {
  luaL_checkstack(L, LUA_MINSTACK, NULL);
  kind highest = NUMBER;
  int leader = 0;
  for (int i = 0; i < operations[op].arity; i++) {
    kind found = kind_of(L, op, operands[i]);
    if (found > highest) highest = found, leader = operands[i];
  }
  if (highest == NUMBER) {
    spread x[3];
    read_numbers(L, op, operands, x);
    lua_pushnumber(L, operations[op].value(x[0].number, x[1].number, x[2].number));
  } else if (highest == COLUMN) {
    apply_to_columns(L, op, operands, leader);
  } else if (highest == NODE) {
    apply_to_nodes(L, op, operands, leader);
  } else if (highest == DUAL) {
    dual_push_result(L, op, operands, highest_tag(L, op, operands));
  } else if (highest == TABLE || !apply_to_matrices(L, op, operands, leader)) {
    apply_to_generic_matrices(L, op, operands);
  }
}

static operation bound_operation(lua_State *L) { return (operation)lua_tointeger(L, lua_upvalueindex(1)); }

static int call_function(lua_State *L) {
  operation op = bound_operation(L);
  int arity = operations[op].arity;
  if (lua_gettop(L) != arity)
    binding_fail(L, "%s takes %d argument%s, not %d", operations[op].name, arity, arity > 1 ? "s" : "", lua_gettop(L));
  if (!jet_push_result(L, op, (int[]){1, 2, 3})) arithmetic_apply(L, op, (int[]){1, 2, 3});
  return 1;
}

void arithmetic_push_function(lua_State *L, operation op) {
  lua_pushinteger(L, op);
  lua_pushcclosure(L, call_function, 1);
}

// As a plain number does, ours let an operand of another type do the work. Upvalue 2 is the event's name.
static bool defer(lua_State *L) {
  lua_settop(L, 2);
  bool other = lua_istable(L, 2) || matrix_test(L, 2);
  if (!other || luaL_getmetafield(L, 2, lua_tostring(L, lua_upvalueindex(2))) == LUA_TNIL) return false;
  lua_insert(L, 1);
  lua_call(L, 2, 1);
  return true;
}

static int call_operator(lua_State *L) {
  operation op = bound_operation(L);
  const int operands[3] = {1, 2, 0};
  if (!jet_push_result(L, op, operands) && !defer(L)) arithmetic_apply(L, op, operands);
  return 1;
}

static int floor_divide(lua_State *L) {
  if (defer(L)) return 1;
  arithmetic_apply(L, OP_DIV, (int[]){1, 2, 0});
  arithmetic_apply(L, OP_FLOOR, (int[]){3, 0, 0});
  return 1;
}

void arithmetic_install(lua_State *L) {
  static const struct {
    const char *event;
    operation op;
  } events[] = {{"__add", OP_ADD}, {"__sub", OP_SUB}, {"__mul", OP_MUL}, {"__div", OP_DIV},
                {"__pow", OP_POW}, {"__mod", OP_MOD}, {"__unm", OP_NEG}, {"__idiv", OP_FLOOR}};
  for (size_t i = 0; i < sizeof events / sizeof *events; i++) {
    lua_pushinteger(L, events[i].op);
    lua_pushstring(L, events[i].event);
    lua_pushcclosure(L, events[i].op == OP_FLOOR ? floor_divide : call_operator, 2);
    lua_setfield(L, -2, events[i].event);
  }
}
