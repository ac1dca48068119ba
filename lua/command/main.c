// The mayer command: opens a state, and hands the arguments to stdlib/mayer/command.
#include "command.h"
#include "runtime/module.h"

#include <errno.h>
#include <lualib.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { STATUS_INTERRUPTED = 128 + SIGINT };

static int start(lua_State *L) {
  char **argv = lua_touserdata(L, 1);
  luaL_openlibs(L);
  luaL_requiref(L, "mayer", luaopen_mayer, 1);
  module_require(L, "mayer.command.main");
  lua_newtable(L);
  for (int i = 0; argv[i]; i++) {
    lua_pushstring(L, argv[i]);
    lua_rawseti(L, -2, i);
  }
  lua_newtable(L);
  command_open_run(L);
  command_open_editor(L);
  command_open_ranks(L);
  lua_call(L, 2, 1);
  return 1;
}

static int run_command(char **argv) {
  lua_State *L = luaL_newstate();
  if (!L) {
    fputs("mayer: not enough memory\n", stderr);
    return EXIT_FAILURE;
  }
  lua_setallocf(L, command_allocate, NULL);
  lua_gc(L, LUA_GCGEN, 5, 0); // generational, as in lua5.4, with a young generation that stays in the cache
  lua_pushcfunction(L, start);
  lua_pushlightuserdata(L, argv);
  bool finished = lua_pcall(L, 1, 1, 0) == LUA_OK;
  int status = finished ? (int)lua_tointeger(L, -1) : EXIT_FAILURE;
  if (!finished) fprintf(stderr, "mayer: %s\n", lua_isstring(L, -1) ? lua_tostring(L, -1) : "failed");
  signal(SIGINT, SIG_DFL);
  lua_close(L);
  return status;
}

int main(int argc, char **argv) {
  if (argc < 1) return EXIT_FAILURE;
  command_limit_blas();
  int status = run_command(argv);
  errno = 0;
  if (fflush(stdout) != 0 || ferror(stdout)) {
    fprintf(stderr, "mayer: cannot write the output%s%s\n", errno ? ": " : "", errno ? strerror(errno) : "");
    if (status == EXIT_SUCCESS) status = EXIT_FAILURE;
  }
  // A shell leaves its loop only if the command died of the signal.
  if (status == STATUS_INTERRUPTED) raise(SIGINT);
  return status;
}
