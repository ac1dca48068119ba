// mayer --mpi: loads the plug-in, and hands its ranks to the engine.
#include "command.h"
#include "mpi/plugin.h"
#include "runtime/binding.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static mpi_plugin *plugin;
static ranks all;

// The plug-in lies beside the command in a build folder, and among the libraries once installed.
static void load_plugin(lua_State *L) {
  char command[PATH_MAX] = "";
  char *slash = readlink("/proc/self/exe", command, sizeof command - 1) > 0 ? strrchr(command, '/') : NULL;
  if (slash) *slash = 0;
  const char *path = lua_pushfstring(L, "%s/mayer_mpi.so", command);
  if (access(path, F_OK) != 0) path = lua_pushfstring(L, "%s/%s/mayer_mpi.so", command, MAYER_PLUGIN_FOLDER);
  if (access(path, F_OK) != 0)
    binding_fail(L,
                 "--mpi needs the plug-in mayer_mpi.so; install MPI (Debian: libopenmpi-dev), and build Mayer again");
  void *library = dlopen(path, RTLD_NOW | RTLD_GLOBAL); // MPI's own plug-ins look for its symbols
  if (!library) binding_fail(L, "--mpi needs an MPI library (Debian: openmpi-bin): %s", dlerror());
  plugin = dlsym(library, MPI_PLUGIN_SYMBOL);
  if (!plugin || strcmp(plugin->version, MAYER_VERSION_STRING) != 0)
    binding_fail(L, "%s belongs to another version of Mayer", path);
}

static void keep_fewer(void *context, void *earlier, const void *later, size_t bytes) {
  (void)context, (void)bytes;
  if (*(const int *)later < *(int *)earlier) *(int *)earlier = *(const int *)later;
}

// The ranks of a machine divide its cores. All take the same number, since it sets the size of a batch of fits.
static void share_cores(engine *e, size_t neighbours) {
  long share = sysconf(_SC_NPROCESSORS_ONLN) / (long)neighbours;
  if (share < e->threads) e->threads = share > 1 ? (int)share : 1;
  all.combine(ranks_purpose("threads", 0), true, &e->threads, sizeof e->threads, keep_fewer, NULL);
}

// host.join_ranks(gather limit)
static int join_ranks(lua_State *L) {
  size_t limit = binding_check_size(L, 1, "MAYER_GATHER_ROWS", SIZE_MAX);
  load_plugin(L);
  engine *e = binding_engine(L);
  share_cores(e, plugin->join(&all));
  all.gather_limit = limit;
  e->ranks = &all;
  if (all.rank > 0 && !freopen("/dev/null", "w", stdout)) binding_fail(L, "cannot silence rank %d", (int)all.rank);
  return 0;
}

// host.remember_error(message)
static int remember_error(lua_State *L) {
  if (plugin) plugin->remember(luaL_checkstring(L, 1));
  return 0;
}

// host.leave_ranks(status, message)
static int leave_ranks(lua_State *L) {
  if (!plugin) return 0;
  plugin->leave((int)luaL_checkinteger(L, 1), lua_tostring(L, 2));
  plugin = NULL;
  all.alone++; // finalizers may yet run
  return 0;
}

// host.traffic() gives the exchanges so far, and their bytes.
static int traffic(lua_State *L) {
  lua_pushinteger(L, plugin ? (lua_Integer)plugin->calls : 0);
  lua_pushinteger(L, plugin ? (lua_Integer)plugin->bytes : 0);
  return 2;
}

void command_open_ranks(lua_State *L) {
  static const luaL_Reg functions[] = {{"join_ranks", join_ranks},
                                       {"remember_error", remember_error},
                                       {"leave_ranks", leave_ranks},
                                       {"traffic", traffic},
                                       {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
