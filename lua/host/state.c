// Opening and closing a state, and the one gate through which every call enters Lua.
#include "host/host.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SANDBOX_BYTES = 256 << 20, SANDBOX_SECONDS = 10 };

const char *mayer_version(void) { return MAYER_VERSION_STRING; }

const char *mayer_status_text(mayer_status status) {
  switch (status) {
  case MAYER_OK: return "success";
  case MAYER_ERROR: return "the script failed";
  case MAYER_NO_MEMORY: return "not enough memory";
  case MAYER_TIMED_OUT: return "the time limit was reached";
  case MAYER_CANCELLED: return "cancelled";
  case MAYER_MISUSE: return "the host misused the interface";
  case MAYER_IN_USE: return "a frame, slice or fit still holds these values";
  }
  return "unknown status";
}

// Why this thread's last mayer_open failed, or "".
static _Thread_local char open_failure[256];

const char *mayer_message(const mayer_state *state) {
  if (state) return state->message;
  return open_failure[0] ? open_failure : "the state is not open";
}

static mayer_status fail_to_open(mayer_status status, const char *reason) {
  snprintf(open_failure, sizeof open_failure, "the state is not open: %.200s", reason);
  return status;
}

// Scripts run in the C locale, so that 1.5 reads and prints alike in every host. Only this thread is affected.
void host_use_own_settings(mayer_state *state) {
  state->host_locale = uselocale(state->own_locale);
  state->host_floating = floating_enter();
}

void host_use_host_settings(const mayer_state *state) {
  floating_leave(&state->host_floating);
  uselocale(state->host_locale);
}

static bool enter(mayer_state *state) {
  if (!state || atomic_exchange(&state->busy, true)) return false;
  host_use_own_settings(state);
  host_reset_limits(state);
  return true;
}

static mayer_status leave(mayer_state *state, mayer_status status) {
  host_use_host_settings(state);
  atomic_store(&state->busy, false);
  return status;
}

mayer_status host_misuse(mayer_state *state, const char *function, const char *what) {
  if (!enter(state)) return MAYER_MISUSE;
  snprintf(state->message, sizeof state->message, "%s needs %s", function, what);
  return leave(state, MAYER_MISUSE);
}

typedef struct {
  host_body body;
  void *request;
} job;

static int run_job(lua_State *L) {
  const job *work = lua_touserdata(L, 1);
  lua_settop(L, 0);
  work->body(L, work->request);
  return 0;
}

static int describe_error(lua_State *L) {
  if (lua_isstring(L, 1) || luaL_getmetafield(L, 1, "__tostring") != LUA_TNIL)
    luaL_tolstring(L, 1, NULL);
  else
    lua_pushfstring(L, "the script raised a %s as its error", luaL_typename(L, 1));
  return 1;
}

// The text of the error on top of the stack, whose own __tostring may fail in turn.
static const char *error_text(lua_State *L) {
  if (lua_type(L, -1) == LUA_TSTRING) return lua_tostring(L, -1);
  lua_pushcfunction(L, describe_error);
  lua_insert(L, -2);
  lua_pcall(L, 1, 1, 0);
  return lua_type(L, -1) == LUA_TSTRING ? lua_tostring(L, -1) : "the script raised an error that cannot be shown";
}

mayer_status host_protect(mayer_state *state, host_body body, void *request) {
  return host_protect_for(state, HOST_STORING, body, request);
}

mayer_status host_protect_for(mayer_state *state, host_purpose purpose, host_body body, void *request) {
  if (!enter(state)) return MAYER_MISUSE;
  host_set_purpose(state, purpose);
  lua_State *L = state->L;
  lua_pushcfunction(L, run_job);
  lua_pushlightuserdata(L, &(job){body, request});
  bool failed = lua_pcall(L, 1, 0, 0) != LUA_OK;
  const char *text = failed ? error_text(L) : "";
  // A stop outranks success, as the script may have caught it.
  mayer_status status = (mayer_status)atomic_load(&state->stop);
  if (status != MAYER_OK)
    text = mayer_status_text(status);
  else if (failed)
    status = strstr(text, "not enough memory") ? MAYER_NO_MEMORY : MAYER_ERROR;
  snprintf(state->message, sizeof state->message, "%s", text);
  lua_settop(L, 0);
  if (status == MAYER_NO_MEMORY) lua_gc(L, LUA_GCCOLLECT);
  return leave(state, status);
}

void host_push_accessor(lua_State *L, const char *name) {
  module_require(L, "mayer.host.access");
  lua_getfield(L, -1, name);
  lua_remove(L, -2);
}

static void *system_reallocate(void *user, void *block, size_t old_size, size_t new_size) {
  (void)user, (void)old_size;
  if (new_size > 0) return realloc(block, new_size);
  free(block);
  return NULL;
}

static double time_limit_or_default(const mayer_options *options, double seconds) {
  return seconds > 0 ? seconds : options->sandbox ? (double)SANDBOX_SECONDS : (double)INFINITY;
}

static void apply_threads(lua_State *L, void *request) {
  int threads = *(int *)request;
  if (threads == 0) threads = engine_default_threads();
  binding_engine(L)->threads = threads < ENGINE_MAX_THREADS ? threads : ENGINE_MAX_THREADS;
}

static void prepare(lua_State *L, void *request) {
  apply_threads(L, request);
  lua_gc(L, LUA_GCSTOP); // nearly all that the libraries make is kept
  host_open_libraries(L);
  lua_gc(L, LUA_GCRESTART);
  host_watch(L);
}

mayer_status mayer_open(const mayer_options *options, mayer_state **state) {
  open_failure[0] = '\0';
  if (!state) return fail_to_open(MAYER_MISUSE, "mayer_open needs room for the state");
  *state = NULL;
  mayer_options chosen = options ? *options : (mayer_options){0};
  if (chosen.threads < 0) return fail_to_open(MAYER_MISUSE, "the option threads is negative");
  if (!isgreaterequal(chosen.time_limit, 0.0))
    return fail_to_open(MAYER_MISUSE, "the option time_limit is negative or NaN");
  if (!chosen.reallocate) chosen.reallocate = system_reallocate;
  if (chosen.memory_limit == 0) chosen.memory_limit = chosen.sandbox ? SANDBOX_BYTES : SIZE_MAX;
  chosen.time_limit = time_limit_or_default(&chosen, chosen.time_limit);

  mayer_state *opened = chosen.reallocate(chosen.user, NULL, 0, sizeof *opened);
  if (!opened) return fail_to_open(MAYER_NO_MEMORY, "not enough memory: the allocator refused");
  *opened = (mayer_state){.options = chosen, .collect_at = chosen.memory_limit / 2};
  host_set_purpose(opened, HOST_FREEING);
  opened->own_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
  if (opened->own_locale) opened->L = lua_newstate(host_reallocate, opened);
  mayer_status status = MAYER_NO_MEMORY;
  if (opened->L) {
    *host_slot(opened->L) = opened;
    status = host_protect_for(opened, HOST_FREEING, prepare, &chosen.threads);
  }
  if (status == MAYER_OK) {
    *state = opened;
    return status;
  }
  const char *shortage = opened->reached_limit ? "not enough memory: the option memory_limit is too low"
                                               : "not enough memory: the allocator refused";
  fail_to_open(status, status == MAYER_NO_MEMORY ? shortage : opened->message);
  mayer_close(opened);
  return status;
}

mayer_status mayer_close(mayer_state *state) {
  if (!state) return MAYER_OK;
  if (!enter(state)) return MAYER_MISUSE;
  if (state->L) lua_close(state->L);
  leave(state, MAYER_OK);
  if (state->own_locale) freelocale(state->own_locale);
  state->options.reallocate(state->options.user, state, sizeof *state, 0);
  return MAYER_OK;
}

mayer_status mayer_set_threads(mayer_state *state, int threads) {
  if (threads < 0) return host_misuse(state, __func__, "a count that is not negative");
  return host_protect_for(state, HOST_READING, apply_threads, &threads);
}

mayer_status mayer_set_time_limit(mayer_state *state, double seconds) {
  if (!isgreaterequal(seconds, 0.0)) return host_misuse(state, __func__, "a time that is not negative");
  if (!enter(state)) return MAYER_MISUSE;
  state->options.time_limit = time_limit_or_default(&state->options, seconds);
  state->message[0] = '\0';
  return leave(state, MAYER_OK);
}

static void collect(lua_State *L, void *request) {
  (void)request;
  // What a finalizer holds is freed only by the next cycle.
  for (int cycle = 0; cycle < 2; cycle++) lua_gc(L, LUA_GCCOLLECT);
}

mayer_status mayer_collect(mayer_state *state) { return host_protect_for(state, HOST_FREEING, collect, NULL); }
