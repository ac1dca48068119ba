// mayer.native.plan: compiles sums of outer products, and runs them over the rows.
#include "engine/passes.h"
#include "runtime/binding.h"
#include "values/column.h"
#include "values/column_shares.h"
#include "values/matrix.h"
#include "values/node.h"

#include "data/summary.h"

#include <math.h>

enum { GRAPH = 1, HEIGHT, WIDTH, TERMS, UNKNOWNS };
enum { LONGEST_SIDE = 1 << 24 };

static int free_plan(lua_State *L) {
  plan_free(luaL_checkudata(L, 1, PLAN_TYPE), binding_engine(L));
  return 0;
}

typedef struct {
  plan_entry *entries; // NULL while counting
  size_t count, capacity;
} entry_list;

// Reads the field `name` of the term on top of the stack: a list, placed after the field `offset`, less its zeros.
static plan_span read_side(lua_State *L, graph *g, const char *name, const char *offset, size_t limit,
                           entry_list *list) {
  plan_span span = {list->count, 0};
  size_t before = lua_getfield(L, -1, offset) == LUA_TNIL ? 0 : binding_check_size(L, -1, offset, limit);
  if (lua_getfield(L, -2, name) != LUA_TTABLE) binding_fail(L, "a term's %s must be a list", name);
  size_t length = lua_rawlen(L, -1);
  if (length > limit - before) binding_fail(L, "a term does not fit in its matrix");
  for (size_t i = 0; i < length; i++, lua_pop(L, 1)) {
    lua_rawgeti(L, -1, (lua_Integer)i + 1);
    term node = node_to_term(L, g, -1);
    if (node == GRAPH_ZERO) continue;
    if (list->entries && list->count == list->capacity) binding_fail(L, "the terms changed while they were read");
    if (list->entries) list->entries[list->count] = (plan_entry){.node = node, .position = (uint32_t)(before + i)};
    list->count++, span.count++;
  }
  lua_pop(L, 2);
  return span;
}

static void read_terms(lua_State *L, graph *g, const plan_request *request, plan_term *terms, entry_list *list) {
  size_t shorter = request->height < request->width ? request->height : request->width;
  for (size_t i = 0; i < request->term_count; i++, lua_pop(L, 1)) {
    if (lua_rawgeti(L, TERMS, (lua_Integer)i + 1) != LUA_TTABLE) binding_fail(L, "a term must be a table");
    plan_term *t = &terms[i];
    *t = (plan_term){.symmetric = lua_getfield(L, -1, "right") == LUA_TNIL};
    lua_pop(L, 1);
    t->sides[0] = read_side(L, g, "left", "row", t->symmetric ? shorter : request->height, list);
    t->sides[1] = t->symmetric ? t->sides[0] : read_side(L, g, "right", "column", request->width, list);
  }
}

// compile(graph, height, width, terms, unknowns). A term is {left =, right =, row =, column =}; without `right`
// it is symmetric. `row` and `column` are offsets.
static int compile(lua_State *L) {
  graph *g = node_check_graph(L, GRAPH);
  luaL_checktype(L, TERMS, LUA_TTABLE);
  plan_request request = {.height = binding_check_size(L, HEIGHT, "a height", LONGEST_SIDE),
                          .width = binding_check_size(L, WIDTH, "a width", LONGEST_SIDE),
                          .term_count = lua_rawlen(L, TERMS)};
  request.unknowns = node_to_terms(L, g, UNKNOWNS, &request.unknown_count);
  plan_term *terms = binding_scratch(L, request.term_count, sizeof *terms);
  entry_list list = {0};
  read_terms(L, g, &request, terms, &list);
  list = (entry_list){binding_scratch(L, list.count, sizeof *list.entries), 0, list.count};
  read_terms(L, g, &request, terms, &list);
  request.terms = terms, request.entries = list.entries, request.entry_count = list.count;
  plan *p = lua_newuserdatauv(L, sizeof *p, 1);
  *p = (plan){0};
  luaL_setmetatable(L, PLAN_TYPE);
  lua_pushvalue(L, GRAPH);
  lua_setiuservalue(L, -2, 1);
  if (!plan_compile(p, node_check_graph(L, GRAPH), &request, kernels_best())) node_fail(L, g);
  return 1;
}

// Every pass takes (plan, bindings, rows, unknowns), and two take more.
enum { PLAN = 1, BINDINGS, ROWS, POINT, FIFTH, SIXTH };

typedef struct {
  keeper kept;
  pass run;
  const double *point;
} job;

static const plan *prepare(lua_State *L, job *j, pass_kind kind) {
  lua_settop(L, SIXTH);
  j->kept = keeper_open(L);
  j->run = passes_prepare(&j->kept, PLAN, BINDINGS, binding_check_size(L, ROWS, "the number of rows", SIZE_MAX));
  const plan *p = j->run.plan;
  if (kind == PASS_ROWS && p->term_count != 1) binding_fail(L, "rows come from a plan of one term");
  if (kind == PASS_FACTOR && p->height != p->width) binding_fail(L, "only a square plan has a factor");
  j->point = keeper_numbers(&j->kept, POINT, p->code.unknown_count);
  j->run.workspace = keeper_memory(&j->kept, pass_workspace_size(&j->run, kind), 1);
  return p;
}

static int finish(const job *j, bool done) {
  if (!done) keeper_fail(&j->kept);
  keeper_close(&j->kept);
  return 1;
}

static int sum(lua_State *L) {
  job j;
  const plan *p = prepare(L, &j, PASS_SUM);
  return finish(&j, pass_sum(&j.run, j.point, matrix_push(L, p->height, p->width)->values));
}

static int factor(lua_State *L) {
  job j;
  const plan *p = prepare(L, &j, PASS_FACTOR);
  return finish(&j, pass_factor(&j.run, j.point, matrix_push(L, p->height, p->height)->values));
}

// A list of columns.
static int rows(lua_State *L) {
  job j;
  const plan *p = prepare(L, &j, PASS_ROWS);
  double **columns = keeper_memory(&j.kept, p->height, sizeof(double *));
  lua_createtable(L, (int)p->height, 0);
  for (size_t i = 0; i < p->height; i++) {
    columns[i] = column_push(L, p->code.ties ? (size_t)lua_tointeger(L, ROWS) : j.run.rows);
    if (j.run.bounds) sharing_mark(L, j.run.bounds, ranks_purpose("rows", i));
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  return finish(&j, pass_rows(&j.run, j.point, columns));
}

static const plan *prepare_in_order(lua_State *L, job *j) {
  const plan *p = prepare(L, j, PASS_ROWS);
  if (p->code.ties) binding_fail(L, "this sum needs rows that stand alone");
  return p;
}

// row_cost(plan): roughly the additions that one row takes.
static int row_cost(lua_State *L) {
  lua_pushinteger(L, (lua_Integer)((const plan *)luaL_checkudata(L, 1, PLAN_TYPE))->code.row_cost);
  return 1;
}

// ties(plan): whether it needs units.
static int ties(lua_State *L) {
  lua_pushboolean(L, ((const plan *)luaL_checkudata(L, 1, PLAN_TYPE))->code.ties != TIES_NONE);
  return 1;
}

// groups(..., column of group numbers, number of groups): a matrix with each group's sums in a row.
static int groups(lua_State *L) {
  job j;
  const plan *p = prepare_in_order(L, &j);
  const lua_column *column = column_held(L, FIFTH);
  size_t count = binding_check_size(L, SIXTH, "the number of groups", SIZE_MAX);
  luaL_argcheck(L, column && column_rows(column) == (size_t)lua_tointeger(L, ROWS), FIFTH, "each row needs a group");
  const double *numbers = sharing_align(L, FIFTH, j.run.bounds);
  for (size_t i = 0; i < j.run.rows; i++)
    luaL_argcheck(L, numbers[i] >= 1 && numbers[i] <= (double)count, FIFTH, "no such group");
  return finish(&j, pass_groups(&j.run, j.point, numbers, count, matrix_push(L, count, p->height)->values));
}

// long_run(..., lags)
static int long_run(lua_State *L) {
  job j;
  const plan *p = prepare_in_order(L, &j);
  size_t lags = binding_check_size(L, FIFTH, "the number of lags", INT32_MAX);
  double *window = keeper_memory(&j.kept, (lags + 2) * p->height, sizeof *window);
  const double *before = j.run.bounds ? passes_rows_before(&j.kept, &j.run, j.point, lags) : NULL;
  return finish(&j, pass_long_run(&j.run, j.point, lags, before, window, matrix_push(L, p->height, p->height)->values));
}

// first_not_finite(column, row): the number of the first row from `row` on that is NaN or infinite, or nil.
static int first_not_finite(lua_State *L) {
  const lua_column *column = column_check(L, 1);
  size_t row = lua_isnoneornil(L, 2) ? 0 : binding_check_size(L, 2, "a row", SIZE_MAX) - 1;
  if (column->is_finite || row >= column->length) return 0;
  row += summary_first_not_finite(column->values + row, column->length - row);
  if (row >= column->length) return 0;
  lua_pushinteger(L, (lua_Integer)row + 1);
  return 1;
}

static int kernel_name(lua_State *L) {
  lua_pushstring(L, kernels_best()->name);
  return 1;
}

int bind_plan(lua_State *L) {
  static const luaL_Reg metamethods[] = {{"__gc", free_plan}, {NULL, NULL}};
  static const luaL_Reg functions[] = {{"compile", compile},
                                       {"sum", sum},
                                       {"factor", factor},
                                       {"rows", rows},
                                       {"groups", groups},
                                       {"ties", ties},
                                       {"row_cost", row_cost},
                                       {"long_run", long_run},
                                       {"first_not_finite", first_not_finite},
                                       {"kernels", kernel_name},
                                       {NULL, NULL}};
  binding_new_type(L, PLAN_TYPE, metamethods, NULL);
  luaL_newlib(L, functions);
  return 1;
}
