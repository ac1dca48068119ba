// mayer.native.settings: the calling thread's locale and floating-point environment, which belong to the host.
#include "base/floating.h"
#include "runtime/binding.h"
#include "runtime/module.h"

#include <langinfo.h>
#include <locale.h>
#include <string.h>

static bool is_c_locale(int category) { return strcmp(nl_langinfo(NL_LOCALE_NAME(category)), "C") == 0; }

static int are_default(lua_State *L) {
  bool plain_text = is_c_locale(LC_COLLATE) && is_c_locale(LC_CTYPE) && is_c_locale(LC_NUMERIC);
  lua_pushboolean(L, plain_text && floating_is_default());
  return 1;
}

// call_with_defaults(f, ...) gives f's results. The host has its settings back however f ends.
static int call_with_defaults(lua_State *L) {
  luaL_checkany(L, 1);
  locale_t own = newlocale(LC_ALL_MASK, "C", (locale_t)0);
  if (!own) binding_fail(L, "not enough memory");
  locale_t hosts = uselocale(own);
  fenv_t floating = floating_enter();
  int status = lua_pcall(L, lua_gettop(L) - 1, LUA_MULTRET, 0);
  floating_leave(&floating);
  uselocale(hosts);
  freelocale(own);
  return status == LUA_OK ? lua_gettop(L) : lua_error(L);
}

// Whether a value is a function of the standard library, written in Lua.
static int is_library_function(lua_State *L) {
  lua_Debug about;
  lua_settop(L, 1);
  lua_pushboolean(L, lua_isfunction(L, 1) && lua_getinfo(L, ">S", &about) && module_owns_source(about.source));
  return 1;
}

int bind_settings(lua_State *L) {
  static const luaL_Reg functions[] = {{"are_default", are_default},
                                       {"call_with_defaults", call_with_defaults},
                                       {"is_library_function", is_library_function},
                                       {NULL, NULL}};
  luaL_newlib(L, functions);
  return 1;
}
