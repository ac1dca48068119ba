// mayer.native.matrix: the matrix type and its constructors.
#include "runtime/module.h"
#include "values/matrix_binding.h"

#include <string.h>

static const char type_name[] = "mayer.matrix";

lua_matrix *matrix_push(lua_State *L, size_t rows, size_t columns) {
  if (rows > MATRIX_MAX_ENTRIES || columns > MATRIX_MAX_ENTRIES || (rows > 0 && columns > MATRIX_MAX_ENTRIES / rows))
    binding_fail(L, "a %I x %I matrix is too large", (lua_Integer)rows, (lua_Integer)columns);
  size_t bytes = rows * columns * sizeof(double);
  lua_matrix *a = lua_newuserdatauv(L, sizeof *a + bytes, 0);
  a->rows = rows;
  a->columns = columns;
  memset(a->values, 0, bytes);
  binding_set_type(L, type_name, "mayer.native.matrix");
  return a;
}

lua_matrix *matrix_test(lua_State *L, int index) { return luaL_testudata(L, index, type_name); }

lua_matrix *matrix_check(lua_State *L, int index) {
  lua_matrix *a = matrix_test(L, index);
  if (a) return a;
  const char *hint = index == 1 ? "; methods take a colon, as in A:t()" : "";
  binding_fail(L, "expected a matrix of numbers, got %s%s", luaL_typename(L, index), hint);
}

matrix matrix_push_copy(lua_State *L, matrix a) {
  matrix copy = matrix_result(L, a.rows, a.columns);
  memcpy(copy.values, a.values, matrix_count(a) * sizeof(double));
  return copy;
}

matrix matrix_convert(lua_State *L, int index) {
  if (lua_istable(L, index)) {
    module_push_hook(L, "to_matrix");
    lua_pushvalue(L, index);
    lua_call(L, 1, 1);
    lua_replace(L, index);
  }
  return matrix_argument(L, index);
}

const char *matrix_push_shape(lua_State *L, matrix a) {
  return lua_pushfstring(L, "%I x %I", (lua_Integer)a.rows, (lua_Integer)a.columns);
}

void matrix_push_list(lua_State *L, const double *values, size_t count, size_t stride) {
  lua_createtable(L, (int)count, 0);
  for (size_t i = 0; i < count; i++) {
    lua_pushnumber(L, values[i * stride]);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
}

// Copies the table on top of the stack, if it is a list of exactly `count` numbers.
static bool read_list(lua_State *L, double *values, size_t count, size_t stride) {
  if (!lua_istable(L, -1) || lua_rawlen(L, -1) != count) return false;
  for (size_t i = 0; i < count; i++) {
    if (lua_rawgeti(L, -1, (lua_Integer)i + 1) != LUA_TNUMBER) return false;
    values[i * stride] = lua_tonumber(L, -1);
    lua_pop(L, 1);
  }
  return true;
}

// The matrix of a list of numbers or of equal rows of numbers; nil for any other value.
static int from_numbers(lua_State *L) {
  if (!lua_istable(L, 1) || lua_rawlen(L, 1) == 0) return 0;
  bool nested = lua_rawgeti(L, 1, 1) == LUA_TTABLE;
  matrix a = matrix_result(L, lua_rawlen(L, 1), nested ? lua_rawlen(L, -1) : 1);
  for (size_t i = 0; nested && i < a.rows; i++) {
    lua_rawgeti(L, 1, (lua_Integer)i + 1);
    if (!read_list(L, a.values + (a.columns > 0 ? i : 0), a.columns, a.rows)) return 0;
    lua_pop(L, 1);
  }
  if (nested) return 1;
  lua_pushvalue(L, 1);
  if (!read_list(L, a.values, a.rows, 1)) return 0;
  lua_pop(L, 1);
  return 1;
}

static int zeros(lua_State *L) {
  size_t rows = binding_check_size(L, 1, "the number of rows", MATRIX_MAX_ENTRIES);
  size_t columns = lua_isnoneornil(L, 2) ? 1 : binding_check_size(L, 2, "the number of columns", MATRIX_MAX_ENTRIES);
  matrix_push(L, rows, columns);
  return 1;
}

static int identity(lua_State *L) {
  size_t order = binding_check_size(L, 1, "the order of an identity matrix", MATRIX_MAX_ENTRIES);
  matrix_set_identity(matrix_result(L, order, order));
  return 1;
}

static int diagonal(lua_State *L) {
  matrix entries = matrix_convert(L, 1);
  if (matrix_shorter_side(entries) > 1)
    binding_fail(L, "matrix.diag takes a list or a vector, not a %s matrix; A:diag() gives a matrix's diagonal",
                 matrix_push_shape(L, entries));
  matrix a = matrix_result(L, matrix_count(entries), matrix_count(entries));
  for (size_t i = 0; i < a.rows; i++) *matrix_at(a, i, i) = entries.values[i];
  return 1;
}

static int is_matrix(lua_State *L) {
  lua_pushboolean(L, matrix_test(L, 1) != NULL);
  return 1;
}

static int to_text(lua_State *L) {
  matrix_check(L, 1);
  module_push_hook(L, "matrix_text");
  lua_pushvalue(L, 1);
  lua_call(L, 1, 1);
  return 1;
}

static int refuse_assignment(lua_State *L) { binding_fail(L, "a matrix is changed with A:set(i, j, value)"); }

int bind_matrix(lua_State *L) {
  static const luaL_Reg functions[] = {{"from_numbers", from_numbers},
                                       {"zeros", zeros},
                                       {"identity", identity},
                                       {"diag", diagonal},
                                       {"is", is_matrix},
                                       {NULL, NULL}};
  static const luaL_Reg protocol[] = {{"__tostring", to_text}, {"__newindex", refuse_assignment}, {NULL, NULL}};
  binding_new_type(L, type_name, matrix_operators, matrix_entry_methods);
  luaL_setfuncs(L, protocol, 0);
  lua_getfield(L, -1, "__index");
  luaL_setfuncs(L, matrix_algebra_methods, 0);
  luaL_newlib(L, functions);
  return 1;
}
