// Runs the user's code so that Ctrl-C stops it, and so that its errors speak of the user's own lines.
#include "command.h"
#include "runtime/binding.h"
#include "runtime/module.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum { PATIENCE_SECONDS = 3, CLEANUP_INSTRUCTIONS = 1000000, MOST_FRAMES = 12, DEEPEST_FRAME = 500 };

static lua_State *volatile running;
static pthread_t main_thread;
static atomic_bool interrupted;
static volatile sig_atomic_t warned;
static volatile time_t first_press;

static bool was_interrupted(void *watcher) {
  (void)watcher;
  return interrupted;
}

bool command_take_interrupt(void) { return atomic_exchange(&interrupted, false); }

// After the first error the library may tidy up, but no line of the user's runs: a pcall cannot absorb Ctrl-C.
static void stop(lua_State *L, lua_Debug *event) {
  if (!interrupted) {
    lua_sethook(L, NULL, 0, 0);
    return;
  }
  lua_getinfo(L, "S", event);
  if (event->event == LUA_HOOKLINE && module_owns_source(event->source)) return;
  lua_sethook(L, stop, LUA_MASKLINE | LUA_MASKCOUNT, CLEANUP_INSTRUCTIONS);
  lua_pushliteral(L, "interrupted");
  lua_error(L);
}

// For code that no hook reaches, such as a coroutine or one long call into C.
static void insist(void) {
  static const char warning[] = "\nStill busy. Press Ctrl-C again to quit Mayer.\n";
  if (!warned) {
    warned = write(STDERR_FILENO, warning, sizeof warning - 1) != 0;
    return;
  }
  signal(SIGINT, SIG_DFL);
  raise(SIGINT);
}

static void on_interrupt(int number) {
  // Only the thread that runs the state may set its hook.
  if (!pthread_equal(pthread_self(), main_thread)) {
    pthread_kill(main_thread, number);
    return;
  }
  bool again = atomic_exchange(&interrupted, true);
  if (!running) return;
  if (!again) first_press = time(NULL);
  if (time(NULL) - first_press >= PATIENCE_SECONDS) insist();
  lua_sethook(running, stop, LUA_MASKCOUNT, 1);
}

// Pushes the lines of the user's code that are on the stack, innermost first.
static void push_user_frames(lua_State *L) {
  lua_newtable(L);
  lua_Debug frame;
  int count = 0;
  for (int level = 1; count < MOST_FRAMES && level < DEEPEST_FRAME && lua_getstack(L, level, &frame); level++) {
    lua_getinfo(L, "Sl", &frame);
    if (frame.currentline <= 0 || module_owns_source(frame.source)) continue;
    lua_pushfstring(L, "%s:%d", frame.short_src, frame.currentline);
    lua_rawseti(L, -2, ++count);
  }
}

// Pushes the upvalues and locals that the user's innermost line sees, by name.
static void push_user_variables(lua_State *L) {
  lua_newtable(L);
  lua_Debug frame;
  for (int level = 1; level < DEEPEST_FRAME && lua_getstack(L, level, &frame); level++) {
    lua_getinfo(L, "Sl", &frame);
    if (frame.currentline <= 0 || module_owns_source(frame.source)) continue;
    const char *name;
    lua_getinfo(L, "f", &frame);
    for (int i = 1; (name = lua_getupvalue(L, -1, i)); i++) lua_setfield(L, -3, name);
    lua_pop(L, 1);
    for (int i = 1; (name = lua_getlocal(L, &frame, i)); i++) lua_setfield(L, -2, name);
    return;
  }
}

static int describe_failure(lua_State *L) {
  lua_createtable(L, 0, 4);
  lua_pushvalue(L, 1);
  lua_setfield(L, -2, "problem");
  push_user_frames(L);
  lua_setfield(L, -2, "frames");
  push_user_variables(L);
  lua_setfield(L, -2, "variables");
  if (getenv("MAYER_TRACEBACK")) {
    luaL_traceback(L, L, NULL, 1);
    lua_setfield(L, -2, "traceback");
  }
  return 1;
}

// host.run(f, ...) gives true and f's results, or false, the failure, and whether Ctrl-C caused it.
static int run(lua_State *L) {
  lua_pushcfunction(L, describe_failure);
  lua_insert(L, 1);
  interrupted = false;
  warned = false;
  running = L;
  int status = lua_pcall(L, lua_gettop(L) - 2, LUA_MULTRET, 1);
  running = NULL;
  bool stopped = command_take_interrupt();
  if (stopped) lua_sethook(L, NULL, 0, 0);
  luaL_checkstack(L, 2, NULL);
  lua_pushboolean(L, status == LUA_OK && !stopped);
  lua_replace(L, 1);
  if (lua_toboolean(L, 1)) return lua_gettop(L);
  lua_settop(L, 2);
  lua_pushboolean(L, stopped);
  return 3;
}

// host.is_terminal(descriptor)
static int is_terminal(lua_State *L) {
  lua_pushboolean(L, isatty((int)luaL_checkinteger(L, 1)));
  return 1;
}

void command_open_run(lua_State *L) {
  static const luaL_Reg functions[] = {{"run", run}, {"is_terminal", is_terminal}, {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
  binding_engine(L)->interrupted = was_interrupted;
  main_thread = pthread_self();
  // Without SA_RESTART, so that Ctrl-C also ends a wait for input. A job that ignores the signal goes on doing so.
  struct sigaction action = {.sa_handler = on_interrupt}, inherited;
  sigaction(SIGINT, NULL, &inherited);
  if (inherited.sa_handler != SIG_IGN || isatty(STDIN_FILENO)) sigaction(SIGINT, &action, NULL);
}
