#include "values/host_function.h"

#include "base/differences.h"
#include "runtime/binding.h"
#include "values/arithmetic.h"
#include "values/dual.h"
#include "values/node.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const char foreign_type[] = "host function", registry_key[] = "mayer.foreign";
enum { HIGHEST_ORDER = 8, CHECKS_IN_BLOCK = 8 };
static const double usual_reach = 1e-3, wider_reach = 2.3e-2; // of the steps of differences

typedef struct {
  foreign_function function;
  void *user;
  size_t arity, order;
  engine *engine;
  char name[64]; // for messages
} foreign;

static double derivative(const foreign *f, double *x, const uint32_t *by, size_t order);

// The derivative of one order less, as a function of the argument by[order - 1].
typedef struct {
  const foreign *f;
  double *x;
  const uint32_t *by;
  size_t order;
} section;

static double section_at(void *context, double value) {
  const section *s = context;
  double *moved = &s->x[s->by[s->order - 1]], centre = *moved;
  *moved = value;
  double result = derivative(s->f, s->x, s->by, s->order - 1);
  *moved = centre;
  return result;
}

static difference_slope by_differences(const foreign *f, double *x, const uint32_t *by, size_t order, double reach) {
  return differences_slope(section_at, &(section){f, x, by, order}, x[by[order - 1]], reach);
}

// The derivative with respect to the arguments numbered by[0..order).
static double derivative(const foreign *f, double *x, const uint32_t *by, size_t order) {
  if (order == 0) return f->function(f->user, x, NULL, NULL);
  if (order > f->order) return by_differences(f, x, by, order, usual_reach).slope;
  double gradient[FOREIGN_MOST_ARGUMENTS], hessian[FOREIGN_MOST_ARGUMENTS * FOREIGN_MOST_ARGUMENTS];
  memset(gradient, 0, f->arity * sizeof *gradient);
  if (order == 2) memset(hessian, 0, f->arity * f->arity * sizeof *hessian);
  f->function(f->user, x, gradient, order == 2 ? hessian : NULL);
  return order == 1 ? gradient[by[0]] : hessian[by[1] * f->arity + by[0]];
}

// Differences prove nothing at a corner, in noise, or where they are zero, which may be rounding inside the function.
static bool contradicts(difference_slope found, double given) {
  return found.slope != 0 && fabs(given - found.slope) > 1e-3 * fabs(found.slope) + 4 * found.doubt;
}

// False, with a message, if the host gave this derivative and two series of differences agree that it is wrong.
static bool check_derivative(const foreign *f, double *x, const uint32_t *by, size_t order, double given) {
  if (order == 0 || order > f->order) return true;
  difference_slope found = by_differences(f, x, by, order, usual_reach);
  if (!contradicts(found, given)) return true;
  difference_slope again = by_differences(f, x, by, order, wider_reach);
  if (!contradicts(again, given) || fabs(again.slope - found.slope) > 1e-4 * fabs(found.slope)) return true;
  char message[256];
  if (order == 1)
    snprintf(message, sizeof message,
             "the host's function '%s' has a wrong gradient: gradient[%u] is %g where arguments[%u] is %g, but "
             "differences of its values give %g",
             f->name, by[0], given, by[0], x[by[0]], found.slope);
  else
    snprintf(message, sizeof message,
             "the host's function '%s' has a wrong Hessian or gradient: hessian[%zu] is %g, but differences of "
             "gradient[%u] give %g",
             f->name, by[1] * f->arity + by[0], given, by[0], found.slope);
  return engine_fail_in_callee(f->engine, message);
}

static bool call_block_of_rows(void *callee, const call_block *block, double *results) {
  const foreign *f = callee;
  double x[FOREIGN_MOST_ARGUMENTS];
  size_t stride = block->rows / CHECKS_IN_BLOCK | 1; // odd, so that rows that alternate are both checked
  for (size_t row = 0; row < block->rows; row++) {
    for (size_t i = 0; i < f->arity; i++) x[i] = call_argument(block, i, row);
    results[row] = derivative(f, x, block->by, block->order);
    if (row % stride == 0 && !check_derivative(f, x, block->by, block->order, results[row])) return false;
  }
  return true;
}

bool foreign_bind(lua_State *L, int index, pass_input *input) {
  input->callee = luaL_testudata(L, index, foreign_type);
  input->call = call_block_of_rows;
  return input->callee != NULL;
}

// A derivative of the running closure's function, at the arguments that start at stack index `first`.
typedef struct {
  const foreign *f;
  int first;
  size_t order;
  uint32_t by[HIGHEST_ORDER];
} request;

// The function's leaf in the graph at `owner`.
static term leaf_in(lua_State *L, graph *g, int owner) {
  node_push_statics(L, owner);
  if (lua_rawgetp(L, -1, lua_touserdata(L, lua_upvalueindex(1))) == LUA_TNIL) {
    lua_pop(L, 1);
    node_push(L, owner, graph_leaf(g, OP_FUNCTION, VARIES_NEVER));
    lua_pushvalue(L, -1);
    lua_pushvalue(L, lua_upvalueindex(1));
    lua_rawset(L, -4);
    lua_pushvalue(L, -1);
    lua_rawsetp(L, -3, lua_touserdata(L, lua_upvalueindex(1)));
  }
  return node_to_term(L, g, -1);
}

static void push_traced(lua_State *L, const request *r, int leader) {
  graph *g = node_push_owner(L, leader);
  int owner = lua_gettop(L);
  term function = leaf_in(L, g, owner), arguments = GRAPH_ZERO, by = GRAPH_ZERO;
  for (int i = (int)r->f->arity; i-- > 0;)
    arguments = graph_apply(g, OP_LIST, node_to_term(L, g, r->first + i), arguments, 0);
  for (size_t i = 0; i < r->order; i++) by = graph_apply(g, OP_LIST, graph_constant(g, r->by[i]), by, 0);
  node_push(L, owner, graph_call(g, function, arguments, by, 0));
}

static void push_plain(lua_State *L, const request *r, double *x) {
  double result = derivative(r->f, x, r->by, r->order);
  if (!check_derivative(r->f, x, r->by, r->order, result)) binding_fail_pass(L);
  lua_pushnumber(L, result);
}

static void push_derivative(lua_State *L, const request *r);

static void push_dual(lua_State *L, const request *r, lua_Integer tag) {
  if (r->order == HIGHEST_ORDER) binding_fail(L, "derivatives nest at most %d deep", HIGHEST_ORDER);
  request inner = *r;
  inner.first = lua_gettop(L) + 1;
  for (int i = 0; i < (int)r->f->arity; i++) {
    if (dual_push_parts(L, r->first + i, tag))
      lua_pop(L, 1);
    else
      lua_pushvalue(L, r->first + i);
  }
  push_derivative(L, &inner);
  lua_pushnumber(L, 0);
  int sum = lua_gettop(L);
  inner.order++;
  for (uint32_t i = 0; i < r->f->arity; i++) {
    if (!dual_push_parts(L, r->first + (int)i, tag)) continue;
    inner.by[r->order] = i;
    push_derivative(L, &inner);
    arithmetic_apply(L, OP_TIMES, (int[]){sum + 2, sum + 3, 0});
    arithmetic_apply(L, OP_ADD, (int[]){sum, sum + 4, 0});
    lua_replace(L, sum);
    lua_settop(L, sum);
  }
  dual_make(L, tag);
}

// Adds to the value at `sum` the product of that on top of the stack and that at `factor`.
static void add_product(lua_State *L, int sum, int factor) {
  int top = lua_gettop(L);
  arithmetic_apply(L, OP_TIMES, (int[]){top, factor, 0});
  arithmetic_apply(L, OP_ADD, (int[]){sum, top + 1, 0});
  lua_replace(L, sum);
  lua_settop(L, top - 1);
}

// Taylor's polynomial, in the jets less their values, has the function's own derivatives up to the second.
static void push_jet(lua_State *L, const request *r, double *x, jet_shape shape) {
  if (r->order + 2 > HIGHEST_ORDER) binding_fail(L, "derivatives nest at most %d deep", HIGHEST_ORDER);
  int steps = lua_gettop(L) + 1;
  for (int i = 0; i < (int)r->f->arity; i++) {
    lua_pushnumber(L, x[i]);
    arithmetic_apply(L, OP_SUB, (int[]){r->first + i, steps + i, 0});
    lua_replace(L, steps + i);
  }
  push_plain(L, r, x);
  int sum = lua_gettop(L);
  request first = *r;
  first.order++;
  for (int i = 0; i < (int)r->f->arity; i++) {
    if (!dual_test(L, steps + i)) continue;
    first.by[r->order] = (uint32_t)i;
    push_plain(L, &first, x);
    request second = first;
    second.order++;
    for (int j = 0; shape.order == 2 && j <= i; j++) {
      if (!dual_test(L, steps + j)) continue;
      second.by[first.order] = (uint32_t)j;
      push_plain(L, &second, x);
      lua_pushnumber(L, lua_tonumber(L, -1) * (i == j ? 0.5 : 1));
      lua_replace(L, -2);
      add_product(L, sum + 1, steps + j);
    }
    add_product(L, sum, steps + i);
  }
}

static void push_derivative(lua_State *L, const request *r) {
  luaL_checkstack(L, FOREIGN_MOST_ARGUMENTS + LUA_MINSTACK, NULL);
  int base = lua_gettop(L), traced = 0;
  double x[FOREIGN_MOST_ARGUMENTS];
  lua_Integer tag = 0;
  jet_shape shape = {0};
  bool jets_alone = true;
  for (int i = 0; i < (int)r->f->arity; i++) {
    const lua_dual *argument = dual_test(L, r->first + i);
    if (argument && (!dual_is_jet(argument) || (tag != 0 && argument->tag != tag))) jets_alone = false;
    if (argument) shape = argument->shape;
    if (argument && argument->tag > tag) tag = argument->tag;
    if (node_test(L, r->first + i))
      traced = r->first + i;
    else if (!argument && lua_type(L, r->first + i) != LUA_TNUMBER)
      binding_fail(L, "%s needs a number, not %s", lua_tostring(L, lua_upvalueindex(2)),
                   arithmetic_type_name(L, r->first + i));
    x[i] = argument ? argument->parts.value : lua_tonumber(L, r->first + i);
  }
  if (tag != 0 && jets_alone && !traced)
    push_jet(L, r, x, shape);
  else if (tag != 0)
    push_dual(L, r, tag);
  else if (traced)
    push_traced(L, r, traced);
  else
    push_plain(L, r, x);
  lua_insert(L, base + 1);
  lua_settop(L, base + 1);
}

// Upvalues: the descriptor and the name.
static int call_foreign(lua_State *L) {
  const foreign *f = lua_touserdata(L, lua_upvalueindex(1));
  if ((size_t)lua_gettop(L) != f->arity)
    binding_fail(L, "%s takes %d argument%s, not %d", lua_tostring(L, lua_upvalueindex(2)), (int)f->arity,
                 f->arity == 1 ? "" : "s", lua_gettop(L));
  push_derivative(L, &(request){.f = f, .first = 1});
  return 1;
}

void foreign_push_registry(lua_State *L) { luaL_getsubtable(L, LUA_REGISTRYINDEX, registry_key); }

void foreign_push(lua_State *L, const char *name, size_t arity, int order, foreign_function function, void *user) {
  if (arity > FOREIGN_MOST_ARGUMENTS) binding_fail(L, "a function takes at most %d arguments", FOREIGN_MOST_ARGUMENTS);
  if (order < 0 || order > 2) binding_fail(L, "a function gives derivatives of order 0, 1 or 2, not %d", order);
  foreign *f = lua_newuserdatauv(L, sizeof *f, 0);
  *f = (foreign){function, user, arity, (size_t)order, binding_engine(L), ""};
  snprintf(f->name, sizeof f->name, "%s", name);
  luaL_newmetatable(L, foreign_type);
  lua_setmetatable(L, -2);
  lua_pushstring(L, name);
  lua_pushcclosure(L, call_foreign, 2);
  foreign_push_registry(L);
  lua_pushvalue(L, -2);
  lua_setfield(L, -2, name);
  lua_pop(L, 1);
}
