// mayer.native.solver: evaluates and minimises the problems of problem.h.
#include "base/floating.h"
#include "base/team.h"
#include "engine/problem.h"
#include "runtime/binding.h"
#include "values/matrix.h"

#include <string.h>

static const char *const status_names[] = {[OPTIM_CONVERGED] = "converged",   [OPTIM_FLAT] = "flat",
                                           [OPTIM_DIVERGED] = "diverged",     [OPTIM_STALLED] = "stalled",
                                           [OPTIM_ITERATION_LIMIT] = "limit", [OPTIM_UNDEFINED_START] = "undefined",
                                           [OPTIM_INFEASIBLE] = "infeasible", [OPTIM_OUT_OF_RANGE] = "range",
                                           [OPTIM_ABANDONED] = "abandoned"};

// evaluate(problem, request): at its start, the value, and as the request asks, the gradient and the matrix.
static int evaluate(lua_State *L) {
  optim_request request = problem_check_request(L, 2);
  keeper k = keeper_open(L);
  const lua_problem *problem = problem_read(&k, 1, ENGINE_MAX_THREADS);
  if (!(problem->optim.offers & request)) return 0;
  size_t p = problem->optim.size, order = request <= OPTIM_GRADIENT ? 0 : p + (request == OPTIM_FACTOR);
  optim_sample sample = {.gradient = matrix_push(L, p, 1)->values};
  sample.matrix = matrix_push(L, order, order)->values;
  if (!problem->optim.evaluate(problem->optim.user, request, problem->x, &sample)) keeper_fail(&k);
  keeper_close(&k);
  lua_pushnumber(L, sample.value);
  lua_insert(L, -3);
  return 3;
}

// factor(problem, "curvature" or "hessian"): at its start, the triangle of optim_factor, or nil.
static int factor(lua_State *L) {
  optim_request matrix = problem_check_request(L, 2);
  keeper k = keeper_open(L);
  const lua_problem *problem = problem_read(&k, 1, ENGINE_MAX_THREADS);
  size_t p = problem->optim.size;
  optim_result result = {.marks = keeper_memory(&k, p, 1)};
  double *workspace = keeper_memory(&k, optim_workspace_size(&problem->optim), sizeof *workspace);
  bool exists = optim_factor(&problem->optim, matrix, problem->x, workspace, matrix_push(L, p, p)->values, &result);
  if (result.status == OPTIM_ABANDONED) keeper_fail(&k);
  keeper_close(&k);
  if (!exists) lua_pushnil(L);
  return 1;
}

// rounding(problem): at its start, a bound on the rounding error of the value, or 0 where it has none.
static int rounding(lua_State *L) {
  keeper k = keeper_open(L);
  const lua_problem *problem = problem_read(&k, 1, ENGINE_MAX_THREADS);
  double error = 0;
  if (problem->optim.rounding && !problem->optim.rounding(problem->optim.user, problem->x, &error)) keeper_fail(&k);
  keeper_close(&k);
  lua_pushnumber(L, error);
  return 1;
}

// A solve remembers its last curvature, so that a large fit need not pass over the rows again for its covariance.
typedef struct {
  lua_problem problem; // first, so that the problem's callbacks can take the whole
  bool (*evaluate)(void *user, optim_request request, const double *x, optim_sample *sample);
  optim_request wanted; // CURVATURE, or else HESSIAN, or else none
  optim_sample last;
  bool remembered, root;
  double *workspace;
  optim_result result;
} solve;

static bool evaluate_and_remember(void *user, optim_request request, const double *x, optim_sample *sample) {
  solve *s = user;
  size_t p = s->problem.optim.size;
  if (!s->evaluate(user, request, x, sample)) return false;
  if (request > OPTIM_GRADIENT) s->remembered = request == s->wanted;
  if (request != s->wanted) return true;
  memcpy(s->last.gradient, sample->gradient, p * sizeof *x);
  memcpy(s->last.matrix, sample->matrix, p * p * sizeof *x);
  return true;
}

static void prepare(keeper *k, solve *s, int threads) {
  *s = (solve){.problem = *problem_read(k, -1, threads)};
  lua_getfield(k->L, -1, "find_root");
  s->root = lua_toboolean(k->L, -1);
  lua_pop(k->L, 1);
  optim_problem *problem = &s->problem.optim;
  size_t p = problem->size;
  s->evaluate = problem->evaluate;
  problem->evaluate = evaluate_and_remember;
  problem->user = s;
  s->wanted = problem->offers & OPTIM_CURVATURE ? OPTIM_CURVATURE : problem->offers & OPTIM_HESSIAN;
  s->last.gradient = keeper_memory(k, p, sizeof(double));
  s->last.matrix = keeper_memory(k, s->wanted ? (p + 1) * (p + 1) : 0, sizeof(double));
  s->workspace = keeper_memory(k, optim_workspace_size(problem), sizeof *s->workspace);
  s->result.multipliers = keeper_memory(k, problem->restrictions, sizeof(double));
  memset(s->result.multipliers, 0, problem->restrictions * sizeof(double));
  s->result.marks = memset(keeper_memory(k, p, 1), 0, p);
}

static void run(solve *s) {
  lua_problem *problem = &s->problem;
  (s->root ? optim_root : optim_minimize)(&problem->optim, &problem->options, problem->x, s->workspace, &s->result);
  s->last.value = s->result.value;
  s->remembered = s->remembered && problem->options.frugal && s->result.status == OPTIM_CONVERGED;
  if (s->remembered || !s->wanted || s->result.status == OPTIM_ABANDONED) return;
  s->remembered = s->evaluate(s, s->wanted, problem->x, &s->last);
  if (!s->remembered) s->result.status = OPTIM_ABANDONED;
}

static void set_matrix(lua_State *L, const char *name, const double *values, size_t rows, size_t columns) {
  memcpy(matrix_push(L, rows, columns)->values, values, rows * columns * sizeof *values);
  lua_setfield(L, -2, name);
}

// A list of the parameters that bear the mark; it is left out where none does.
static void set_marked(lua_State *L, const char *name, const solve *s, unsigned mark) {
  lua_Integer count = 0;
  for (size_t i = 0; i < s->problem.optim.size; i++) {
    if (!(s->result.marks[i] & mark)) continue;
    if (count == 0) lua_newtable(L);
    lua_pushinteger(L, (lua_Integer)i + 1);
    lua_rawseti(L, -2, ++count);
  }
  if (count > 0) lua_setfield(L, -2, name);
}

static void push_result(lua_State *L, const solve *s) {
  size_t p = s->problem.optim.size;
  lua_createtable(L, 0, 12);
  lua_pushstring(L, status_names[s->result.status]);
  lua_setfield(L, -2, "status");
  lua_pushnumber(L, s->result.rounding);
  lua_setfield(L, -2, "rounding");
  lua_pushboolean(L, s->result.noisy);
  lua_setfield(L, -2, "is_noisy");
  lua_pushstring(L, s->result.reason);
  lua_setfield(L, -2, "reason");
  lua_pushinteger(L, s->result.iterations);
  lua_setfield(L, -2, "iterations");
  lua_pushnumber(L, s->last.value);
  lua_setfield(L, -2, "value");
  keeper_push_numbers(L, s->problem.x, p);
  lua_setfield(L, -2, "x");
  if (s->remembered) set_matrix(L, "gradient", s->last.gradient, p, 1);
  if (s->remembered) set_matrix(L, "curvature", s->last.matrix, p, p);
  if (s->problem.optim.restrictions > 0) {
    keeper_push_numbers(L, s->result.multipliers, s->problem.optim.restrictions);
    lua_setfield(L, -2, "multipliers");
  }
  set_marked(L, "at_lower", s, OPTIM_AT_LOWER);
  set_marked(L, "at_upper", s, OPTIM_AT_UPPER);
  set_marked(L, "at_fault", s, OPTIM_AT_FAULT);
}

// minimize(problem, ...) gives a result for each. Several share out the cores, unless one of them calls Lua.
// A problem with `find_root` must reach zero.
static int minimize(lua_State *L) {
  int count = lua_gettop(L), threads = binding_engine(L)->threads;
  luaL_checkstack(L, count, NULL);
  keeper k = keeper_open(L);
  solve *solves = keeper_memory(&k, (size_t)count, sizeof *solves);
  for (int i = 0; i < count; i++, lua_pop(L, 1)) {
    lua_pushvalue(L, i + 1);
    prepare(&k, &solves[i], count >= threads ? 1 : threads);
  }
  if (count >= threads && threads > 1 && !k.calls_lua && !k.shared) {
#pragma omp parallel for schedule(dynamic) num_threads(team_size(threads))
    for (int i = 0; i < count; i++) {
      FLOATING_DEFAULTS_IN_BLOCK;
      run(&solves[i]);
    }
  } else {
    for (int i = 0; i < count && (i == 0 || solves[i - 1].result.status != OPTIM_ABANDONED); i++) run(&solves[i]);
  }
  for (int i = 0; i < count; i++)
    if (k.raised || solves[i].result.status == OPTIM_ABANDONED) keeper_fail(&k);
  luaL_checkstack(L, count + LUA_MINSTACK, NULL);
  for (int i = 0; i < count; i++) push_result(L, &solves[i]);
  keeper_close(&k);
  return count;
}

int bind_solver(lua_State *L) {
  static const luaL_Reg functions[] = {
      {"evaluate", evaluate}, {"factor", factor}, {"rounding", rounding}, {"minimize", minimize}, {NULL, NULL}};
  luaL_newlib(L, functions);
  return 1;
}
