#include "values/column_shares.h"

#include "runtime/binding.h"
#include "runtime/module.h"

#include <math.h>

// A column too long to gather still gives single rows, enough to print it, but not to loop over it.
enum { MOST_SINGLE_ROWS = 2000 };

// The user values of a share.
enum { WHOLE = 1, SINGLE_ROWS };

static const char *push_name(lua_State *L, const lua_Debug *frame) {
  bool symbol = strcmp(frame->namewhat, "metamethod") == 0;
  if (symbol && strcmp(frame->name, "index") == 0) return lua_pushliteral(L, "`[row]`");
  return symbol ? lua_pushliteral(L, "arithmetic") : lua_pushfstring(L, "`%s`", frame->name);
}

// The name by which the script called the library. A tail call loses that, and its module's name must do.
static const char *operation_name(lua_State *L) {
  lua_Debug frame, named = {.name = NULL};
  const char *module = NULL;
  for (int level = 0; lua_getstack(L, level, &frame) && lua_getinfo(L, "Sn", &frame); level++) {
    bool library = module_owns_source(frame.source);
    if (library ? strstr(frame.source, "/command/") != NULL : *frame.what != 'C') break;
    if (frame.name && *frame.name != '?' && strcmp(frame.name, "pcall") != 0 && strcmp(frame.name, "unwrapped") != 0)
      named = frame, module = NULL;
    else if (library && !strstr(frame.source, "/ranks/") && !strstr(frame.source, "/base/"))
      module = strrchr(frame.source, '/');
  }
  const char *name = named.name ? push_name(L, &named) : "this operation";
  return module ? lua_pushfstring(L, "%s, for `%s`,", name, luaL_gsub(L, module + 1, ".lua", "")) : name;
}

const ranks *sharing_ranks(lua_State *L) {
  ranks *all = binding_engine(L)->ranks;
  if (!all) binding_fail(L, "this needs mayer --mpi");
  if (!all->alone) return all;
  all->missed_others = true;
  binding_fail(L,
               "under --mpi, %s needs all the ranks, and so cannot be in a function that each runs on its own rows; "
               "work the value out beforehand, or read the file with whole = true",
               operation_name(L));
}

void sharing_refuse(lua_State *L, size_t rows) {
  binding_fail(L,
               "under --mpi, %s needs %I shared-out rows on every rank, and the limit is %I; use fewer rows, read the "
               "file with whole = true, or raise MAYER_GATHER_ROWS",
               operation_name(L), (lua_Integer)rows, (lua_Integer)sharing_ranks(L)->gather_limit);
}

const column_share *sharing_of(lua_State *L, int index) {
  const lua_column *column = column_held(L, index);
  if (!column || !column->share) return NULL;
  const ranks *all = binding_engine(L)->ranks;
  bool gathers = all->gathering && !column->share->stays && column->share->rows <= all->gather_limit;
  return all->alone || gathers ? NULL : column->share;
}

size_t sharing_own_rows(lua_State *L, const size_t *bounds) {
  size_t rank = binding_engine(L)->ranks->rank;
  return bounds[rank + 1] - bounds[rank];
}

// Where each byte is set by one rank at most.
static void unite(void *context, void *earlier, const void *later, size_t bytes) {
  (void)context;
  for (size_t i = 0; i < bytes; i++) ((unsigned char *)earlier)[i] |= ((const unsigned char *)later)[i];
}

const size_t *sharing_push_bounds(lua_State *L, uint64_t purpose, size_t own) {
  const ranks *all = sharing_ranks(L);
  size_t bytes = (all->count + 1) * sizeof own, *bounds = memset(binding_scratch(L, bytes, 1), 0, bytes);
  bounds[all->rank + 1] = own;
  all->combine(purpose, true, bounds, bytes, unite, NULL);
  for (size_t r = 0; r < all->count; r++) bounds[r + 1] += bounds[r];
  return bounds;
}

void sharing_mark(lua_State *L, const size_t *bounds, uint64_t lineage) {
  const ranks *all = binding_engine(L)->ranks;
  size_t bytes = (all->count + 1) * sizeof *bounds;
  column_share *share = lua_newuserdatauv(L, sizeof *share + bytes, SINGLE_ROWS);
  *share = (column_share){lineage, bounds[all->count], bounds[all->rank], all->gathering};
  memcpy(share->bounds, bounds, bytes);
  lua_setiuservalue(L, -2, COLUMN_SHARE);
  ((lua_column *)lua_touserdata(L, -1))->share = share;
}

const lua_column *sharing_push_whole(lua_State *L, int index) {
  const ranks *all = sharing_ranks(L);
  const lua_column *part = column_held(L, index);
  double *values = column_push_like(L, index, part->share->rows);
  memcpy(values + part->share->first, part->values, part->length * sizeof *values);
  all->gather(ranks_purpose("whole", part->share->lineage), values, part->share->bounds, sizeof *values);
  return lua_touserdata(L, -1);
}

// Pushes the column's share, and returns the copy that it keeps, if any.
static const lua_column *push_share(lua_State *L, int index) {
  luaL_checkstack(L, LUA_MINSTACK, NULL);
  lua_getiuservalue(L, index, COLUMN_SHARE);
  lua_getiuservalue(L, -1, WHOLE);
  const lua_column *whole = lua_touserdata(L, -1);
  lua_pop(L, 1);
  return whole;
}

const lua_column *sharing_whole(lua_State *L, int index) {
  index = lua_absindex(L, index);
  const lua_column *whole = push_share(L, index);
  if (!whole) {
    size_t rows = column_rows(column_held(L, index));
    if (rows > sharing_ranks(L)->gather_limit) sharing_refuse(L, rows);
    whole = sharing_push_whole(L, index);
    lua_setiuservalue(L, -2, WHOLE);
  }
  lua_pop(L, 1);
  return whole;
}

const double *sharing_align(lua_State *L, int index, const size_t *bounds) {
  const lua_column *column = lua_touserdata(L, index);
  if (!bounds) return (column->share ? sharing_whole(L, index) : column)->values;
  const ranks *all = binding_engine(L)->ranks;
  bool alike = column->share && memcmp(column->share->bounds, bounds, (all->count + 1) * sizeof *bounds) == 0;
  return alike ? column->values : column_test(L, index)->values + bounds[all->rank];
}

void sharing_fetch(lua_State *L, const lua_column *column, double *rows, size_t count) {
  const ranks *all = sharing_ranks(L);
  uint64_t purpose = ranks_mix(ranks_purpose("fetch", column->share->lineage), rows, count * sizeof *rows);
  for (size_t i = 0; i < count; i++) {
    if (isnan(rows[i])) continue;
    size_t own = (size_t)rows[i] - 1 - column->share->first; // wraps where the row is an earlier rank's
    rows[i] = own < column->length ? column->values[own] : 0;
  }
  all->combine(purpose, true, rows, count * sizeof *rows, unite, NULL);
}

double sharing_value(lua_State *L, int index, size_t row) {
  index = lua_absindex(L, index);
  const lua_column *column = lua_touserdata(L, index);
  const ranks *all = binding_engine(L)->ranks;
  if (all->alone && row - column->share->first < column->length) return column->values[row - column->share->first];
  if (all->alone || column->share->rows <= all->gather_limit) return sharing_whole(L, index)->values[row];
  push_share(L, index);
  lua_getiuservalue(L, -1, SINGLE_ROWS);
  lua_Integer fetched = lua_tointeger(L, -1);
  if (fetched >= MOST_SINGLE_ROWS) sharing_refuse(L, column->share->rows);
  lua_pushinteger(L, fetched + 1);
  lua_setiuservalue(L, -3, SINGLE_ROWS);
  lua_pop(L, 2);
  double value = (double)row + 1;
  sharing_fetch(L, column, &value, 1);
  return value;
}

void sharing_push_texts(lua_State *L, uint64_t purpose, const char *text, size_t size) {
  const ranks *all = sharing_ranks(L);
  const size_t *bounds = sharing_push_bounds(L, purpose, size);
  char *texts = binding_scratch(L, bounds[all->count], 1);
  memcpy(texts + bounds[all->rank], text, size);
  if (bounds[all->count] > 0) all->gather(purpose, texts, bounds, 1);
  lua_createtable(L, (int)all->count, 0);
  for (size_t r = 0; r < all->count; r++) {
    lua_pushlstring(L, texts + bounds[r], bounds[r + 1] - bounds[r]);
    lua_rawseti(L, -2, (lua_Integer)r + 1);
  }
  lua_replace(L, -3);
  lua_pop(L, 1);
}

void sharing_fail(lua_State *L, bool raised) {
  int own = lua_gettop(L);
  luaL_checkstack(L, LUA_MINSTACK, NULL);
  size_t size = 0;
  const char *text = raised ? luaL_tolstring(L, own, &size) : "";
  sharing_push_texts(L, ranks_purpose("failure", 0), text, size);
  bool all_raised = true;
  lua_Integer first = 0;
  for (lua_Integer r = (lua_Integer)lua_rawlen(L, -1); r > 0; r--, lua_pop(L, 1)) {
    lua_rawgeti(L, -1, r);
    if (lua_rawlen(L, -1) > 0) first = r;
    all_raised &= lua_rawlen(L, -1) > 0;
  }
  if (first == 0) binding_fail(L, "interrupted");
  lua_rawgeti(L, -1, first);
  if (all_raised && !lua_isstring(L, own)) lua_pushvalue(L, own); // an error object cannot travel
  lua_error(L);
  __builtin_unreachable();
}
