#include "engine/passes.h"

#include "engine/units.h"
#include "runtime/binding.h"
#include "values/column.h"
#include "values/column_shares.h"
#include "values/host_function.h"
#include "values/matrix.h"
#include "values/node.h"

void keeper_fail(const keeper *k) {
  if (k->shared) sharing_fail(k->L, k->raised);
  if (k->raised) lua_error(k->L);
  binding_fail_pass(k->L);
}

typedef struct {
  keeper *keeper;
  lua_Integer function;
  const call_block *block;
  double *results;
} lua_callee;

// function(arguments, result, by) takes a matrix with one row a call, and gives a vector. It counts from 1.
static int call_lua_function(lua_State *L) {
  const lua_callee *callee = lua_touserdata(L, 1);
  const call_block *block = callee->block;
  double *arguments = matrix_push(L, block->rows, block->arity)->values;
  for (size_t j = 0; j < block->arity; j++)
    for (size_t row = 0; row < block->rows; row++) *arguments++ = call_argument(block, j, row);
  lua_pushinteger(L, (lua_Integer)block->result + 1);
  lua_createtable(L, (int)block->order, 0);
  for (size_t i = 0; i < block->order; i++) {
    lua_pushinteger(L, (lua_Integer)block->by[i] + 1);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  lua_call(L, 3, 1);
  const lua_matrix *results = matrix_check(L, -1);
  if (results->rows != block->rows || results->columns != 1) binding_fail(L, "the model must return numbers");
  memcpy(callee->results, results->values, block->rows * sizeof *callee->results);
  return 0;
}

static bool call_lua(void *user, const call_block *block, double *results) {
  lua_callee *callee = user;
  callee->block = block;
  callee->results = results;
  ranks *all = callee->keeper->shared ? binding_engine(callee->keeper->L)->ranks : NULL;
  if (all) all->alone++;
  bool done = keeper_protect(callee->keeper, call_lua_function, callee, callee->function);
  if (all) all->alone--;
  return done;
}

// Pops a leaf's value.
static bool bind_leaf(keeper *k, operation kind, size_t rows, const size_t *bounds, pass_input *input) {
  lua_State *L = k->L;
  if (kind == OP_SCALAR) {
    int is_number = 0;
    input->number = lua_tonumberx(L, -1, &is_number);
    lua_pop(L, 1);
    return is_number;
  }
  if (kind == OP_COLUMN) {
    const lua_column *column = bounds ? column_held(L, -1) : column_peek(L, -1);
    bool fits = column && column_rows(column) == rows;
    *input = (pass_input){.column = fits ? sharing_align(L, -1, bounds) : NULL, .picks = fits ? column->picks : NULL};
    keeper_keep(k);
    return fits;
  }
  if (!lua_isfunction(L, -1)) {
    bool bound = foreign_bind(L, -1, input);
    keeper_keep(k);
    return bound;
  }
  lua_callee *callee = keeper_memory(k, 1, sizeof *callee);
  *callee = (lua_callee){.keeper = k, .function = keeper_keep(k)};
  *input = (pass_input){.call = call_lua, .callee = callee};
  return k->calls_lua = true;
}

// Those of the first shared-out column that the plan reads.
static const size_t *find_bounds(lua_State *L, const plan *p, int owner, int bindings) {
  const column_share *share = NULL;
  int top = lua_gettop(L);
  for (size_t i = 0; i < p->code.leaf_count && !share; i++, lua_settop(L, top)) {
    if (p->code.leaves[i].kind != OP_COLUMN) continue;
    node_push(L, owner, p->code.leaves[i].node);
    lua_rawget(L, bindings);
    share = sharing_of(L, -1);
  }
  return share ? share->bounds : NULL;
}

// Pushes the units of the bindings, for a plan that ties rows.
static const lua_units *push_units(keeper *k, int bindings, size_t rows) {
  lua_State *L = k->L;
  if (lua_getfield(L, bindings, "units") == LUA_TFUNCTION) lua_call(L, 0, 1);
  const lua_units *found = luaL_testudata(L, -1, UNITS_TYPE);
  if (!found || found->rows_in_use != rows)
    binding_fail(L, "the model ties rows together, so it cannot run on rows taken out of their units");
  lua_pushvalue(L, -1);
  keeper_keep(k);
  return found;
}

// Replaces the column on top of the stack with its values in the rows of the units at `index`.
static void arrange_column(lua_State *L, int index, int owner, term leaf) {
  lua_getiuservalue(L, index, UNITS_ARRANGE);
  node_push(L, owner, leaf);
  lua_rotate(L, -3, -1);
  lua_call(L, 2, 1);
}

pass passes_prepare(keeper *k, int index, int bindings, size_t rows) {
  lua_State *L = k->L;
  bindings = lua_absindex(L, bindings);
  const plan *p = luaL_testudata(L, index, PLAN_TYPE);
  if (!p || !p->entries || !lua_istable(L, bindings)) binding_fail(L, "expected a compiled plan and its bindings");
  lua_pushvalue(L, index);
  lua_getiuservalue(L, -1, 1);
  lua_insert(L, -2);
  keeper_keep(k);
  int owner = lua_gettop(L);
  const engine *e = binding_engine(L);
  const lua_units *tied = p->code.ties ? push_units(k, bindings, rows) : NULL;
  int top = lua_gettop(L);
  const size_t *bounds = e->ranks ? find_bounds(L, p, owner, bindings) : NULL;
  pass_units units = tied ? tied->units : (pass_units){0};
  k->shared |= bounds != NULL;
  if (tied) units.is_shared = bounds != NULL, bounds = NULL, rows = tied->rows;
  pass_input *inputs = keeper_memory(k, p->code.leaf_count, sizeof *inputs);
  for (size_t i = 0; i < p->code.leaf_count; i++, lua_settop(L, top)) {
    const program_leaf *leaf = &p->code.leaves[i];
    if (leaf->unknown >= 0) continue;
    node_push(L, owner, leaf->node);
    if (lua_rawget(L, bindings) == LUA_TNIL && leaf->kind == OP_FUNCTION) {
      node_push_statics(L, owner);
      node_push(L, owner, leaf->node);
      lua_rawget(L, -2);
    }
    if (tied && leaf->kind == OP_COLUMN && !lua_isnil(L, -1)) arrange_column(L, top, owner, leaf->node);
    if (!bind_leaf(k, leaf->kind, rows, bounds, &inputs[i]))
      binding_fail(L, "a traced value of one fit was used in another");
  }
  lua_settop(L, owner - 1);
  if (bounds) rows = sharing_own_rows(L, bounds);
  return (pass){p, inputs, e, rows, .threads = k->calls_lua ? 1 : e->threads, .bounds = bounds, .units = units};
}

// Each rank evaluates its last `count` rows, or all if it has fewer. Joined in order, these hold what any rank wants.
const double *passes_rows_before(keeper *k, const pass *run, const double *unknowns, size_t count) {
  const ranks *all = run->engine->ranks;
  const program *code = &run->plan->code;
  size_t height = run->plan->height, *ends = keeper_memory(k, all->count + 1, sizeof *ends);
  ends[0] = 0;
  for (size_t r = 0; r < all->count; r++) {
    size_t held = run->bounds[r + 1] - run->bounds[r];
    ends[r + 1] = ends[r] + (held < count ? held : count);
  }
  pass tail = *run;
  tail.rows = ends[all->rank + 1] - ends[all->rank];
  tail.workspace = NULL;
  tail.workspace = keeper_memory(k, pass_workspace_size(&tail, PASS_ROWS), 1);
  pass_input *inputs = keeper_memory(k, code->leaf_count, sizeof *inputs);
  tail.inputs = memcpy(inputs, run->inputs, code->leaf_count * sizeof *inputs);
  for (size_t i = 0; i < code->leaf_count; i++)
    if (code->leaves[i].kind == OP_COLUMN) inputs[i].column += run->rows - tail.rows;
  double **columns = keeper_memory(k, height, sizeof(double *));
  for (size_t j = 0; j < height; j++) columns[j] = keeper_memory(k, tail.rows, sizeof(double));
  size_t total = (count + ends[all->count]) * height;
  double *padded = memset(keeper_memory(k, total, sizeof *padded), 0, total * sizeof *padded);
  if (!pass_rows(&tail, unknowns, columns)) keeper_fail(k);
  for (size_t i = 0; i < tail.rows; i++)
    for (size_t j = 0; j < height; j++) padded[(count + ends[all->rank] + i) * height + j] = columns[j][i];
  all->gather(ranks_purpose("rows before", count), padded + count * height, ends, height * sizeof *padded);
  return padded + ends[all->rank] * height;
}
