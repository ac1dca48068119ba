// mayer.native.sweep: runs a Lua function on each row of a matrix of arguments, on plain numbers or on jets.
// The fields of a task are described in the library, as the class SweepTask.
#include "runtime/binding.h"
#include "values/jet.h"
#include "values/matrix.h"

#include <math.h>
#include <string.h>

// Places on the stack.
enum { TASK = 1, ARGUMENTS, VARIABLES, KEYS, LEVELS, ROW_TYPE, PREPARE, OTHERWISE, RUN };

enum { MOST_VALUES = 1 << 20 };

typedef struct {
  lua_State *L;
  const lua_matrix *arguments;
  size_t inputs, results;
  size_t *variable_of; // for each argument, its number among the variables from 1, or 0
  lua_Integer tag;
  jet_shape shape;
  lua_matrix *out; // for each result, a column of values, and then one for each partial
  bool is_coarse;  // whether any result is
} sweep;

static double argument(const sweep *s, size_t row, size_t j) {
  return s->arguments->values[j * s->arguments->rows + row];
}

static void push_argument(const sweep *s, size_t row, size_t j) {
  if (s->variable_of[j] > 0)
    jet_push_variable(s->L, s->tag, s->shape, s->variable_of[j] - 1, argument(s, row, j));
  else
    lua_pushnumber(s->L, argument(s, row, j));
}

static bool has_same_inputs(const sweep *s, size_t row, size_t other) {
  for (size_t j = 0; j < s->inputs; j++) {
    double a = argument(s, row, j), b = argument(s, other, j);
    if (a != b || signbit(a) != signbit(b)) return false;
  }
  return true;
}

static void prepare(const sweep *s, size_t row) {
  lua_pushvalue(s->L, PREPARE);
  lua_createtable(s->L, (int)s->inputs, 0);
  for (size_t j = 0; j < s->inputs; j++) {
    push_argument(s, row, j);
    lua_rawseti(s->L, -2, (lua_Integer)j + 1);
  }
  lua_call(s->L, 1, 1);
  lua_replace(s->L, RUN);
}

// Returns false if a column is missing in the row. The last argument, which is the row's number, may be NaN.
static bool push_row(const sweep *s, size_t row) {
  lua_State *L = s->L;
  size_t end = s->arguments->columns;
  lua_createtable(L, 0, (int)(end - s->inputs));
  for (size_t j = s->inputs; j < end; j++) {
    double value = argument(s, row, j);
    if (isnan(value) && j + 1 < end) return false;
    lua_rawgeti(L, KEYS, (lua_Integer)(j - s->inputs) + 1);
    if (lua_rawgeti(L, LEVELS, (lua_Integer)(j - s->inputs) + 1) == LUA_TTABLE) {
      lua_pushnumber(L, value);
      if (lua_rawget(L, -2) == LUA_TNIL) return false;
      lua_replace(L, -2);
    } else {
      lua_pop(L, 1);
      push_argument(s, row, j);
    }
    lua_rawset(L, -3);
  }
  lua_pushvalue(L, ROW_TYPE);
  lua_setmetatable(L, -2);
  return true;
}

static size_t partial_count(jet_shape shape) {
  return shape.variables + (shape.order == 2 ? jet_hessian_size(shape.variables) : 0);
}

// Stores the values on the stack from `first` on, if each result is there as a number or a jet of this sweep.
static bool store(sweep *s, size_t row, int first) {
  lua_State *L = s->L;
  if (lua_gettop(L) - first + 1 != (int)s->results) return false;
  size_t rows = s->out->rows, variables = s->shape.variables;
  for (size_t k = 0; k < s->results; k++) {
    double *out = s->out->values + k * (1 + partial_count(s->shape)) * rows + row;
    int index = first + (int)k;
    if (lua_type(L, index) == LUA_TNUMBER) {
      *out = lua_tonumber(L, index);
      continue;
    }
    const lua_dual *x = dual_test(L, index);
    if (!x || !dual_is_jet(x) || x->tag != s->tag) return false;
    *out = x->parts.value;
    s->is_coarse |= x->is_coarse;
    size_t count = x->has_hessian ? partial_count(s->shape) : variables;
    for (size_t i = 0; i < count; i++) out[(1 + i) * rows] = x->partials[i];
  }
  return true;
}

static bool run_row(sweep *s, size_t row) {
  lua_State *L = s->L;
  lua_pushvalue(L, OTHERWISE);
  lua_pushboolean(L, false);
  int done = lua_gettop(L);
  lua_pushvalue(L, RUN);
  if (!push_row(s, row)) {
    lua_settop(L, done);
  } else if (lua_pcall(L, 1, LUA_MULTRET, 0) == LUA_OK) {
    luaL_checkstack(L, LUA_MINSTACK, NULL);
    if (store(s, row, done + 1)) return true;
    lua_pushboolean(L, true);
    lua_replace(L, done);
  }
  lua_call(L, lua_gettop(L) - done + 1, LUA_MULTRET);
  luaL_checkstack(L, LUA_MINSTACK, NULL);
  return store(s, row, done - 1);
}

static size_t size_field(lua_State *L, const char *name, size_t limit) {
  lua_getfield(L, TASK, name);
  size_t size = binding_check_size(L, -1, name, limit);
  lua_pop(L, 1);
  return size;
}

static void read_variables(sweep *s) {
  lua_State *L = s->L;
  size_t arity = s->arguments->columns;
  s->variable_of = memset(binding_scratch(L, arity, sizeof(size_t)), 0, arity * sizeof(size_t));
  s->shape.variables = s->shape.order > 0 ? (uint32_t)lua_rawlen(L, VARIABLES) : 0;
  for (size_t i = 1; i <= s->shape.variables; i++, lua_pop(L, 1)) {
    lua_rawgeti(L, VARIABLES, (lua_Integer)i);
    size_t position = binding_check_size(L, -1, "an argument's number", arity);
    if (position > 0) s->variable_of[position - 1] = i;
  }
}

// run(task, arguments, variables, order, backwards, restores) gives the matrix of results, the list of rows that have
// none, and whether a power has magnified dropped digits.
static int run(lua_State *L) {
  luaL_checktype(L, TASK, LUA_TTABLE);
  luaL_checktype(L, VARIABLES, LUA_TTABLE);
  sweep s = {
      .L = L, .arguments = matrix_check(L, ARGUMENTS), .shape.order = (uint8_t)binding_check_size(L, 4, "order", 2)};
  bool backwards = lua_toboolean(L, 5);
  s.shape.restores = lua_toboolean(L, 6);
  lua_settop(L, VARIABLES);
  static const char *const fields[] = {"keys", "levels", "row_type", "prepare", "otherwise"};
  for (int place = KEYS; place <= OTHERWISE; place++) {
    lua_getfield(L, TASK, fields[place - KEYS]);
    luaL_checktype(L, place, place < PREPARE ? LUA_TTABLE : LUA_TFUNCTION);
  }
  lua_settop(L, RUN);
  luaL_checkstack(L, 2 * LUA_MINSTACK, NULL);
  s.inputs = size_field(L, "inputs", s.arguments->columns);
  s.results = size_field(L, "results", MOST_VALUES);
  s.tag = dual_fresh_tag(L);
  read_variables(&s);
  size_t rows = s.arguments->rows;
  s.out = matrix_push(L, rows, s.results * (1 + partial_count(s.shape)));
  lua_newtable(L);
  int failures = lua_gettop(L);
  for (size_t step = 0; step < rows; step++, lua_settop(L, failures)) {
    size_t row = backwards ? rows - 1 - step : step;
    if (step == 0 || !has_same_inputs(&s, row, backwards ? row + 1 : row - 1)) prepare(&s, row);
    if (run_row(&s, row)) continue;
    lua_pushinteger(L, (lua_Integer)row + 1);
    lua_rawseti(L, failures, (lua_Integer)lua_rawlen(L, failures) + 1);
  }
  lua_pushboolean(L, s.is_coarse);
  return 3;
}

// same(a, b): whether two matrices have the same bits, and so also where they hold NaN.
static int same(lua_State *L) {
  const lua_matrix *a = matrix_check(L, 1), *b = matrix_check(L, 2);
  lua_pushboolean(L, a->rows == b->rows && a->columns == b->columns &&
                         memcmp((const void *)a->values, b->values, a->rows * a->columns * sizeof(double)) == 0);
  return 1;
}

int bind_sweep(lua_State *L) {
  static const luaL_Reg functions[] = {{"run", run}, {"same", same}, {NULL, NULL}};
  luaL_newlib(L, functions);
  return 1;
}
