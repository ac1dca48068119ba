// mayer.native.arrow: sums over the rows into an arrow matrix, and the algebra of its blocks.
#include "engine/passes.h"
#include "values/column.h"
#include "values/matrix_binding.h"
#include "values/node.h"

#include "eval/arrow.h"
#include "matrix/block_diagonal.h"

enum { PLAN = 1, BINDINGS, ROWS, POINT, VARIABLES, PLACES, BLOCK, BORDER, VALUES_ONLY, COUNT, WORKSPACE };

// What the plan has bound to the gathered leaf on top of the stack; NULL if that is none of its own.
static const pass_input *input_of(lua_State *L, const pass *run) {
  const lua_node *leaf = node_test(L, -1);
  const program *code = &run->plan->code;
  for (size_t i = code->unknown_count; leaf && i < code->leaf_count; i++)
    if (code->leaves[i].gathered && code->leaves[i].node == leaf->id) return &run->inputs[i];
  return NULL;
}

static const arrow_variable *read_variables(lua_State *L, keeper *k, const pass *run, const arrow_shape *shape) {
  size_t count = run->plan->height - 1;
  luaL_argcheck(L, lua_istable(L, VARIABLES) && shape->block <= count, VARIABLES, "too few variables");
  arrow_variable *variables = keeper_memory(k, count, sizeof *variables);
  for (size_t i = 0; i < count; i++, lua_pop(L, 1)) {
    lua_rawgeti(L, VARIABLES, (lua_Integer)i + 1);
    variables[i] = (arrow_variable){input_of(L, run), lua_tonumber(L, -1)};
    bool fits = variables[i].positions || (lua_isnumber(L, -1) && i >= shape->block);
    luaL_argcheck(L, fits && (i < shape->block || shape->border > 0), VARIABLES, "a variable has no place");
  }
  return variables;
}

static void read_places(lua_State *L, keeper *k, arrow_shape *shape) {
  const lua_column *given = column_check(L, PLACES);
  shape->border =
      binding_check_size(L, BORDER, "the border's order", given->length < 1 << 15 ? given->length : 1 << 15);
  shape->inner = given->length - shape->border;
  shape->block = binding_check_size(L, BLOCK, "a block's order", shape->inner < 1 << 15 ? shape->inner : 1 << 15);
  luaL_argcheck(L, given->length < INT32_MAX, PLACES, "too many places");
  uint32_t *places = keeper_memory(k, given->length, sizeof *places);
  for (size_t i = 0; i < given->length; i++) {
    luaL_argcheck(L, given->values[i] >= 1 && given->values[i] <= (double)given->length, PLACES, "no such place");
    places[i] = (uint32_t)given->values[i] - 1;
  }
  shape->places = places;
}

// Pushes the means of `height` rows of a matrix of sums, from its row `first`.
static void push_means(lua_State *L, matrix sums, size_t first, size_t height, double count) {
  double *mean = matrix_result(L, height, sums.columns).values;
  for (size_t j = 0; j < sums.columns; j++)
    for (size_t i = first; i < first + height; i++) *mean++ = *matrix_at(sums, i, j) / count;
}

// Fresh memory is slow to touch, so the passes of a search hand on one workspace.
static double *workspace_of(lua_State *L, size_t size) {
  if (lua_isnil(L, WORKSPACE) || matrix_count(matrix_argument(L, WORKSPACE)) < size) {
    matrix_result(L, size, 1);
    lua_replace(L, WORKSPACE);
  }
  return matrix_argument(L, WORKSPACE).values;
}

// means(plan, bindings, rows, unknowns, variables, places, block, border, values only, count, workspace) gives a
// workspace for the next call, and the sums of eval/arrow.h over `count`: the second matrix, and of the first, the rows
// of the values, the blocks, the border and the gradient. Each variable is a position or a gathered leaf, and `places`
// counts from 1. Vectors are columns.
static int means(lua_State *L) {
  lua_settop(L, WORKSPACE);
  double count = luaL_checknumber(L, COUNT);
  keeper kept = keeper_open(L);
  pass run = passes_prepare(&kept, PLAN, BINDINGS, binding_check_size(L, ROWS, "the number of rows", SIZE_MAX));
  size_t order = run.plan->height;
  luaL_argcheck(L, order > 0 && order == run.plan->width, PLAN, "not square");
  arrow_shape shape = {.values_only = lua_toboolean(L, VALUES_ONLY)};
  read_places(L, &kept, &shape);
  shape.variables = read_variables(L, &kept, &run, &shape);
  const lua_column *point = column_check(L, POINT);
  luaL_argcheck(L, point->length >= run.plan->code.unknown_count, POINT, "too short");
  arrow_prepare(&run, &shape);
  double *result = workspace_of(L, arrow_size(&shape) + pass_workspace_size(&run, PASS_SUM) / sizeof *result + 1);
  run.workspace = result + arrow_size(&shape);
  double *dense = keeper_memory(&kept, order * order, sizeof *dense);
  if (!pass_arrow(&run, point->values, &shape, dense, result)) keeper_fail(&kept);
  matrix sums = {arrow_stride(&shape), shape.inner, result};
  size_t side = arrow_corner(&shape);
  lua_pushvalue(L, WORKSPACE);
  push_means(L, (matrix){side, side, result + matrix_count(sums)}, 0, side, count);
  push_means(L, sums, sums.rows - 1, 1, count);
  if (!shape.values_only) {
    push_means(L, sums, 0, shape.block, count);
    push_means(L, sums, shape.block, shape.border, count);
    push_means(L, sums, shape.block + shape.border, 1, count);
  }
  keeper_close(&kept);
  return shape.values_only ? 3 : 6;
}

static matrix check_blocks(lua_State *L, int index) {
  matrix blocks = matrix_argument(L, index);
  luaL_argcheck(L, blocks.rows > 0 && blocks.columns % blocks.rows == 0, index, "not a row of square blocks");
  return blocks;
}

// invert(blocks, vector added to the diagonal, tolerance) gives the inverses, and a table by a block's number that says
// "singular" or "indefinite" of each that has none.
static int invert(lua_State *L) {
  matrix blocks = check_blocks(L, 1), added = matrix_argument(L, 2);
  luaL_argcheck(L, matrix_count(added) >= blocks.columns, 2, "too short");
  double tolerance = luaL_checknumber(L, 3);
  size_t order = blocks.rows;
  matrix inverses = matrix_result(L, order, blocks.columns);
  lua_newtable(L);
  for (size_t first = 0; first < blocks.columns; first += order) {
    matrix block = {order, order, matrix_at(blocks, 0, first)}, inverse = {order, order, matrix_at(inverses, 0, first)};
    block_kind kind = block_invert(block, added.values + first, tolerance, inverse);
    if (kind == BLOCK_DEFINITE) continue;
    lua_pushstring(L, kind == BLOCK_SINGULAR ? "singular" : "indefinite");
    lua_rawseti(L, -2, (lua_Integer)(first / order) + 1);
  }
  return 2;
}

// multiply(a, blocks): a times the block diagonal matrix. Any further columns of a are passed over.
static int multiply(lua_State *L) {
  matrix a = matrix_argument(L, 1), blocks = check_blocks(L, 2);
  luaL_argcheck(L, a.columns >= blocks.columns, 1, "too narrow");
  block_diagonal_multiply(a, blocks, matrix_result(L, a.rows, blocks.columns));
  return 1;
}

// blocks_of(a, b, order): the blocks along the diagonal of a'b. Any further columns of b are passed over.
static int blocks_of(lua_State *L) {
  matrix a = matrix_argument(L, 1), b = matrix_argument(L, 2);
  luaL_argcheck(L, a.rows == b.rows && a.columns <= b.columns, 2, "not of the first one's shape");
  matrix_result(L, binding_check_size(L, 3, "a block's order", a.columns), a.columns);
  block_diagonal_of_product(a, b, check_blocks(L, -1));
  return 1;
}

// diagonal(blocks, corner): the diagonal of the blocks and then of a square matrix, as a column.
static int diagonal(lua_State *L) {
  matrix blocks = check_blocks(L, 1), corner = matrix_argument(L, 2);
  luaL_argcheck(L, corner.rows == corner.columns, 2, "not square");
  double *result = column_push(L, blocks.columns + corner.rows);
  for (size_t first = 0; first < blocks.columns; first += blocks.rows)
    for (size_t i = 0; i < blocks.rows; i++) *result++ = *matrix_at(blocks, i, first + i);
  for (size_t i = 0; i < corner.rows; i++) *result++ = *matrix_at(corner, i, i);
  return 1;
}

// totals(vector, length, count): a column of the sums of its first `count` runs of that length. It is a column or a
// matrix.
static int totals(lua_State *L) {
  const lua_column *column = column_test(L, 1);
  matrix vector = column ? (matrix){column->length, 1, (double *)column->values} : matrix_argument(L, 1);
  size_t length = binding_check_size(L, 2, "a run's length", matrix_count(vector));
  size_t count = binding_check_size(L, 3, "the number of runs", length > 0 ? matrix_count(vector) / length : 0);
  double *sums = column_push(L, count);
  for (size_t run = 0; run < count; run++) {
    sums[run] = vector.values[run * length];
    for (size_t i = 1; i < length; i++) sums[run] += vector.values[run * length + i];
  }
  return 1;
}

// add_sparse_product(result, a, rows, columns, entries) adds to `result` a times the matrix that has those entries.
static int add_sparse_product(lua_State *L) {
  matrix result = matrix_argument(L, 1), a = matrix_argument(L, 2), entries = matrix_argument(L, 5);
  const lua_column *rows = column_check(L, 3), *columns = column_check(L, 4);
  size_t count = matrix_count(entries);
  luaL_argcheck(L, a.rows == result.rows && rows->length == count && columns->length == count, 2, "the sizes differ");
  for (size_t k = 0; k < count; k++) {
    double row = rows->values[k], column = columns->values[k];
    luaL_argcheck(L, row >= 1 && row <= (double)a.columns && column >= 1 && column <= (double)result.columns, 3,
                  "no such entry");
    for (size_t i = 0; i < a.rows; i++)
      *matrix_at(result, i, (size_t)column - 1) += entries.values[k] * *matrix_at(a, i, (size_t)row - 1);
  }
  return 0;
}

int bind_arrow(lua_State *L) {
  static const luaL_Reg functions[] = {{"means", means},
                                       {"invert", invert},
                                       {"multiply", multiply},
                                       {"blocks_of", blocks_of},
                                       {"diagonal", diagonal},
                                       {"totals", totals},
                                       {"add_sparse_product", add_sparse_product},
                                       {NULL, NULL}};
  luaL_newlib(L, functions);
  return 1;
}
