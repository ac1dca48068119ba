// Frames of the host's columns, copied or lent.
#include "host/host.h"
#include "values/column.h"

#include <string.h>

// The lent columns are the weak keys of one table. Slices hold their column, and Lua keeps a weak key for as long
// as even a finalizer can reach it: so a buffer is in use exactly while a key points to it.
static void push_loans(lua_State *L) {
  if (lua_getfield(L, LUA_REGISTRYINDEX, "mayer.loans") == LUA_TTABLE) return;
  lua_pop(L, 1);
  lua_newtable(L);
  lua_createtable(L, 0, 1);
  lua_pushliteral(L, "k");
  lua_setfield(L, -2, "__mode");
  lua_setmetatable(L, -2);
  lua_pushvalue(L, -1);
  lua_setfield(L, LUA_REGISTRYINDEX, "mayer.loans");
}

static void push_lent(lua_State *L, const double *values, size_t rows) {
  column_push_borrowed(L, values, rows);
  push_loans(L);
  lua_pushvalue(L, -2);
  lua_pushboolean(L, true);
  lua_rawset(L, -3);
  lua_pop(L, 1);
}

static void push_text(lua_State *L, const char *const *text, size_t rows) {
  lua_newtable(L);
  for (size_t row = 0; row < rows; row++) {
    lua_pushstring(L, text[row]);
    lua_rawseti(L, -2, (lua_Integer)row + 1);
  }
  // Its length is stated, as it may be mostly holes.
  column_push_list(L, -1, rows, "a text column");
  lua_remove(L, -2);
}

static void push_column(lua_State *L, const mayer_column *column, size_t rows, bool lent) {
  if (rows == 0)
    column_push(L, 0);
  else if (!column->values)
    push_text(L, column->text, rows);
  else if (lent)
    push_lent(L, column->values, rows);
  else
    memcpy(column_push(L, rows), column->values, rows * sizeof(double));
}

bool host_frame_is_whole(const host_frame *frame) {
  if (!frame->path || (frame->count > 0 && !frame->columns) || frame->rows > PTRDIFF_MAX / sizeof(double)) return false;
  for (size_t i = 0; i < frame->count; i++) {
    const mayer_column *column = &frame->columns[i];
    if (!column->name || (frame->rows > 0 && !column->values == !column->text)) return false;
  }
  return true;
}

void host_push_frame(lua_State *L, const host_frame *frame) {
  host_push_accessor(L, "frame");
  int names = lua_gettop(L) + 1, columns = names + 1;
  lua_newtable(L);
  lua_newtable(L);
  for (size_t i = 0; i < frame->count; i++) {
    const mayer_column *column = &frame->columns[i];
    if (lua_getfield(L, columns, column->name) != LUA_TNIL) binding_fail(L, "two columns are named '%s'", column->name);
    lua_pop(L, 1);
    push_column(L, column, frame->rows, frame->lent);
    lua_setfield(L, columns, column->name);
    lua_pushstring(L, column->name);
    lua_rawseti(L, names, (lua_Integer)i + 1);
  }
  lua_pushinteger(L, (lua_Integer)frame->rows);
  lua_call(L, 3, 1);
}

static void store_frame(lua_State *L, void *request) {
  const host_frame *frame = request;
  host_push_frame(L, frame);
  host_store_path(L, frame->path);
}

static mayer_status set_frame(mayer_state *state, const char *caller, host_frame frame) {
  if (!host_frame_is_whole(&frame))
    return host_misuse(state, caller, "a path, and columns that each have a name and either values or text");
  return host_protect(state, store_frame, &frame);
}

mayer_status mayer_set_frame(mayer_state *state, const char *path, const mayer_column *columns, size_t count,
                             size_t rows) {
  return set_frame(state, __func__, (host_frame){path, columns, count, rows, false});
}

mayer_status mayer_lend_frame(mayer_state *state, const char *path, const mayer_column *columns, size_t count,
                              size_t rows) {
  return set_frame(state, __func__, (host_frame){path, columns, count, rows, true});
}

static bool is_lent(lua_State *L, const double *values) {
  bool found = false;
  push_loans(L);
  for (lua_pushnil(L); lua_next(L, -2); lua_pop(L, 1)) found |= column_check(L, -2)->values == values;
  lua_pop(L, 1);
  return found;
}

typedef struct {
  const double *values;
  bool held;
} claim;

static void reclaim(lua_State *L, void *request) {
  claim *buffer = request;
  // What a finalizer holds is let go only by the next cycle.
  for (int cycle = 0; cycle < 3 && is_lent(L, buffer->values); cycle++) lua_gc(L, LUA_GCCOLLECT);
  buffer->held = is_lent(L, buffer->values);
  if (buffer->held) binding_fail(L, "%s", mayer_status_text(MAYER_IN_USE));
}

mayer_status mayer_reclaim(mayer_state *state, const double *values) {
  claim buffer = {values, false};
  mayer_status status = host_protect_for(state, HOST_FREEING, reclaim, &buffer);
  return buffer.held ? MAYER_IN_USE : status;
}
