// The memory limit, the time limit and cancelling.
#include "host/host.h"

#include <math.h>
#include <time.h>

enum {
  RESERVE = 1 << 17,    // bytes held back from scripts, or a quarter of the limit if that is less
  HOOK_PERIOD = 200,    // instructions between looks at the clock
  GRACE = 100000,       // instructions in which the library's own code may tidy up after a stop
  LARGE_BLOCK = 1 << 16 // filling more bytes than this may take longer than many instructions
};

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

// Worker threads call this too. Once true, it stays true until the call ends.
static bool must_stop(void *watcher) {
  mayer_state *state = watcher;
  if (atomic_load_explicit(&state->stop, memory_order_relaxed) != MAYER_OK) return true;
  if (isinf(state->deadline) || now() < state->deadline) return false;
  atomic_store(&state->stop, MAYER_TIMED_OUT);
  return true;
}

void mayer_cancel(mayer_state *state) {
  if (state) atomic_store(&state->stop, MAYER_CANCELLED);
}

size_t mayer_memory_used(const mayer_state *state) { return state ? state->used : 0; }

void host_set_purpose(mayer_state *state, host_purpose purpose) {
  size_t limit = state->options.memory_limit, reserve = limit / 4 < RESERVE ? limit / 4 : RESERVE;
  const size_t held_back[] = {[HOST_STORING] = reserve, [HOST_READING] = reserve / 2, [HOST_FREEING] = 0};
  state->ceiling = limit - held_back[purpose];
}

static size_t free_room(const mayer_state *state) {
  return state->used < state->ceiling ? state->ceiling - state->used : 0;
}

void *host_reallocate(void *owner, void *block, size_t old_size, size_t new_size) {
  mayer_state *state = owner;
  if (!block) old_size = 0; // Lua passes a type's tag there
  if (!block && new_size == 0) return NULL;
  size_t growth = new_size > old_size ? new_size - old_size : 0;
  if (growth > free_room(state)) state->reached_limit = true;
  if (growth > free_room(state) || (growth > LARGE_BLOCK && must_stop(state))) return NULL;
  void *resized = state->options.reallocate(state->options.user, block, old_size, new_size);
  if (new_size > 0 && !resized) return NULL;
  state->used = state->used - old_size + new_size;
  return new_size > 0 ? resized : NULL;
}

// Lua collects when its own allocation fails, but the engine cannot. So garbage may fill only half the free room.
static void make_room(lua_State *L, mayer_state *state) {
  if (state->used > state->collect_at) lua_gc(L, LUA_GCCOLLECT);
  size_t halfway = state->used + free_room(state) / 2;
  if (state->used > state->collect_at || halfway < state->collect_at) state->collect_at = halfway;
}

static void set_period(lua_State *L, int period) {
  if (lua_gethookcount(L) != period) lua_sethook(L, lua_gethook(L), lua_gethookmask(L), period);
}

// After a stop every instruction raises, so that a pcall only passes the error to the instruction after it.
static void watch(lua_State *L, lua_Debug *frame) {
  mayer_state *state = *host_slot(L);
  if (!must_stop(state)) {
    set_period(L, HOOK_PERIOD);
    make_room(L, state);
    return;
  }
  set_period(L, 1);
  lua_getinfo(L, "S", frame);
  if (module_owns_source(frame->source) && state->grace-- > 0) return;
  lua_pushliteral(L, "interrupted");
  lua_error(L);
}

void host_watch(lua_State *L) {
  engine *e = binding_engine(L);
  e->interrupted = must_stop;
  e->watcher = *host_slot(L);
  lua_sethook(L, watch, LUA_MASKCOUNT, HOOK_PERIOD);
}

void host_reset_limits(mayer_state *state) {
  double seconds = state->options.time_limit;
  state->deadline = isinf(seconds) ? seconds : now() + seconds;
  state->grace = GRACE;
  atomic_store(&state->stop, MAYER_OK);
}
