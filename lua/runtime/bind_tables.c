// mayer.native.tables: tables made at their full size. Lua would grow them step by step, in every row of a model.
#include <lauxlib.h>
#include <limits.h>

// zip(keys, values)
static int zip(lua_State *L) {
  luaL_checktype(L, 1, LUA_TTABLE);
  luaL_checktype(L, 2, LUA_TTABLE);
  lua_Unsigned count = lua_rawlen(L, 1);
  luaL_argcheck(L, count < INT_MAX, 1, "too many keys");
  lua_createtable(L, 0, (int)count);
  for (lua_Integer i = 1; i <= (lua_Integer)count; i++) {
    lua_rawgeti(L, 1, i);
    lua_rawgeti(L, 2, i);
    lua_rawset(L, -3);
  }
  return 1;
}

int bind_tables(lua_State *L) {
  static const luaL_Reg functions[] = {{"zip", zip}, {NULL, NULL}};
  luaL_newlib(L, functions);
  return 1;
}
