// Running scripts and calling their functions.
#include "host/host.h"

#include <string.h>

enum { MOST_ARGUMENTS = 1 << 16 };

typedef struct {
  const char *text, *name;
} script_request;

static int do_nothing(lua_State *L) {
  (void)L;
  return 0;
}

// Runs the chunk on top of the stack. It was compiled in the reserve of memory, and its frame is made there too, so
// that "x = nil" works in a full state.
static void run_chunk(lua_State *L) {
  lua_pushcfunction(L, do_nothing);
  lua_call(L, 0, 0);
  host_set_purpose(*host_slot(L), HOST_STORING);
  lua_call(L, 0, 0);
}

static void run_text(lua_State *L, void *request) {
  const script_request *script = request;
  const char *name = lua_pushfstring(L, "=%s", script->name ? script->name : "script");
  if (luaL_loadbufferx(L, script->text, strlen(script->text), name, "t") != LUA_OK) lua_error(L);
  run_chunk(L);
}

mayer_status mayer_run(mayer_state *state, const char *script, const char *name) {
  if (!script) return host_misuse(state, __func__, "a script");
  return host_protect_for(state, HOST_READING, run_text, &(script_request){script, name});
}

static void run_file(lua_State *L, void *request) {
  const char *file = *(const char **)request;
  if (luaL_loadfilex(L, file, "t") != LUA_OK) lua_error(L);
  if (lua_getglobal(L, "arg") == LUA_TTABLE) {
    lua_pushstring(L, file);
    lua_rawseti(L, -2, 0);
  }
  lua_pop(L, 1);
  run_chunk(L);
}

mayer_status mayer_run_file(mayer_state *state, const char *file) {
  if (!file) return host_misuse(state, __func__, "the name of a file");
  return host_protect_for(state, HOST_READING, run_file, &file);
}

typedef struct {
  const char *function, *results;
  const mayer_argument *arguments;
  int count;
} call_request;

static void push_argument(lua_State *L, const mayer_argument *argument) {
  if (argument->variable)
    host_push_path(L, argument->variable);
  else if (argument->string)
    lua_pushstring(L, argument->string);
  else
    lua_pushnumber(L, argument->number);
}

static void call_function(lua_State *L, void *request) {
  const call_request *call = request;
  luaL_checkstack(L, call->count + LUA_MINSTACK, "too many arguments");
  host_push_accessor(L, "call");
  lua_pushstring(L, call->function);
  lua_pushstring(L, call->results);
  for (int i = 0; i < call->count; i++) push_argument(L, &call->arguments[i]);
  lua_call(L, call->count + 2, 0);
}

mayer_status mayer_call(mayer_state *state, const char *function, const mayer_argument *arguments, size_t count,
                        const char *results) {
  if (!function || (count > 0 && !arguments) || count > MOST_ARGUMENTS)
    return host_misuse(state, __func__, "a function's path, and at most 65536 arguments");
  return host_protect(state, call_function, &(call_request){function, results, arguments, (int)count});
}
