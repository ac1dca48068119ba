// Gives libFuzzer's inputs to the `try` function of a Lua script. Any error that escapes it is a finding.
#include "runtime/module.h"

#include <lauxlib.h>
#include <lualib.h>
#include <stdint.h>
#include <stdlib.h>

#ifndef FUZZ_SCRIPT
#define FUZZ_SCRIPT "tests/fuzz/targets/text.lua"
#endif

enum { COUNTERS = 1 << 16 };

// Much of what is tried is Lua, so steps from line to line count as coverage too.
__attribute__((section("__libfuzzer_extra_counters"))) static uint8_t counters[COUNTERS];
static unsigned previous_line;
static lua_State *state;

static void count_line(lua_State *L, lua_Debug *frame) {
  (void)L;
  unsigned line = (unsigned)frame->currentline;
  uint8_t *counter = &counters[(previous_line * 401 + line) % COUNTERS];
  *counter += *counter < UINT8_MAX;
  previous_line = line;
}

static void check(int status) {
  if (status == LUA_OK) return;
  fprintf(stderr, "%s\n", lua_tostring(state, -1));
  abort();
}

static void start(void) {
  state = luaL_newstate();
  luaL_openlibs(state);
  luaL_requiref(state, "mayer", luaopen_mayer, 0);
  check(luaL_dostring(state, "package.path = 'tests/spec/?.lua;' .. package.path") ? LUA_ERRRUN : LUA_OK);
  check(luaL_loadfile(state, FUZZ_SCRIPT));
  check(lua_pcall(state, 0, 1, 0));
  lua_sethook(state, count_line, LUA_MASKLINE, 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
  if (!state) start();
  lua_getfield(state, -1, "try");
  lua_pushlstring(state, (const char *)bytes, size);
  check(lua_pcall(state, 1, 0, 0));
  return 0;
}
