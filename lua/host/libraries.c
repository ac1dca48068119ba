// The globals of a host's state. Output goes to the host, and no script ends the process or sets its locale.
#include "host/host.h"

#include <lualib.h>

static int output(lua_State *L) {
  mayer_state *state = *host_slot(L);
  size_t size;
  const char *text = luaL_checklstring(L, 1, &size);
  if (!state->options.output) return 0;
  host_use_host_settings(state);
  state->options.output(state->options.user, text, size);
  host_use_own_settings(state);
  return 0;
}

static int print(lua_State *L) {
  int count = lua_gettop(L);
  luaL_Buffer line;
  luaL_buffinit(L, &line);
  for (int i = 1; i <= count; i++) {
    if (i > 1) luaL_addchar(&line, '\t');
    luaL_tolstring(L, i, NULL);
    luaL_addvalue(&line);
  }
  luaL_addchar(&line, '\n');
  luaL_pushresult(&line);
  lua_insert(L, 1);
  return output(L);
}

static int progress(lua_State *L) {
  mayer_state *state = *host_slot(L);
  const char *label = luaL_checkstring(L, 1);
  double done = luaL_checknumber(L, 2), total = luaL_checknumber(L, 3);
  host_use_host_settings(state);
  state->options.progress(state->options.user, label, done, total);
  host_use_own_settings(state);
  return 0;
}

static void open_harmless_libraries(lua_State *L) {
  static const luaL_Reg libraries[] = {{LUA_GNAME, luaopen_base},       {LUA_COLIBNAME, luaopen_coroutine},
                                       {LUA_TABLIBNAME, luaopen_table}, {LUA_STRLIBNAME, luaopen_string},
                                       {LUA_MATHLIBNAME, luaopen_math}, {LUA_UTF8LIBNAME, luaopen_utf8}};
  for (size_t i = 0; i < sizeof libraries / sizeof *libraries; i++) {
    luaL_requiref(L, libraries[i].name, libraries[i].func, 1);
    lua_pop(L, 1);
  }
}

// Each of the two modules loads before any other, so that the library sees only what it leaves.
void host_open_libraries(lua_State *L) {
  const mayer_options *options = &(*host_slot(L))->options;
  lua_pushboolean(L, true);
  lua_setfield(L, LUA_REGISTRYINDEX, "mayer.hosted");
  if (options->sandbox) {
    lua_pushboolean(L, true);
    lua_setfield(L, LUA_REGISTRYINDEX, "mayer.sandboxed");
    open_harmless_libraries(L);
    module_require(L, "mayer.host.sandbox");
    luaL_getsubtable(L, LUA_REGISTRYINDEX, LUA_LOADED_TABLE);
    luaL_getsubtable(L, LUA_REGISTRYINDEX, LUA_PRELOAD_TABLE);
    lua_call(L, 2, 0);
  } else {
    luaL_openlibs(L);
    module_require(L, "mayer.host.trusted");
    lua_pushcfunction(L, output);
    lua_call(L, 1, 0);
  }
  lua_register(L, "print", print);
  lua_newtable(L);
  lua_setglobal(L, "arg");
  if (options->progress) {
    lua_pushcfunction(L, progress);
    lua_setfield(L, LUA_REGISTRYINDEX, "mayer.progress");
  }
  luaL_requiref(L, "mayer", luaopen_mayer, 1);
  lua_getfield(L, -1, "extend_math");
  lua_call(L, 0, 0);
}
