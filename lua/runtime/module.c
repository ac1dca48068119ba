#include "runtime/module.h"

#include "runtime/binding.h"

#include <lauxlib.h>
#include <string.h>

#define BINDING(name) int bind_##name(lua_State *L);
#include "bindings.def"
#undef BINDING

static const luaL_Reg native_modules[] = {
#define BINDING(name) {"mayer.native." #name, bind_##name},
#include "bindings.def"
#undef BINDING
    {NULL, NULL}};

static const char loaded_key[] = "mayer.loaded", environment_key[] = "mayer.environment",
                  types_key[] = "mayer.new_types", hooks_key[] = "mayer.hooks";

// The library keeps its own copy of these globals, so that a script may reuse their names.
static const char *const standard_names[] = {
    "_G",           "assert",   "collectgarbage", "coroutine", "error",  "getmetatable", "io",
    "ipairs",       "load",     "math",           "next",      "os",     "pairs",        "pcall",
    "rawget",       "rawequal", "rawlen",         "rawset",    "select", "string",       "table",
    "setmetatable", "type",     "tonumber",       "tostring",  "utf8",   "xpcall",       NULL};

int module_owns_source(const char *source) { return strncmp(source, "=[mayer]", strlen("=[mayer]")) == 0; }

static int require_by_name(lua_State *L) {
  module_require(L, luaL_checkstring(L, 1));
  return 1;
}

static void push_environment(lua_State *L) {
  if (lua_getfield(L, LUA_REGISTRYINDEX, environment_key) == LUA_TTABLE) return;
  lua_pop(L, 1);
  lua_createtable(L, 0, 32);
  lua_pushglobaltable(L);
  for (const char *const *name = standard_names; *name; name++) {
    lua_pushstring(L, *name);
    lua_rawget(L, -2);
    lua_setfield(L, -3, *name);
  }
  lua_pop(L, 1);
  lua_pushcfunction(L, require_by_name);
  lua_setfield(L, -2, "require");
  lua_pushvalue(L, -1);
  lua_setfield(L, LUA_REGISTRYINDEX, environment_key);
}

void module_note_type(lua_State *L, const char *name) {
  luaL_getsubtable(L, LUA_REGISTRYINDEX, types_key);
  lua_pushstring(L, name);
  lua_rawseti(L, -2, (lua_Integer)lua_rawlen(L, -2) + 1);
  lua_pop(L, 1);
}

// Runs the opener in the upvalue. If that fails, as when memory runs out, its half-made types are unregistered.
static int open_native(lua_State *L) {
  luaL_getsubtable(L, LUA_REGISTRYINDEX, types_key);
  lua_Integer before = (lua_Integer)lua_rawlen(L, 1);
  lua_pushvalue(L, lua_upvalueindex(1));
  int failed = lua_pcall(L, 0, 1, 0);
  for (lua_Integer i = (lua_Integer)lua_rawlen(L, 1); i > before; i--) {
    lua_rawgeti(L, 1, i);
    lua_pushnil(L);
    if (failed) lua_rawset(L, LUA_REGISTRYINDEX);
    lua_settop(L, 2);
    lua_pushnil(L);
    lua_rawseti(L, 1, i);
  }
  return failed ? lua_error(L) : 1;
}

// NULL if there is none of that name.
static const module_chunk *chunk_named(const char *name) {
  const module_chunk *chunk = module_chunks;
  while (chunk->name && strcmp(chunk->name, name) != 0) chunk++;
  return chunk->name ? chunk : NULL;
}

static void push_opener(lua_State *L, const char *name) {
  for (const luaL_Reg *native = native_modules; native->name; native++) {
    if (strcmp(native->name, name) != 0) continue;
    lua_pushcfunction(L, native->func);
    lua_pushcclosure(L, open_native, 1);
    return;
  }
  const module_chunk *chunk = chunk_named(name);
  if (!chunk) binding_fail(L, "this build of Mayer has no module %s", name);
  if (luaL_loadbufferx(L, (const char *)chunk->bytecode, chunk->size, name, "b") != LUA_OK) lua_error(L);
  push_environment(L);
  lua_setupvalue(L, -2, 1);
}

void module_require(lua_State *L, const char *name) {
  luaL_checkstack(L, 6, NULL);
  luaL_getsubtable(L, LUA_REGISTRYINDEX, loaded_key);
  lua_getfield(L, -1, name);
  if (!lua_toboolean(L, -1)) {
    // The slot is made first, so that running out of memory cannot make a loaded module load again.
    lua_pop(L, 1);
    lua_pushboolean(L, 0);
    lua_setfield(L, -2, name);
    push_opener(L, name);
    lua_call(L, 0, 1);
    lua_pushvalue(L, -1);
    lua_setfield(L, -3, name);
  }
  lua_remove(L, -2);
}

void module_push_hooks(lua_State *L) { luaL_getsubtable(L, LUA_REGISTRYINDEX, hooks_key); }

void module_push_hook(lua_State *L, const char *name) {
  luaL_checkstack(L, 6, NULL);
  module_push_hooks(L);
  lua_getfield(L, -1, name);
  lua_remove(L, -2);
  lua_call(L, 0, 1);
}

static int find_loader(lua_State *L) {
  if (lua_type(L, 2) != LUA_TSTRING || !chunk_named(lua_tostring(L, 2))) return 0;
  lua_pushcfunction(L, require_by_name);
  return 1;
}

// Listing the modules would be a quarter of the cost of a state, so package.preload looks them up, unless the host has
// given it a metatable.
static void offer_modules(lua_State *L) {
  luaL_getsubtable(L, LUA_REGISTRYINDEX, LUA_PRELOAD_TABLE);
  if (!lua_getmetatable(L, -1)) {
    lua_createtable(L, 0, 1);
    lua_pushcfunction(L, find_loader);
    lua_setfield(L, -2, "__index");
    lua_setmetatable(L, -2);
    return;
  }
  for (const module_chunk *chunk = module_chunks; chunk->name; chunk++) {
    lua_pushcfunction(L, require_by_name);
    lua_setfield(L, -3, chunk->name);
  }
}

int luaopen_mayer(lua_State *L) {
  luaL_checkversion(L);
  offer_modules(L);
  module_require(L, "mayer");
  return 1;
}
