// mayer.native.distribution: one constructor a family, and the methods of a distribution.
#include "prob/distribution_arguments.h"
#include "runtime/binding.h"
#include "values/column.h"

#include <math.h>

#define DISTRIBUTION_TYPE "distribution"

// Follows the three measures.
enum { QUANTILE = DISTRIBUTION_PDF + 1, UPPER_QUANTILE };
static const char *const method_names[] = {"cdf", "sf", "pdf", "quantile", "isf"};

static distribution *push_distribution(lua_State *L, const distribution_family *family, size_t terms) {
  distribution *d = binding_scratch(L, 1, sizeof *d + 2 * terms * sizeof(double));
  *d = (distribution){.family = family};
  luaL_setmetatable(L, DISTRIBUTION_TYPE);
  return d;
}

static int new_distribution(lua_State *L) {
  distribution made = {.family = lua_touserdata(L, lua_upvalueindex(1))};
  distribution_read_arguments(L, made.family, 1, made.parameters, NULL, 0);
  distribution_check_arguments(L, made.family, made.parameters, 0);
  *push_distribution(L, made.family, 0) = made;
  return 1;
}

static const lua_column *numbers_at(lua_State *L, int index, const char *what) {
  const lua_column *column = column_test(L, index);
  if (!column) column = column_push_list(L, index, 0, what);
  if (column->text) binding_fail(L, "%s must be numbers, not text", what);
  return column;
}

static void check_term(lua_State *L, const char *what, size_t i, double value) {
  const char *wanted = distribution_domain_fault(DISTRIBUTION_NONNEGATIVE, value);
  if (wanted) binding_fail(L, "%s %I of weighted_chisq must be %s, not %f", what, (lua_Integer)i + 1, wanted, value);
}

static int new_weighted_chisq(lua_State *L) {
  lua_settop(L, 2);
  const lua_column *given = numbers_at(L, 1, "the weights"), *shifts = NULL;
  if (!lua_isnil(L, 2)) shifts = numbers_at(L, 2, "the ncps");
  size_t count = given->length;
  if (shifts && shifts->length != count)
    binding_fail(L, "weighted_chisq has %I weights but %I ncps", (lua_Integer)count, (lua_Integer)shifts->length);
  distribution *d = push_distribution(L, &distribution_weighted_chisq, count);
  double *weights = (double *)(d + 1), *ncps = weights + count, largest = 0;
  for (size_t i = 0; i < count; i++) largest = fmax(largest, given->values[i]);
  for (size_t i = 0; i < count; i++) {
    double weight = given->values[i], ncp = shifts ? shifts->values[i] : 0;
    check_term(L, "ncp", i, ncp);
    // An eigenvalue of zero may come out slightly negative.
    if (weight <= 0 && weight >= -1e-10 * largest) continue;
    check_term(L, "weight", i, weight);
    weights[d->terms] = weight;
    ncps[d->terms++] = ncp;
  }
  if (d->terms == 0) binding_fail(L, "weighted_chisq needs at least one positive weight");
  d->weights = weights;
  d->ncps = ncps;
  return 1;
}

static double evaluate(lua_State *L, const distribution *d, int method, double x) {
  if (method >= QUANTILE && (x < 0 || x > 1))
    binding_fail(L, "%s takes a probability between 0 and 1, not %f", method_names[method], x);
  double value = method >= QUANTILE ? distribution_quantile(d, x, method == UPPER_QUANTILE)
                                    : distribution_measure_at(d, x, (distribution_measure)method);
  if (isnan(value) && !isnan(x))
    binding_fail(L, "the %s of %s at %f cannot be computed: the parameters are too extreme", method_names[method],
                 luaL_tolstring(L, 1, NULL), x);
  return value;
}

static int apply(lua_State *L) {
  int method = (int)lua_tointeger(L, lua_upvalueindex(1));
  const char *name = method_names[method];
  const distribution *d = luaL_testudata(L, 1, DISTRIBUTION_TYPE);
  if (!d) binding_fail(L, "%s is a method: call it with a colon, as in d:%s(x)", name, name);
  if (lua_type(L, 2) == LUA_TNUMBER) {
    lua_pushnumber(L, evaluate(L, d, method, lua_tonumber(L, 2)));
    return 1;
  }
  if (!lua_istable(L, 2) && !column_test(L, 2))
    binding_fail(L, "%s takes a number, a list or a column, not %s", name, luaL_typename(L, 2));
  const lua_column *points = numbers_at(L, 2, "the points");
  const engine *e = binding_engine(L);
  double *values = column_push(L, points->length);
  for (size_t i = 0; i < points->length; i++) {
    if (engine_interrupted(e)) binding_fail_engine(L);
    values[i] = evaluate(L, d, method, points->values[i]);
  }
  return 1;
}

static int describe(lua_State *L) {
  const distribution *d = luaL_checkudata(L, 1, DISTRIBUTION_TYPE);
  const distribution_parameter *parameters = d->family->parameters;
  lua_settop(L, 1);
  lua_pushfstring(L, "%s(", d->family->name);
  for (int i = 0; i < DISTRIBUTION_MOST_PARAMETERS && parameters[i].name; i++) {
    lua_pushfstring(L, "%s%s = ", i ? ", " : "", parameters[i].name);
    binding_append_number(L, d->parameters[i]);
  }
  if (d->terms) lua_pushfstring(L, "%I weight%s", (lua_Integer)d->terms, d->terms == 1 ? "" : "s");
  lua_pushliteral(L, ")");
  lua_concat(L, lua_gettop(L) - 1);
  return 1;
}

int bind_distribution(lua_State *L) {
  static const luaL_Reg metamethods[] = {{"__tostring", describe}, {NULL, NULL}}, none[] = {{NULL, NULL}};
  binding_new_type(L, DISTRIBUTION_TYPE, metamethods, none);
  lua_getfield(L, -1, "__index");
  for (int method = 0; method <= UPPER_QUANTILE; method++) {
    lua_pushinteger(L, method);
    lua_pushcclosure(L, apply, 1);
    lua_setfield(L, -2, method_names[method]);
  }
  lua_newtable(L);
  for (const distribution_family *family = distribution_families; family->name; family++) {
    lua_pushlightuserdata(L, (void *)family);
    lua_pushcclosure(L, new_distribution, 1);
    lua_setfield(L, -2, family->name);
  }
  lua_pushcfunction(L, new_weighted_chisq);
  lua_setfield(L, -2, distribution_weighted_chisq.name);
  return 1;
}
