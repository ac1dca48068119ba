// mayer.native.random: the generator, with one method a family.
#include "prob/distribution_arguments.h"
#include "runtime/binding.h"
#include "runtime/module.h"
#include "values/column.h"
#include "values/column_shares.h"

#include <math.h>
#include <string.h>

#define GENERATOR_TYPE "generator"

enum { MOST_SAMPLED = 1 << 30, DRAWS_BETWEEN_POLLS = 4096 };

typedef struct {
  random_state state;
  const ranks *holders; // those that each have a copy, and so must draw from it together
} generator;

static int new_generator(lua_State *L) {
  lua_settop(L, 2);
  uint64_t seed = (uint64_t)binding_check_whole(L, 1, "the seed");
  uint64_t stream = lua_isnil(L, 2) ? 0 : (uint64_t)binding_check_whole(L, 2, "the stream");
  const ranks *all = binding_engine(L)->ranks;
  generator *g = binding_scratch(L, 1, sizeof *g);
  g->holders = all && !all->alone ? all : NULL;
  random_seed(&g->state, seed, stream);
  luaL_setmetatable(L, GENERATOR_TYPE);
  return 1;
}

static random_state *check_generator(lua_State *L) {
  generator *g = luaL_testudata(L, 1, GENERATOR_TYPE);
  if (!g) binding_fail(L, "call a generator's methods with a colon, as in generator:normal()");
  if (g->holders && g->holders->alone) sharing_ranks(L); // raises
  return &g->state;
}

static int draw_one(lua_State *L) {
  random_state *g = check_generator(L);
  const distribution_family *family = lua_touserdata(L, lua_upvalueindex(1));
  double parameters[DISTRIBUTION_MOST_PARAMETERS];
  distribution_read_arguments(L, family, 2, parameters, NULL, 0);
  distribution_check_arguments(L, family, parameters, 0);
  double value = family->draw(g, parameters);
  if (family->discrete && fabs(value) <= 0x1p53)
    lua_pushinteger(L, (lua_Integer)value);
  else
    lua_pushnumber(L, value);
  return 1;
}

// The engine's family of the name at `index`, if it has one that takes all the arguments after it.
static const distribution_family *find_family(lua_State *L, int index) {
  int count = lua_gettop(L) - index;
  const char *name = lua_type(L, index) == LUA_TSTRING ? lua_tostring(L, index) : "";
  for (const distribution_family *family = distribution_families; family->name; family++) {
    if (strcmp(family->name, name) != 0) continue;
    return count < 1 || (count <= DISTRIBUTION_MOST_PARAMETERS && family->parameters[count - 1].name) ? family : NULL;
  }
  return NULL;
}

// generator:column(n, name, ...) as by_name(name)(...):draw(generator, n), for a family that is stated in Lua.
static int draw_by_name(lua_State *L) {
  if (lua_gettop(L) < 3) lua_settop(L, 3);
  module_push_hook(L, "family_by_name");
  lua_pushvalue(L, 3);
  lua_call(L, 1, 1);
  lua_replace(L, 3);
  lua_call(L, lua_gettop(L) - 3, 1);
  lua_insert(L, 1);
  lua_getfield(L, 1, "draw");
  lua_insert(L, 1);
  lua_call(L, 3, 1);
  return 1;
}

static int draw_column(lua_State *L) {
  random_state *g = check_generator(L);
  size_t rows = binding_check_size(L, 2, "the number of draws", (size_t)1 << 40);
  const distribution_family *family = find_family(L, 3);
  if (!family) return draw_by_name(L);
  double parameters[DISTRIBUTION_MOST_PARAMETERS];
  const double *columns[DISTRIBUTION_MOST_PARAMETERS] = {0};
  distribution_read_arguments(L, family, 4, parameters, columns, rows);
  bool varies = columns[0] || columns[1] || columns[2];
  if (!varies) distribution_check_arguments(L, family, parameters, 0);
  const engine *e = binding_engine(L);
  double *values = column_push(L, rows);
  for (size_t row = 0; row < rows; row++) {
    if (row % DRAWS_BETWEEN_POLLS == 0 && engine_interrupted(e)) binding_fail_engine(L);
    bool missing = false;
    for (int i = 0; varies && i < DISTRIBUTION_MOST_PARAMETERS; i++) {
      if (!columns[i]) continue;
      parameters[i] = columns[i][row];
      missing |= isnan(parameters[i]);
    }
    if (varies && !missing) distribution_check_arguments(L, family, parameters, row + 1);
    values[row] = missing ? NAN : family->draw(g, parameters);
  }
  return 1;
}

// Pushes `count` 0-based positions out of `size`. Without replacement they are the first steps of a shuffle, whose
// displaced entries a table holds if they are few, so that the work does not grow with `size`.
static const size_t *push_positions(lua_State *L, random_state *g, size_t size, size_t count, bool replace) {
  bool dense = !replace && count > size / 16;
  size_t *positions = binding_scratch(L, dense ? size : count, sizeof *positions);
  for (size_t i = 0; dense && i < size; i++) positions[i] = i;
  lua_newtable(L);
  for (size_t i = 0; i < count; i++) {
    size_t chosen = replace ? random_below(g, size) : i + random_below(g, size - i), taken = chosen;
    if (dense) {
      taken = positions[chosen];
      positions[chosen] = positions[i];
    } else if (!replace) {
      if (lua_rawgeti(L, -1, (lua_Integer)chosen) != LUA_TNIL) taken = (size_t)lua_tointeger(L, -1);
      lua_Integer displaced = lua_rawgeti(L, -2, (lua_Integer)i) == LUA_TNIL ? (lua_Integer)i : lua_tointeger(L, -1);
      lua_pop(L, 2);
      lua_pushinteger(L, displaced);
      lua_rawseti(L, -2, (lua_Integer)chosen);
    }
    positions[i] = taken;
  }
  lua_pop(L, 1);
  return positions;
}

static int sample(lua_State *L) {
  random_state *g = check_generator(L);
  lua_settop(L, 4);
  const lua_column *column = column_test(L, 2);
  bool list = lua_istable(L, 2) && !lua_getmetatable(L, 2), replace = lua_toboolean(L, 4);
  if (!column && !list && lua_type(L, 2) != LUA_TNUMBER)
    binding_fail(L, "a sample is drawn from a list, a column, or a number n that stands for 1 to n");
  if (!lua_isnil(L, 4) && !lua_isboolean(L, 4)) binding_fail(L, "sample's third argument, replace, is true or false");
  size_t size = column ? column->length : list ? lua_rawlen(L, 2) : binding_check_size(L, 2, "n", (size_t)1 << 53);
  if (lua_isnil(L, 3)) {
    lua_pushinteger(L, (lua_Integer)size);
    lua_replace(L, 3);
  }
  size_t count = binding_check_size(L, 3, "the size of a sample", MOST_SAMPLED);
  if (count > size && (!replace || size == 0))
    binding_fail(L, "cannot draw %I out of %I%s", (lua_Integer)count, (lua_Integer)size,
                 replace ? "" : " without replacement");
  const size_t *positions = push_positions(L, g, size, count, replace);
  if (column) {
    double *values = column_push_like(L, 2, count);
    for (size_t i = 0; i < count; i++) values[i] = column->values[positions[i]];
    return 1;
  }
  lua_createtable(L, (int)count, 0);
  for (size_t i = 0; i < count; i++) {
    lua_pushinteger(L, (lua_Integer)positions[i] + 1);
    if (list) lua_rawget(L, 2);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  return 1;
}

static int shuffle(lua_State *L) {
  lua_settop(L, 2);
  return sample(L);
}

int bind_random(lua_State *L) {
  static const luaL_Reg none[] = {{NULL, NULL}};
  static const luaL_Reg methods[] = {{"column", draw_column}, {"sample", sample}, {"shuffle", shuffle}, {NULL, NULL}};
  binding_new_type(L, GENERATOR_TYPE, none, methods);
  lua_getfield(L, -1, "__index");
  for (const distribution_family *family = distribution_families; family->name; family++) {
    lua_pushlightuserdata(L, (void *)family);
    lua_pushcclosure(L, draw_one, 1);
    lua_setfield(L, -2, family->name);
  }
  lua_pushcfunction(L, new_generator);
  return 1;
}
