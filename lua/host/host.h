// What the files behind mayer.h share.
#ifndef MAYER_HOST_H
#define MAYER_HOST_H

#include "base/floating.h"
#include "runtime/binding.h"
#include "runtime/module.h"

#include <locale.h>
#include <stdatomic.h>
#include <stdint.h>

enum { HOST_MESSAGE_SIZE = 4096 };

// The last bytes under the memory limit are held back, so that a host can look into a full state and empty it.
// Storing may use none of them, reading half, and freeing all.
typedef enum { HOST_STORING, HOST_READING, HOST_FREEING } host_purpose;

struct mayer_state {
  lua_State *L;
  mayer_options options; // with the defaults filled in
  size_t used, collect_at;
  size_t ceiling;     // the most bytes that the present step of a call may bring into use
  bool reached_limit; // at any time
  atomic_bool busy;   // a call is in progress
  atomic_int stop;    // MAYER_OK, or why that call must end
  double deadline;
  long grace; // the instructions that the library may still run after a stop
  locale_t own_locale, host_locale;
  fenv_t host_floating;
  char message[HOST_MESSAGE_SIZE];
};

// Coroutines inherit this slot from the main thread.
static inline mayer_state **host_slot(lua_State *L) { return lua_getextraspace(L); }

// state.c

// Runs body(L, request) with an empty stack and under the state's limits, and turns its errors into a status.
typedef void (*host_body)(lua_State *L, void *request);
mayer_status host_protect(mayer_state *state, host_body body, void *request);

// The same for a call that must work after scripts have used all the memory that they may.
mayer_status host_protect_for(mayer_state *state, host_purpose purpose, host_body body, void *request);

// A callback runs between these, in the host's locale and floating-point environment.
void host_use_host_settings(const mayer_state *state);
void host_use_own_settings(mayer_state *state);

// Returns MAYER_MISUSE, with "FUNCTION needs WHAT" as the message.
mayer_status host_misuse(mayer_state *state, const char *function, const char *what);

// Pushes a function of mayer.host.access.
void host_push_accessor(lua_State *L, const char *name);

// variables.c

// The first pushes the value at a path, which must not be nil. The second pops a value and stores it.
void host_push_path(lua_State *L, const char *path);
void host_store_path(lua_State *L, const char *path);

// frames.c

typedef struct {
  const char *path;
  const mayer_column *columns;
  size_t count, rows;
  bool lent;
} host_frame;

// Whether each column has a name and something to read.
bool host_frame_is_whole(const host_frame *frame);
void host_push_frame(lua_State *L, const host_frame *frame);

// limits.c

// A lua_Alloc whose owner is the mayer_state.
void *host_reallocate(void *owner, void *block, size_t old_size, size_t new_size);

// Makes Lua and the engine watch for a stop.
void host_watch(lua_State *L);

// Sets how much of the memory limit the rest of the call may use.
void host_set_purpose(mayer_state *state, host_purpose purpose);

// Starts the clock for one call.
void host_reset_limits(mayer_state *state);

// libraries.c

// Opens Lua's libraries and Mayer, as the options allow.
void host_open_libraries(lua_State *L);

#endif
