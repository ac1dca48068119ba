// mayer.native.batch: one problem of problem.h, solved on many sets of rows. The library describes the fields of the
// task and the jobs, as the classes BatchTask and BatchJobs.
#include "engine/problem.h"
#include "runtime/binding.h"
#include "values/column.h"
#include "values/node.h"

#include "batch/batch.h"

#include <math.h>

static const char prepared_type[] = "batch";

// A task, with a copy of its problem for each thread. Its user values are the list of its leaves, and all that it
// keeps.
typedef struct {
  batch batch;
  int threads;
  batch_worker workers[];
} prepared;

// Places on the stack.
enum { TASK = 1, JOBS, LEAVES, PROBLEM, BINDINGS };

// Keeps the threads off each other's cache lines.
enum { PADDING = 128 };

// The values of the column in a field of the jobs, or NULL. Each must be from `least` to `most`.
static const double *read_numbers(keeper *k, const char *name, double least, double most, size_t *count) {
  lua_State *L = k->L;
  if (lua_getfield(L, JOBS, name) == LUA_TNIL) return lua_pop(L, 1), NULL;
  const lua_column *column = column_check(L, -1);
  keeper_keep(k);
  for (size_t i = 0; i < column->length; i++)
    if (!(column->values[i] >= least && column->values[i] <= most)) binding_fail(L, "a batch's %s are wrong", name);
  *count = column->length;
  return column->values;
}

// Reads the columns of the bindings at `index`, and returns the length of the shortest.
static size_t read_columns(keeper *k, int index, size_t count, const double **columns) {
  lua_State *L = k->L;
  size_t rows = SIZE_MAX;
  luaL_checktype(L, index, LUA_TTABLE);
  for (size_t j = 0; j < count; j++) {
    lua_rawgeti(L, LEAVES, (lua_Integer)j + 1);
    lua_rawget(L, index);
    const lua_column *column = column_check(L, -1);
    keeper_keep(k);
    columns[j] = column->values;
    if (column->length < rows) rows = column->length;
  }
  return rows;
}

static void read_own(keeper *k, batch *b) {
  lua_State *L = k->L;
  batch_jobs *jobs = &b->jobs;
  jobs->count = lua_rawlen(L, -1);
  const double **own = (const double **)keeper_memory(k, jobs->count, b->column_count * sizeof *own);
  double *lengths = keeper_memory(k, jobs->count, sizeof *lengths);
  for (size_t i = 0; i < jobs->count; i++, lua_pop(L, 1)) {
    lua_rawgeti(L, -1, (lua_Integer)i + 1);
    size_t rows = read_columns(k, lua_gettop(L), b->column_count, own + i * b->column_count);
    lengths[i] = (double)rows;
    if (rows > jobs->longest) jobs->longest = rows;
  }
  jobs->own = own;
  jobs->lengths = lengths;
}

static void read_runs(keeper *k, batch_jobs *jobs, size_t rows) {
  size_t count = 0;
  jobs->lengths = read_numbers(k, "lengths", 0, (double)rows, &count);
  if (!jobs->lengths || count != jobs->count) binding_fail(k->L, "each run of rows needs a length");
  for (size_t i = 0; i < count; i++) {
    if (jobs->firsts[i] - 1 + jobs->lengths[i] > (double)rows) binding_fail(k->L, "a run of rows passes the end");
    if (jobs->lengths[i] > (double)jobs->longest) jobs->longest = (size_t)jobs->lengths[i];
  }
}

static void read_draws(keeper *k, batch_jobs *jobs, size_t rows) {
  lua_State *L = k->L;
  size_t members = 0, starts = 0;
  jobs->streams = read_numbers(k, "streams", 0, 0x1p53, &jobs->count);
  jobs->members = read_numbers(k, "members", 1, (double)rows, &members);
  jobs->starts = read_numbers(k, "starts", 1, (double)members + 1, &starts);
  if (!jobs->streams || (jobs->members && starts < 2)) binding_fail(L, "a batch needs jobs");
  lua_getfield(L, JOBS, "seed");
  jobs->seed = (uint64_t)binding_check_whole(L, -1, "the seed");
  jobs->units = jobs->members ? starts - 1 : rows;
  jobs->longest = jobs->members ? 3 * rows : rows;
}

static void read_jobs(keeper *k, batch *b) {
  lua_State *L = k->L;
  if (lua_getfield(L, JOBS, "own") == LUA_TTABLE) {
    read_own(k, b);
    return;
  }
  const double **columns = (const double **)keeper_memory(k, b->column_count, sizeof *columns);
  lua_getfield(L, JOBS, "columns");
  size_t rows = read_columns(k, lua_gettop(L), b->column_count, columns);
  b->jobs.columns = columns;
  b->jobs.firsts = read_numbers(k, "firsts", 1, (double)rows + 1, &b->jobs.count);
  (b->jobs.firsts ? read_runs : read_draws)(k, &b->jobs, rows);
}

static void read_leaves(keeper *k, batch *b) {
  lua_State *L = k->L;
  b->column_count = lua_rawlen(L, LEAVES);
  term *leaves = keeper_memory(k, b->column_count, sizeof *leaves);
  for (size_t j = 0; j < b->column_count; j++, lua_pop(L, 1)) {
    lua_rawgeti(L, LEAVES, (lua_Integer)j + 1);
    const lua_node *leaf = node_test(L, -1);
    if (!leaf) binding_fail(L, "a batch needs the leaves of its columns");
    leaves[j] = leaf->id;
  }
  if (b->column_count == 0) binding_fail(L, "a batch needs a column");
  b->leaves = leaves;
}

// Whether the pass has just the batch's columns, once each, and can run on any of their rows.
static bool is_repeatable(const batch *b, const pass *run) {
  if (!run->plan) return true;
  size_t found = 0;
  for (size_t i = 0; i < run->plan->code.leaf_count; i++)
    for (size_t j = 0; j < b->column_count; j++)
      found += run->plan->code.leaves[i].kind == OP_COLUMN && run->plan->code.leaves[i].node == b->leaves[j];
  return found == run->plan->code.columns && !run->plan->code.ties;
}

// Whether a plan, if there is one, has this order and so many unknowns.
static bool is_square(const plan *p, size_t order, size_t unknowns) {
  return !p || (p->height == order && p->width == order && p->code.unknown_count == unknowns);
}

static batch_worker read_worker(keeper *k, batch *b) {
  lua_State *L = k->L;
  lua_problem *problem = problem_read(k, PROBLEM, 1);
  batch_worker worker = {.plans = &problem->plans, .problem = &problem->optim};
  size_t p = problem->optim.size;
  if (lua_getfield(L, TASK, "scores") != LUA_TNIL) worker.scores = passes_prepare(k, -1, BINDINGS, 0);
  if (lua_getfield(L, TASK, "baseline") != LUA_TNIL) worker.baseline = passes_prepare(k, -1, BINDINGS, 0);
  lua_pop(L, 2);
  bool fits = !k->calls_lua && !k->shared && problem->plans.value.plan && problem->optim.restrictions == 0 &&
              p <= BATCH_MOST_PARAMETERS && (problem->optim.offers & b->curvature) &&
              is_repeatable(b, &worker.scores) && is_square(worker.scores.plan, p, p) &&
              is_repeatable(b, &worker.baseline) && is_square(worker.baseline.plan, 4, p);
  pass *passes[CRITERION_MEAN_PASSES];
  criterion_mean_passes(worker.plans, passes);
  for (size_t i = 0; i < CRITERION_MEAN_PASSES; i++) fits = fits && is_repeatable(b, passes[i]);
  if (!fits) binding_fail(L, "a batch needs a compiled mean over single rows, without restrictions");
  b->start = problem->x;
  b->options = problem->options;
  keeper_memory(k, PADDING, 1);
  return worker;
}

// prepare(task) gives its form for `solve` and `solve_one`.
static int prepare(lua_State *L) {
  luaL_checktype(L, TASK, LUA_TTABLE);
  lua_settop(L, JOBS);
  if (lua_getfield(L, TASK, "leaves") != LUA_TTABLE || lua_getfield(L, TASK, "problem") != LUA_TTABLE ||
      lua_getfield(L, PROBLEM, "bindings") != LUA_TTABLE)
    binding_fail(L, "a batch needs a problem and its leaves");
  lua_getfield(L, TASK, "observed");
  lua_getfield(L, TASK, "allows_bounds");
  batch b = {.curvature = lua_toboolean(L, -2) ? OPTIM_HESSIAN : OPTIM_CURVATURE,
             .allows_bounds = lua_toboolean(L, -1)};
  int threads = binding_engine(L)->threads;
  prepared *task = lua_newuserdatauv(L, sizeof *task + (size_t)threads * sizeof *task->workers, 2);
  int result = lua_gettop(L);
  keeper k = keeper_open(L); // and never closed, since the task keeps its memory
  read_leaves(&k, &b);
  for (int t = 0; t < threads; t++) task->workers[t] = read_worker(&k, &b);
  task->batch = b;
  task->threads = threads;
  lua_settop(L, k.table);
  lua_setiuservalue(L, result, 2);
  lua_pushvalue(L, LEAVES);
  lua_setiuservalue(L, result, 1);
  luaL_setmetatable(L, prepared_type);
  return 1;
}

static prepared *check_task(lua_State *L) {
  prepared *task = luaL_checkudata(L, TASK, prepared_type);
  luaL_checktype(L, JOBS, LUA_TTABLE);
  lua_settop(L, JOBS);
  lua_getiuservalue(L, TASK, 1);
  return task;
}

static void run(keeper *k, prepared *task, const batch *b) {
  int threads = binding_engine(k->L)->threads;
  if (threads > task->threads) threads = task->threads;
  if ((size_t)threads > b->jobs.count) threads = b->jobs.count > 1 ? (int)b->jobs.count : 1;
  size_t size = batch_worker_size(b, task->workers);
  for (int t = 0; t < threads; t++) task->workers[t].memory = keeper_memory(k, size / PADDING + 2, PADDING);
  if (!batch_run(b, task->workers, threads)) keeper_fail(k);
}

// solve(task, jobs) gives a list of columns with a row for each job: see `results` in batch/batch.h.
static int solve(lua_State *L) {
  prepared *task = check_task(L);
  batch b = task->batch;
  keeper k = keeper_open(L);
  read_jobs(&k, &b);
  size_t count = 2 * task->workers->problem->size + 1;
  double **results = (double **)keeper_memory(&k, count, sizeof *results);
  lua_createtable(L, (int)count, 0);
  for (size_t i = 0; i < count; lua_rawseti(L, -2, (lua_Integer)++i)) results[i] = column_push(L, b.jobs.count);
  b.results = results;
  run(&k, task, &b);
  keeper_close(&k);
  return 1;
}

// solve_one(task, bindings) gives the same for all rows of these columns, as two lists and a number; or nothing.
static int solve_one(lua_State *L) {
  prepared *task = check_task(L);
  batch b = task->batch;
  keeper k = keeper_open(L);
  const double **columns = (const double **)keeper_memory(&k, b.column_count, sizeof *columns);
  size_t rows = read_columns(&k, JOBS, b.column_count, columns), p = task->workers->problem->size;
  double length = (double)rows, numbers[2 * BATCH_MOST_PARAMETERS + 1], *results[2 * BATCH_MOST_PARAMETERS + 1];
  for (size_t i = 0; i <= 2 * p; i++) results[i] = &numbers[i];
  b.jobs = (batch_jobs){.count = 1, .longest = rows, .own = columns, .lengths = &length};
  b.results = results;
  run(&k, task, &b);
  keeper_close(&k);
  if (isnan(numbers[0])) return 0;
  keeper_push_numbers(L, numbers, p);
  keeper_push_numbers(L, numbers + p, p);
  lua_pushnumber(L, numbers[2 * p]);
  return 3;
}

int bind_batch(lua_State *L) {
  static const luaL_Reg none[] = {{NULL, NULL}};
  static const luaL_Reg functions[] = {{"prepare", prepare}, {"solve", solve}, {"solve_one", solve_one}, {NULL, NULL}};
  binding_new_type(L, prepared_type, none, NULL);
  luaL_newlib(L, functions);
  lua_pushinteger(L, BATCH_MOST_PARAMETERS);
  lua_setfield(L, -2, "most_parameters");
  lua_pushinteger(L, BATCH_MOST_SHORT_STEPS);
  lua_setfield(L, -2, "most_short_steps");
  return 1;
}
