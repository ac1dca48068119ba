#include "runtime/binding.h"

#include "runtime/module.h"

#include <langinfo.h>
#include <limits.h>
#include <stdint.h>
#include <stdlib.h>

static const char engine_key = 0;

engine *binding_engine(lua_State *L) {
  lua_rawgetp(L, LUA_REGISTRYINDEX, &engine_key);
  engine *e = lua_touserdata(L, -1);
  lua_pop(L, 1);
  if (e) return e;
  engine_watch_forks();
  e = lua_newuserdatauv(L, sizeof *e, 0);
  *e = (engine){.threads = engine_default_threads()};
  e->reallocate = lua_getallocf(L, &e->owner);
  lua_rawsetp(L, LUA_REGISTRYINDEX, &engine_key);
  return e;
}

void binding_push_user_position(lua_State *L) {
  lua_Debug frame;
  for (int level = 1; lua_getstack(L, level, &frame); level++) {
    lua_getinfo(L, "Sl", &frame);
    if (frame.currentline <= 0 || module_owns_source(frame.source)) continue;
    lua_pushfstring(L, "%s:%d: ", frame.short_src, frame.currentline);
    return;
  }
  lua_pushliteral(L, "");
}

void binding_fail(lua_State *L, const char *format, ...) {
  luaL_checkstack(L, 4, NULL);
  binding_push_user_position(L);
  va_list arguments;
  va_start(arguments, format);
  lua_pushvfstring(L, format, arguments);
  va_end(arguments);
  lua_concat(L, 2);
  lua_error(L);
  __builtin_unreachable();
}

void binding_fail_engine(lua_State *L) {
  const engine *e = binding_engine(L);
  binding_fail(L, "%s", engine_interrupted(e) ? "interrupted" : e->message);
}

void binding_fail_pass(lua_State *L) {
  engine *e = binding_engine(L);
  if (!e->callee_failed) binding_fail(L, "interrupted");
  e->callee_failed = false;
  binding_fail_engine(L);
}

void binding_append_number(lua_State *L, double x) {
  luaL_gsub(L, lua_pushfstring(L, "%f", x), nl_langinfo(RADIXCHAR), ".");
  lua_remove(L, -2);
  lua_concat(L, 2);
}

void *binding_scratch(lua_State *L, size_t count, size_t size) {
  if (size != 0 && count > PTRDIFF_MAX / 2 / size) binding_fail(L, "not enough memory");
  return lua_newuserdatauv(L, count * size, 0);
}

bool binding_is_sandboxed(lua_State *L) {
  lua_getfield(L, LUA_REGISTRYINDEX, "mayer.sandboxed");
  bool sandboxed = lua_toboolean(L, -1);
  lua_pop(L, 1);
  return sandboxed;
}

lua_Integer binding_check_whole(lua_State *L, int index, const char *what) {
  int whole = 0;
  lua_Integer value = lua_type(L, index) == LUA_TNUMBER ? lua_tointegerx(L, index, &whole) : 0;
  if (whole) return value;
  const char *given = lua_isnone(L, index) ? "nothing" : luaL_tolstring(L, index, NULL);
  binding_fail(L, "%s must be a whole number, not %s", what, given);
}

size_t binding_check_size(lua_State *L, int index, const char *what, size_t limit) {
  int whole = 0;
  lua_Integer value = lua_type(L, index) == LUA_TNUMBER ? lua_tointegerx(L, index, &whole) : 0;
  if (whole && value >= 0 && (lua_Unsigned)value <= limit) return (size_t)value;
  const char *given = lua_isnone(L, index) ? "nothing" : luaL_tolstring(L, index, NULL);
  lua_Integer shown = limit > LUA_MAXINTEGER ? LUA_MAXINTEGER : (lua_Integer)limit;
  binding_fail(L, "%s must be a whole number from 0 to %I, not %s", what, shown, given);
}

void binding_new_type(lua_State *L, const char *name, const luaL_Reg *metamethods, const luaL_Reg *methods) {
  module_note_type(L, name);
  lua_newtable(L);
  luaL_setfuncs(L, metamethods, 0);
  if (methods) {
    lua_newtable(L);
    luaL_setfuncs(L, methods, 0);
    lua_setfield(L, -2, "__index");
  }
  lua_pushstring(L, name);
  lua_pushvalue(L, -1);
  lua_setfield(L, -3, "__name");
  lua_setfield(L, -2, "__metatable");
  lua_pushvalue(L, -1);
  lua_setfield(L, LUA_REGISTRYINDEX, name);
}

void binding_set_type(lua_State *L, const char *name, const char *module) {
  if (luaL_getmetatable(L, name) == LUA_TNIL) {
    module_require(L, module);
    lua_pop(L, 2);
    luaL_getmetatable(L, name);
  }
  lua_setmetatable(L, -2);
}
