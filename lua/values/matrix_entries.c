// The methods that read, write and rearrange a matrix's entries.
#include "values/matrix_binding.h"

#include <string.h>

static lua_Integer check_whole(lua_State *L, int index, const char *what) {
  int whole = 0;
  lua_Integer value = lua_type(L, index) == LUA_TNUMBER ? lua_tointegerx(L, index, &whole) : 0;
  if (whole) return value;
  const char *given = lua_isnone(L, index) ? "nothing" : luaL_tolstring(L, index, NULL);
  binding_fail(L, "a %s of a matrix is named by a whole number, not %s", what, given);
}

static double check_entry(lua_State *L, int index) {
  if (lua_type(L, index) != LUA_TNUMBER)
    binding_fail(L, "an entry of this matrix must be a number, got %s", luaL_typename(L, index));
  return lua_tonumber(L, index);
}

// Counts from 0.
static size_t check_position(lua_State *L, int index, const char *what, size_t count, matrix a) {
  lua_Integer position = check_whole(L, index, what);
  if (position < 1 || (lua_Unsigned)position > count)
    binding_fail(L, "%s %I is outside a %s matrix", what, position, matrix_push_shape(L, a));
  return (size_t)position - 1;
}

static double *check_cell(lua_State *L, bool has_column) {
  matrix a = matrix_argument(L, 1);
  size_t row = check_position(L, 2, "row", a.rows, a);
  if (!has_column && a.columns == 0) binding_fail(L, "column 1 is outside a %s matrix", matrix_push_shape(L, a));
  return matrix_at(a, row, has_column ? check_position(L, 3, "column", a.columns, a) : 0);
}

static int get(lua_State *L) {
  lua_pushnumber(L, *check_cell(L, !lua_isnoneornil(L, 3)));
  return 1;
}

// A:set(i, j, value), or A:set(i, value) in the first column.
static int set(lua_State *L) {
  bool has_column = lua_gettop(L) > 3;
  double *cell = check_cell(L, has_column);
  *cell = check_entry(L, has_column ? 4 : 3);
  lua_settop(L, 1);
  return 1;
}

static int shape(lua_State *L) {
  matrix a = matrix_argument(L, 1);
  lua_pushinteger(L, (lua_Integer)a.rows);
  lua_pushinteger(L, (lua_Integer)a.columns);
  return 2;
}

static int copy(lua_State *L) {
  matrix_push_copy(L, matrix_argument(L, 1));
  return 1;
}

static int transpose(lua_State *L) {
  matrix a = matrix_argument(L, 1);
  matrix_transpose(a, matrix_result(L, a.columns, a.rows));
  return 1;
}

static int reshape(lua_State *L) {
  matrix a = matrix_argument(L, 1);
  size_t rows = binding_check_size(L, 2, "the number of rows", MATRIX_MAX_ENTRIES);
  matrix result = {rows, binding_check_size(L, 3, "the number of columns", MATRIX_MAX_ENTRIES), a.values};
  if (matrix_count(result) != matrix_count(a)) {
    const char *old = matrix_push_shape(L, a);
    binding_fail(L, "cannot reshape a %s matrix to %s", old, matrix_push_shape(L, result));
  }
  matrix_push_copy(L, result);
  return 1;
}

typedef struct {
  size_t first, count;
} range;

static range check_range(lua_State *L, int index, const char *what, size_t count, matrix a) {
  lua_Integer first = lua_isnoneornil(L, index) ? 1 : check_whole(L, index, what);
  lua_Integer last = lua_isnoneornil(L, index + 1) ? (lua_Integer)count : check_whole(L, index + 1, what);
  if (first < 1 || last < 0 || last > (lua_Integer)count || first - 1 > (lua_Integer)count)
    binding_fail(L, "%ss %I to %I are outside a %s matrix", what, first, last, matrix_push_shape(L, a));
  return (range){(size_t)first - 1, last < first ? 0 : (size_t)(last - first + 1)};
}

static int push_block(lua_State *L, matrix a, range rows, range columns) {
  matrix block = matrix_result(L, rows.count, columns.count);
  for (size_t j = 0; block.rows > 0 && j < block.columns; j++)
    memcpy(matrix_at(block, 0, j), matrix_at(a, rows.first, columns.first + j), block.rows * sizeof(double));
  return 1;
}

static int slice(lua_State *L) {
  matrix a = matrix_argument(L, 1);
  range rows = check_range(L, 2, "row", a.rows, a);
  return push_block(L, a, rows, check_range(L, 4, "column", a.columns, a));
}

static int one_row(lua_State *L) {
  matrix a = matrix_argument(L, 1);
  return push_block(L, a, (range){check_position(L, 2, "row", a.rows, a), 1}, (range){0, a.columns});
}

static int one_column(lua_State *L) {
  matrix a = matrix_argument(L, 1);
  return push_block(L, a, (range){0, a.rows}, (range){check_position(L, 2, "column", a.columns, a), 1});
}

// The positions in a list, whose length replaces *count; NULL for nil, which stands for all.
static size_t *check_positions(lua_State *L, int index, const char *what, size_t *count, matrix a) {
  if (lua_isnil(L, index)) return NULL;
  if (!lua_istable(L, index)) binding_fail(L, "take needs a list of %ss or nil, got %s", what, luaL_typename(L, index));
  size_t length = lua_rawlen(L, index), *positions = binding_scratch(L, length, sizeof *positions);
  for (size_t i = 0; i < length; i++) {
    lua_rawgeti(L, index, (lua_Integer)i + 1);
    positions[i] = check_position(L, -1, what, *count, a);
    lua_pop(L, 1);
  }
  *count = length;
  return positions;
}

static int take(lua_State *L) {
  matrix a = matrix_argument(L, 1);
  lua_settop(L, 3);
  size_t height = a.rows, width = a.columns;
  const size_t *rows = check_positions(L, 2, "row", &height, a), *columns = check_positions(L, 3, "column", &width, a);
  matrix result = matrix_result(L, height, width);
  for (size_t j = 0; height > 0 && j < width; j++)
    for (size_t i = 0; i < height; i++)
      *matrix_at(result, i, j) = *matrix_at(a, rows ? rows[i] : i, columns ? columns[j] : j);
  return 1;
}

static int put(lua_State *L) {
  matrix a = matrix_argument(L, 1), block = matrix_convert(L, 4);
  lua_Integer row = check_whole(L, 2, "row"), column = check_whole(L, 3, "column");
  if (row < 1 || column < 1 || (size_t)row - 1 + block.rows > a.rows ||
      (size_t)column - 1 + block.columns > a.columns) {
    const char *size = matrix_push_shape(L, block);
    binding_fail(L, "a %s block at (%I, %I) does not fit in a %s matrix", size, row, column, matrix_push_shape(L, a));
  }
  for (size_t j = 0; block.rows > 0 && j < block.columns; j++)
    memmove(matrix_at(a, (size_t)row - 1, (size_t)column - 1 + j), matrix_at(block, 0, j), block.rows * sizeof(double));
  lua_settop(L, 1);
  return 1;
}

static int diagonal(lua_State *L) {
  matrix a = matrix_argument(L, 1);
  matrix_push_list(L, a.values, matrix_shorter_side(a), a.rows + 1);
  return 1;
}

static int list(lua_State *L) {
  matrix a = matrix_argument(L, 1);
  matrix_push_list(L, a.values, matrix_count(a), 1);
  return 1;
}

static int nested_rows(lua_State *L) {
  matrix a = matrix_argument(L, 1);
  lua_createtable(L, (int)a.rows, 0);
  for (size_t i = 0; i < a.rows; i++) {
    matrix_push_list(L, a.values + (a.columns > 0 ? i : 0), a.columns, a.rows);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  return 1;
}

static int map(lua_State *L) {
  matrix a = matrix_argument(L, 1);
  if (!lua_isfunction(L, 2)) binding_fail(L, "map needs a function, got %s", luaL_typename(L, 2));
  matrix result = matrix_result(L, a.rows, a.columns);
  for (size_t i = 0; i < matrix_count(a); i++) {
    lua_pushvalue(L, 2);
    lua_pushnumber(L, a.values[i]);
    lua_call(L, 1, 1);
    result.values[i] = check_entry(L, -1);
    lua_pop(L, 1);
  }
  return 1;
}

static double factor_at(lua_State *L, int index, const lua_matrix *vector, size_t position) {
  if (vector) return vector->values[position];
  lua_rawgeti(L, index, (lua_Integer)position + 1);
  double factor = check_entry(L, -1);
  lua_pop(L, 1);
  return factor;
}

static void scale_lines(lua_State *L, int index, matrix a, bool by_row) {
  if (lua_isnil(L, index)) return;
  const lua_matrix *vector = lua_istable(L, index) ? NULL : matrix_check(L, index);
  size_t count = by_row ? a.rows : a.columns, given = vector ? vector->rows * vector->columns : lua_rawlen(L, index);
  if (given != count)
    binding_fail(L, "cannot scale the %s of a %s matrix by %I factors", by_row ? "rows" : "columns",
                 matrix_push_shape(L, a), (lua_Integer)given);
  for (size_t line = 0; line < count; line++) {
    double factor = factor_at(L, index, vector, line);
    for (size_t k = 0; k < (by_row ? a.columns : a.rows); k++)
      *(by_row ? matrix_at(a, line, k) : matrix_at(a, k, line)) *= factor;
  }
}

static int scale(lua_State *L) {
  lua_settop(L, 3);
  matrix result = matrix_push_copy(L, matrix_argument(L, 1));
  scale_lines(L, 2, result, true);
  scale_lines(L, 3, result, false);
  return 1;
}

const luaL_Reg matrix_entry_methods[] = {
    {"get", get},         {"set", set},     {"shape", shape},   {"copy", copy},         {"t", transpose},
    {"reshape", reshape}, {"slice", slice}, {"row", one_row},   {"column", one_column}, {"take", take},
    {"put", put},         {"list", list},   {"diag", diagonal}, {"rows", nested_rows},  {"map", map},
    {"scale", scale},     {NULL, NULL}};
