// mayer.native.inspect: what the tracer must see of a function, without the debug library.
#include "runtime/binding.h"
#include "runtime/module.h"
#include "values/host_function.h"

typedef struct {
  bool open;
  luaL_Buffer text;
} dump_state;

// The buffer opens late, because lua_dump wants the function on top of the stack.
static int write_piece(lua_State *L, const void *piece, size_t size, void *user) {
  dump_state *state = user;
  if (!state->open) luaL_buffinit(L, &state->text);
  state->open = true;
  luaL_addlstring(&state->text, piece, size);
  return 0;
}

// The bytecode of a Lua function, or nil for a C function.
static int dump(lua_State *L) {
  luaL_checktype(L, 1, LUA_TFUNCTION);
  lua_settop(L, 1);
  dump_state state = {.open = false};
  if (lua_iscfunction(L, 1) || lua_dump(L, write_piece, &state, 1) != 0) return 0;
  luaL_pushresult(&state.text);
  return 1;
}

// upvalue(f, n): the value and the name.
static int upvalue(lua_State *L) {
  luaL_checktype(L, 1, LUA_TFUNCTION);
  const char *name = lua_getupvalue(L, 1, (int)binding_check_size(L, 2, "an upvalue's number", 255));
  if (!name) return 0;
  lua_pushstring(L, name);
  return 2;
}

static int is_library(lua_State *L) {
  luaL_checktype(L, 1, LUA_TFUNCTION);
  lua_settop(L, 1);
  lua_Debug function;
  lua_getinfo(L, ">S", &function);
  lua_pushboolean(L, module_owns_source(function.source));
  return 1;
}

// without_yield(f, ...) calls f where it cannot yield, as it cannot inside a search.
static int without_yield(lua_State *L) {
  luaL_checktype(L, 1, LUA_TFUNCTION);
  lua_call(L, lua_gettop(L) - 1, LUA_MULTRET);
  return lua_gettop(L);
}

// The metatable, even where a __metatable field hides it.
static int metatable(lua_State *L) { return lua_getmetatable(L, 1); }

static int host_functions(lua_State *L) {
  foreign_push_registry(L);
  return 1;
}

int bind_inspect(lua_State *L) {
  static const luaL_Reg functions[] = {
      {"dump", dump},       {"is_library", is_library}, {"without_yield", without_yield},
      {"upvalue", upvalue}, {"metatable", metatable},   {"host_functions", host_functions},
      {NULL, NULL}};
  luaL_newlib(L, functions);
  return 1;
}
