#include "engine/problem.h"

#include "runtime/binding.h"
#include "values/matrix.h"

#include <string.h>

// In the order of their bits.
static const char *const request_names[] = {"value", "gradient", "curvature", "factor", "hessian", NULL};

optim_request problem_check_request(lua_State *L, int index) {
  return (optim_request)(1 << luaL_checkoption(L, index, NULL, request_names));
}

typedef struct {
  keeper *kept;
  int plans, bindings, threads;
  size_t rows, workspace_size;
} plan_reader;

// A missing plan is an error only where it is `needed`. A height of 0 allows any.
static pass read_pass(plan_reader *r, const char *name, bool needed, size_t height, size_t width, size_t unknowns) {
  lua_State *L = r->kept->L;
  pass run = {0};
  if (lua_getfield(L, r->plans, name) != LUA_TNIL || needed) {
    run = passes_prepare(r->kept, -1, r->bindings, r->rows);
    if ((height && run.plan->height != height) || run.plan->width != width || run.plan->code.unknown_count != unknowns)
      binding_fail(L, "the %s has the wrong shape", name);
    if (run.threads > r->threads) run.threads = r->threads;
    size_t size = pass_workspace_size(&run, PASS_SUM);
    if (size > r->workspace_size) r->workspace_size = size;
  }
  lua_pop(L, 1);
  return run;
}

static criterion_vector read_vector(plan_reader *r, size_t p) {
  criterion_vector v = {.jacobian = read_pass(r, "jacobian", true, 0, p + 1, p)};
  v.hessian = read_pass(r, "hessian", false, p, p, p + v.jacobian.plan->height);
  return v;
}

static void read_moments(plan_reader *r, criterion *c) {
  lua_State *L = r->kept->L;
  const lua_matrix *root = matrix_check(L, -1);
  c->moments = read_vector(r, c->size);
  if (root->columns != c->moments.jacobian.plan->height) binding_fail(L, "the weight has the wrong shape");
  c->root = root->values;
  c->rank = root->rows;
  keeper_keep(r->kept);
}

static void read_mean(plan_reader *r, criterion *c) {
  size_t p = c->size;
  c->value = read_pass(r, "value", true, 1, 1, p);
  c->gradient = read_pass(r, "gradient", true, 1, p + 1, p);
  c->curvature = read_pass(r, "curvature", false, p + 1, p + 1, p);
  c->hessian = read_pass(r, "hessian", false, p + 1, p + 1, p);
  c->curvature_product = read_pass(r, "curvature_product", false, 1, p, 2 * p);
  c->hessian_product = read_pass(r, "hessian_product", false, 1, p, 2 * p);
  c->rounding = read_pass(r, "rounding", false, 1, 1, p);
  lua_getfield(r->kept->L, r->plans, "squares");
  c->squares = lua_toboolean(r->kept->L, -1);
  size_t size = c->squares && c->curvature.plan ? pass_workspace_size(&c->curvature, PASS_FACTOR) : 0;
  if (size > r->workspace_size) r->workspace_size = size;
}

static double number_field(lua_State *L, int index, const char *name) {
  lua_getfield(L, index, name);
  double number = lua_tonumber(L, -1);
  lua_pop(L, 1);
  return number;
}

static void read_plans(plan_reader *r, int index, criterion *c) {
  lua_State *L = r->kept->L;
  if (lua_getfield(L, index, "plans") != LUA_TTABLE) binding_fail(L, "a problem needs plans or a function");
  r->plans = lua_gettop(L);
  r->bindings = r->plans + 1;
  lua_getfield(L, index, "bindings");
  lua_getfield(L, index, "rows");
  r->rows = binding_check_size(L, -1, "the number of rows", SIZE_MAX);
  c->scale = 1 / number_field(L, index, "n");
  (lua_getfield(L, index, "root") == LUA_TNIL ? read_mean : read_moments)(r, c);
}

static void read_restrictions(plan_reader *r, int index, lua_problem *problem) {
  lua_State *L = r->kept->L;
  if (lua_getfield(L, index, "restrictions") != LUA_TTABLE) return;
  r->plans = lua_gettop(L);
  r->bindings = r->plans + 1;
  r->rows = 1;
  lua_getfield(L, r->plans, "bindings");
  criterion_vector *h = &problem->plans.restrictions;
  *h = read_vector(r, problem->plans.size);
  if (!h->hessian.plan) binding_fail(L, "restrictions need their Hessian");
  problem->optim.restrictions = h->jacobian.plan->height;
  problem->optim.restriction = criterion_restriction;
  problem->optim.restriction_hessian = criterion_restriction_hessian;
}

// The passes run one at a time, so they share one workspace.
static void place_workspace(keeper *k, criterion *c, size_t size) {
  void *workspace = keeper_memory(k, size, 1);
  pass *all[4 + CRITERION_MEAN_PASSES] = {&c->moments.hessian, &c->moments.jacobian, &c->restrictions.hessian,
                                          &c->restrictions.jacobian};
  criterion_mean_passes(c, all + 4);
  for (size_t i = 0; i < sizeof all / sizeof(pass *); i++) all[i]->workspace = workspace;
  c->buffer = keeper_memory(k, criterion_buffer_size(c), sizeof *c->buffer);
}

typedef struct {
  size_t size;
  const double *x;
  optim_request request;
  optim_sample *sample;
  int iteration;
  double value;
} lua_question;

static void copy_matrix(lua_State *L, int index, double *to, size_t rows, size_t columns) {
  const lua_matrix *a = matrix_check(L, index);
  if (a->rows != rows || a->columns != columns) binding_fail(L, "a criterion's derivative has the wrong shape");
  memcpy(to, a->values, rows * columns * sizeof *to);
}

static int ask_criterion(lua_State *L) {
  const lua_question *q = lua_touserdata(L, 1);
  lua_pushstring(L, request_names[__builtin_ctz(q->request)]);
  keeper_push_numbers(L, q->x, q->size);
  lua_call(L, 2, 3);
  q->sample->value = luaL_checknumber(L, 2);
  size_t order = q->size + (q->request == OPTIM_FACTOR);
  if (q->request > OPTIM_VALUE) copy_matrix(L, 3, q->sample->gradient, q->size, 1);
  if (q->request > OPTIM_GRADIENT) copy_matrix(L, 4, q->sample->matrix, order, order);
  return 0;
}

static bool evaluate_in_lua(void *user, optim_request request, const double *x, optim_sample *sample) {
  lua_problem *problem = user;
  lua_question q = {.size = problem->optim.size, .x = x, .request = request, .sample = sample};
  return keeper_protect(problem->kept, ask_criterion, &q, problem->evaluate);
}

static int tell_progress(lua_State *L) {
  const lua_question *q = lua_touserdata(L, 1);
  lua_pushinteger(L, q->iteration);
  keeper_push_numbers(L, q->x, q->size);
  lua_pushnumber(L, q->value);
  lua_call(L, 3, 0);
  return 0;
}

static bool progress_in_lua(void *user, int iteration, const double *x, double value) {
  lua_problem *problem = user;
  lua_question q = {.size = problem->optim.size, .x = x, .iteration = iteration, .value = value};
  return keeper_protect(problem->kept, tell_progress, &q, problem->progress);
}

static lua_Integer keep_function(keeper *k, int index, const char *name) {
  if (lua_getfield(k->L, index, name) != LUA_TFUNCTION) return 0;
  k->calls_lua = true;
  return keeper_keep(k);
}

static unsigned read_offers(lua_State *L, int index) {
  unsigned offers = OPTIM_VALUE | OPTIM_GRADIENT;
  if (lua_getfield(L, index, "offers") != LUA_TTABLE) return offers;
  for (unsigned i = 0; request_names[i]; i++, lua_pop(L, 1)) {
    lua_getfield(L, -1, request_names[i]);
    if (lua_toboolean(L, -1)) offers |= 1U << i;
  }
  return offers;
}

static const double *read_bounds(keeper *k, int index, const char *name, size_t size) {
  return lua_getfield(k->L, index, name) == LUA_TNIL ? NULL : keeper_numbers(k, -1, size);
}

static optim_options read_options(lua_State *L, int index) {
  double limit = number_field(L, index, "max_iterations");
  lua_getfield(L, index, "frugal");
  return (optim_options){.max_iterations = limit >= 1 ? limit < 1e9 ? (int)limit : 1000000000 : 0,
                         .tolerance = number_field(L, index, "tolerance"),
                         .frugal = lua_toboolean(L, -1)};
}

lua_problem *problem_read(keeper *k, int index, int threads) {
  lua_State *L = k->L;
  int top = lua_gettop(L);
  index = lua_absindex(L, index);
  if (!lua_istable(L, index) || lua_getfield(L, index, "start") != LUA_TTABLE || lua_rawlen(L, -1) == 0)
    binding_fail(L, "a problem needs at least one starting value");
  size_t size = lua_rawlen(L, -1);
  lua_problem *problem = keeper_memory(k, 1, sizeof *problem);
  *problem = (lua_problem){.plans.size = size, .x = keeper_numbers(k, -1, size), .kept = k};
  problem->optim = (optim_problem){.size = size, .user = problem};
  problem->optim.lower = read_bounds(k, index, "lower", size);
  problem->optim.upper = read_bounds(k, index, "upper", size);
  problem->options = read_options(L, index);
  problem->evaluate = keep_function(k, index, "evaluate");
  problem->progress = keep_function(k, index, "progress");
  plan_reader reader = {.kept = k, .threads = threads};
  if (!problem->evaluate) read_plans(&reader, index, &problem->plans);
  read_restrictions(&reader, index, problem);
  place_workspace(k, &problem->plans, reader.workspace_size);
  problem->optim.offers = problem->evaluate ? read_offers(L, index) : criterion_offers(&problem->plans);
  problem->optim.evaluate = problem->evaluate ? evaluate_in_lua : criterion_evaluate;
  problem->optim.multiplies = criterion_multiplies(&problem->plans);
  problem->optim.multiply = criterion_multiply;
  problem->optim.rounding = problem->plans.rounding.plan ? criterion_rounding : NULL;
  problem->optim.progress = problem->progress ? progress_in_lua : NULL;
  lua_settop(L, top);
  return problem;
}
