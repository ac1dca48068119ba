// mayer.native.operations: each operation of the engine's table, as a function by its name.
#include "values/arithmetic.h"

// Upvalues: a function of the math library, and its rule for values that are not plain numbers.
static int call_extended(lua_State *L) {
  // Run in this frame, the library's function costs no second call, and keeps its name in errors.
  if (lua_type(L, 1) != LUA_TUSERDATA && lua_type(L, 2) != LUA_TUSERDATA)
    return lua_tocfunction(L, lua_upvalueindex(1))(L);
  lua_settop(L, lua_isnoneornil(L, 2) ? 1 : 2);
  lua_pushvalue(L, lua_upvalueindex(2));
  lua_insert(L, 1);
  lua_call(L, lua_gettop(L) - 1, 1);
  return 1;
}

// extended(stock, rule). A function that a host has put in the library's place is left as it is.
static int extended(lua_State *L) {
  lua_settop(L, 2);
  if (lua_iscfunction(L, 1) && !lua_getupvalue(L, 1, 1))
    lua_pushcclosure(L, call_extended, 2);
  else
    lua_settop(L, 1);
  return 1;
}

int bind_operations(lua_State *L) {
  lua_createtable(L, 0, OPERATION_COUNT + 1);
  lua_pushcfunction(L, extended);
  lua_setfield(L, -2, "extended");
  for (operation op = 0; op < OPERATION_COUNT; op++) {
    arithmetic_push_function(L, op);
    lua_setfield(L, -2, operations[op].name);
  }
  return 1;
}
