// mayer.native.dual: making dual numbers and taking them apart.
#include "runtime/binding.h"
#include "values/arithmetic.h"
#include "values/dual.h"
#include "values/node.h"

#include <string.h>

static lua_Integer check_part(lua_State *L, int index) {
  const lua_dual *x = dual_test(L, index);
  if (!x && lua_type(L, index) != LUA_TNUMBER && !node_test(L, index))
    binding_fail(L, "a dual is made of two numbers, not of %s", arithmetic_type_name(L, index));
  return x && x->tag > DUAL_USER_TAGS ? x->tag : DUAL_USER_TAGS;
}

// new(value, derivative) is one level above the user's duals in it.
static int new_dual(lua_State *L) {
  if (lua_isnoneornil(L, 2)) {
    lua_settop(L, 1);
    lua_pushnumber(L, 0);
  }
  lua_settop(L, 2);
  lua_Integer first = check_part(L, 1), second = check_part(L, 2);
  dual_make(L, (first > second ? first : second) + 1);
  return 1;
}

static int is_jet(lua_State *L) {
  const lua_dual *x = dual_test(L, 1);
  lua_pushboolean(L, x && dual_is_jet(x));
  return 1;
}

// A tag above all earlier ones, and the dual 0 + 1 e of that tag.
static int fresh(lua_State *L) {
  lua_Integer tag = dual_fresh_tag(L);
  lua_pushinteger(L, tag);
  lua_pushnumber(L, -0.0);
  lua_pushnumber(L, 1);
  dual_make(L, tag);
  return 2;
}

// Pushes the value and the derivative with respect to a tag, which may lie beneath others.
static void push_split(lua_State *L, int index, lua_Integer tag) {
  const lua_dual *x = dual_test(L, index);
  if (dual_push_parts(L, index, tag)) return;
  if (!x || x->tag < tag) {
    lua_pushvalue(L, index);
    lua_pushnumber(L, 0);
    return;
  }
  dual_push_parts(L, index, x->tag);
  int parts = lua_gettop(L) - 1;
  push_split(L, parts, tag);
  push_split(L, parts + 1, tag);
  for (int i = 0; i < 2; i++) {
    lua_pushvalue(L, parts + 2 + i);
    lua_pushvalue(L, parts + 4 + i);
    dual_make(L, x->tag);
    lua_replace(L, parts + i);
  }
  lua_settop(L, parts + 1);
}

static int split(lua_State *L) {
  push_split(L, 1, luaL_checkinteger(L, 2));
  return 2;
}

static int primal(lua_State *L) {
  dual_push_primal(L, 1);
  return 1;
}

static int is_dual(lua_State *L) {
  lua_pushboolean(L, dual_test(L, 1) != NULL);
  return 1;
}

// A user's fields see the user's own duals alone.
static int get_field(lua_State *L) {
  const lua_dual *x = dual_test(L, 1);
  const char *name = lua_type(L, 2) == LUA_TSTRING ? lua_tostring(L, 2) : "";
  bool value = strcmp(name, "value") == 0;
  if (!x || (!value && strcmp(name, "derivative") != 0)) binding_fail(L, "a dual has the fields value and derivative");
  push_split(L, 1, x->tag > DUAL_USER_TAGS ? x->tag : DUAL_USER_TAGS);
  if (value) lua_pop(L, 1);
  return 1;
}

static int compare(lua_State *L, int relation) {
  dual_push_primal(L, 1);
  dual_push_primal(L, 2);
  lua_pushboolean(L, lua_compare(L, -2, -1, relation));
  return 1;
}

static int less(lua_State *L) { return compare(L, LUA_OPLT); }
static int less_equal(lua_State *L) { return compare(L, LUA_OPLE); }
static int equal(lua_State *L) { return compare(L, LUA_OPEQ); }

static int to_string(lua_State *L) {
  const lua_dual *x = dual_test(L, 1);
  if (!x) return 0;
  if (dual_is_jet(x)) {
    lua_pushfstring(L, "dual(%f, %p)", x->parts.value, (const void *)x);
    return 1;
  }
  dual_push_parts(L, 1, x->tag);
  const char *value = luaL_tolstring(L, -2, NULL), *derivative = luaL_tolstring(L, -2, NULL);
  lua_pushfstring(L, "dual(%s, %s)", value, derivative);
  return 1;
}

int bind_dual(lua_State *L) {
  static const luaL_Reg metamethods[] = {{"__index", get_field},    {"__lt", less},
                                         {"__le", less_equal},      {"__eq", equal},
                                         {"__tostring", to_string}, {NULL, NULL}};
  static const luaL_Reg functions[] = {{"new", new_dual},  {"split", split}, {"primal", primal}, {"is", is_dual},
                                       {"is_jet", is_jet}, {"fresh", fresh}, {NULL, NULL}};
  binding_new_type(L, "dual", metamethods, NULL);
  arithmetic_install(L);
  dual_register_type(L);
  luaL_newlib(L, functions);
  return 1;
}
