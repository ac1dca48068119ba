// mayer.native.system: the clock, the version, the user's position, and what the host has set.
#include "runtime/binding.h"
#include "runtime/module.h"

#include <time.h>
#include <unistd.h>

static int wall_clock(lua_State *L) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  lua_pushnumber(L, (double)now.tv_sec + 1e-9 * (double)now.tv_nsec);
  return 1;
}

static int user_position(lua_State *L) {
  binding_push_user_position(L);
  return 1;
}

static int interrupted(lua_State *L) {
  lua_pushboolean(L, engine_interrupted(binding_engine(L)));
  return 1;
}

static int threads(lua_State *L) {
  lua_pushinteger(L, binding_engine(L)->threads);
  return 1;
}

static int sandboxed(lua_State *L) {
  lua_pushboolean(L, binding_is_sandboxed(L));
  return 1;
}

// Whether standard error is a terminal that Mayer may write to. In a state of mayer.h it is the host's alone.
static int has_terminal(lua_State *L) {
  lua_pushboolean(L, lua_getfield(L, LUA_REGISTRYINDEX, "mayer.hosted") == LUA_TNIL && isatty(STDERR_FILENO));
  return 1;
}

// Whether a column's values are in memory that the host has lent, and may change.
static int has_loans(lua_State *L) {
  bool is_table = lua_getfield(L, LUA_REGISTRYINDEX, "mayer.loans") == LUA_TTABLE;
  lua_pushnil(L);
  lua_pushboolean(L, is_table && lua_next(L, -2));
  return 1;
}

// progress(label, first, last, total) tells the host, if it listens, that each of these steps is done.
static int progress(lua_State *L) {
  lua_settop(L, 4);
  if (lua_getfield(L, LUA_REGISTRYINDEX, "mayer.progress") != LUA_TFUNCTION) return 0;
  for (lua_Integer done = lua_tointeger(L, 2); done <= lua_tointeger(L, 3); done++) {
    lua_pushvalue(L, 5);
    lua_pushvalue(L, 1);
    lua_pushinteger(L, done);
    lua_pushvalue(L, 4);
    lua_call(L, 3, 0);
  }
  return 0;
}

int bind_system(lua_State *L) {
  static const luaL_Reg functions[] = {
      {"clock", wall_clock},          {"user_position", user_position}, {"interrupted", interrupted},
      {"threads", threads},           {"sandboxed", sandboxed},         {"progress", progress},
      {"has_terminal", has_terminal}, {"has_loans", has_loans},         {NULL, NULL}};
  luaL_newlib(L, functions);
  lua_pushliteral(L, MAYER_VERSION_STRING);
  lua_setfield(L, -2, "version");
  module_push_hooks(L);
  lua_setfield(L, -2, "hooks");
  return 1;
}
