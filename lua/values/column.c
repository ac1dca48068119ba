// How columns are made and stored. bind_column.c holds what a script can do with them.
#include "values/column.h"

#include "runtime/binding.h"
#include "values/column_shares.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

// A list may be this much longer than the number of its entries, the rest being holes.
enum { MOST_HOLES = 1 << 24 };
// A long column starts on a cache line, so that no vector of it lies across two.
enum { LONG_COLUMN = 256, CACHE_LINE = 64 };

// Faulting in small pages costs more than filling them.
static void prefer_huge_pages(char *memory, size_t size) {
#ifdef MADV_HUGEPAGE
  const size_t huge = (size_t)1 << 21, before = (huge - (uintptr_t)memory % huge) % huge;
  if (size >= before + huge) madvise(memory + before, (size - before) / huge * huge, MADV_HUGEPAGE);
#else
  (void)memory, (void)size;
#endif
}

static lua_column *push_header(lua_State *L, size_t stored) {
  if (stored > PTRDIFF_MAX / 2 / sizeof(double)) binding_fail(L, "not enough memory");
  luaL_checkstack(L, 8, NULL);
  size_t slack = stored >= LONG_COLUMN ? CACHE_LINE : 0;
  lua_column *column = lua_newuserdatauv(L, sizeof *column + slack + stored * sizeof(double), COLUMN_USER_VALUES);
  char *values = (char *)(column + 1);
  if (slack > 0) values += slack - (uintptr_t)values % CACHE_LINE;
  prefer_huge_pages(values, stored * sizeof(double));
  *column = (lua_column){.values = (const double *)values, .length = stored};
  binding_set_type(L, COLUMN_TYPE, "mayer.native.column");
  return column;
}

double *column_push(lua_State *L, size_t length) { return (double *)push_header(L, length)->values; }

void column_push_borrowed(lua_State *L, const double *values, size_t length) {
  *push_header(L, 0) = (lua_column){.values = values, .length = length};
}

const lua_column *column_peek(lua_State *L, int index) { return luaL_testudata(L, index, COLUMN_TYPE); }

const lua_column *column_held(lua_State *L, int index) {
  lua_column *column = luaL_testudata(L, index, COLUMN_TYPE);
  if (!column || !column->picks) return column;
  index = lua_absindex(L, index);
  double *values = column_push(L, column->length);
  for (size_t i = 0; i < column->length; i++) values[i] = column->values[(int64_t)column->picks[i] - 1];
  lua_setiuservalue(L, index, COLUMN_OWNER);
  column->values = values;
  column->picks = NULL;
  return column;
}

const lua_column *column_test(lua_State *L, int index) {
  const lua_column *column = column_held(L, index);
  return column && column->share ? sharing_whole(L, index) : column;
}

const lua_column *column_check(lua_State *L, int index) {
  const lua_column *column = column_test(L, index);
  if (!column) binding_fail(L, "expected a column, not %s", luaL_typename(L, index));
  return column;
}

double *column_push_like(lua_State *L, int index, size_t length) {
  index = lua_absindex(L, index);
  const lua_column *model = lua_touserdata(L, index);
  lua_column *column = push_header(L, length);
  column->text = model->text;
  for (int slot = COLUMN_LEVELS; model->text && slot <= COLUMN_REMARK; slot++) {
    lua_getiuservalue(L, index, slot);
    lua_setiuservalue(L, -2, slot);
  }
  return (double *)column->values;
}

void column_push_slice(lua_State *L, int index, size_t first, size_t length) {
  index = lua_absindex(L, index);
  const lua_column *whole = column_test(L, index);
  column_push_like(L, index, 0);
  lua_column *slice = lua_touserdata(L, -1);
  slice->values = whole->values + first;
  slice->length = length;
  slice->is_finite = whole->is_finite;
  if (lua_getiuservalue(L, index, COLUMN_OWNER) == LUA_TNIL || column_held(L, index)->share) lua_copy(L, index, -1);
  lua_setiuservalue(L, -2, COLUMN_OWNER);
}

void column_push_picked(lua_State *L, int index, int rows) {
  index = lua_absindex(L, index), rows = lua_absindex(L, rows);
  const lua_column *whole = column_check(L, index), *picks = column_check(L, rows);
  column_push_like(L, index, 0);
  lua_column *picked = lua_touserdata(L, -1);
  lua_createtable(L, 2, 0);
  lua_pushvalue(L, index);
  lua_rawseti(L, -2, 1);
  lua_pushvalue(L, rows);
  lua_rawseti(L, -2, 2);
  lua_setiuservalue(L, -2, COLUMN_SHARE);
  *picked = (lua_column){.values = whole->values, .length = picks->length, .text = whole->text, .picks = picks->values};
}

void column_push_levels(lua_State *L, int index) { lua_getiuservalue(L, index, COLUMN_LEVELS); }
void column_push_remark(lua_State *L, int index) { lua_getiuservalue(L, index, COLUMN_REMARK); }
void column_set_remark(lua_State *L, int index) { lua_setiuservalue(L, index, COLUMN_REMARK); }

void column_push_value(lua_State *L, int index, size_t row) {
  const lua_column *column = lua_touserdata(L, index);
  double value = column->share ? sharing_value(L, index, row) : column->values[row];
  if (!column->text) {
    lua_pushnumber(L, value);
  } else if (isnan(value)) {
    lua_pushnil(L);
  } else {
    column_push_levels(L, index);
    lua_rawgeti(L, -1, (lua_Integer)value);
    lua_remove(L, -2);
  }
}

typedef struct {
  const char *text;
  size_t size, position;
} level;

static int compare_levels(const void *left, const void *right) {
  const level *a = left, *b = right;
  int order = memcmp(a->text, b->text, a->size < b->size ? a->size : b->size);
  return order != 0 ? order : (a->size > b->size) - (a->size < b->size);
}

void column_make_text(lua_State *L) {
  int list = lua_gettop(L);
  luaL_checkstack(L, 6, NULL);
  size_t count = lua_rawlen(L, list);
  level *levels = binding_scratch(L, count, sizeof *levels);
  double *codes = binding_scratch(L, count, sizeof *codes);
  for (size_t i = 0; i < count; i++) {
    lua_rawgeti(L, list, (lua_Integer)i + 1);
    levels[i].text = lua_tolstring(L, -1, &levels[i].size);
    levels[i].position = i;
    lua_pop(L, 1);
  }
  qsort(levels, count, sizeof *levels, compare_levels);
  lua_createtable(L, count < INT32_MAX ? (int)count : 0, 0);
  for (size_t i = 0; i < count; i++) {
    codes[levels[i].position] = (double)i + 1;
    lua_rawgeti(L, list, (lua_Integer)levels[i].position + 1);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  lua_column *column = lua_touserdata(L, list - 1);
  double *values = (double *)column->values;
  for (size_t i = 0; i < column->length; i++)
    if (!isnan(values[i])) values[i] = codes[(size_t)values[i] - 1];
  column->text = true;
  lua_setiuservalue(L, list - 1, COLUMN_LEVELS);
  lua_settop(L, list - 1);
}

// The list's last position, or its field `n`. Finds whether it holds text.
static size_t measure_list(lua_State *L, int list, const char *what, bool *text) {
  lua_Integer last = 0, entries = 0;
  for (lua_pushnil(L); lua_next(L, list); lua_pop(L, 1), entries++) {
    bool counts = lua_type(L, -2) == LUA_TSTRING && strcmp(lua_tostring(L, -2), "n") == 0;
    lua_Integer position = lua_isinteger(L, counts ? -1 : -2) ? lua_tointeger(L, counts ? -1 : -2) : -1;
    if (position < !counts) binding_fail(L, "%s must be a list, but has the key %s", what, luaL_tolstring(L, -2, NULL));
    if (position > last) last = position;
    *text |= lua_type(L, -1) == LUA_TSTRING;
  }
  if (last - entries > MOST_HOLES) binding_fail(L, "%s has %I entries, but one at position %I", what, entries, last);
  return (size_t)last;
}

// The code of the string on top of the stack, which is added to the levels if it is new.
static double code_of_string(lua_State *L, int codes, int levels) {
  lua_pushvalue(L, -1);
  lua_rawget(L, codes);
  lua_Integer code = lua_tointeger(L, -1);
  lua_pop(L, 1);
  if (code > 0) return (double)code;
  code = (lua_Integer)lua_rawlen(L, levels) + 1;
  lua_pushvalue(L, -1);
  lua_rawseti(L, levels, code);
  lua_pushvalue(L, -1);
  lua_pushinteger(L, code);
  lua_rawset(L, codes);
  return (double)code;
}

// The number for the entry on top of the stack, which is no string of a text column.
static double number_of_entry(lua_State *L, lua_Integer row, bool text, const char *what) {
  int type = lua_type(L, -1);
  if (type == LUA_TNIL) return NAN;
  if (type != LUA_TNUMBER && type != LUA_TBOOLEAN)
    binding_fail(L, "%s must hold numbers, text or booleans, but row %I holds a %s", what, row, luaL_typename(L, -1));
  double value = type == LUA_TNUMBER ? lua_tonumber(L, -1) : lua_toboolean(L, -1);
  if (text && !isnan(value))
    binding_fail(L, "%s mixes text with numbers: row %I holds %s", what, row, luaL_tolstring(L, -1, NULL));
  return value;
}

const lua_column *column_push_list(lua_State *L, int index, size_t length, const char *what) {
  index = lua_absindex(L, index);
  luaL_checkstack(L, 10, NULL);
  if (!lua_istable(L, index)) binding_fail(L, "%s must be a list or a column, not %s", what, luaL_typename(L, index));
  bool text = false;
  size_t last = measure_list(L, index, what, &text);
  if (last > length) length = last;
  double *values = column_push(L, length);
  int levels = lua_gettop(L) + 1, codes = levels + 1;
  for (int i = 0; text && i < 2; i++) lua_newtable(L);
  for (lua_Integer row = 1; row <= (lua_Integer)length; row++) {
    bool string = lua_rawgeti(L, index, row) == LUA_TSTRING && text;
    values[row - 1] = string ? code_of_string(L, codes, levels) : number_of_entry(L, row, text, what);
    lua_pop(L, 1);
  }
  if (text) {
    lua_pop(L, 1);
    column_make_text(L);
  }
  return lua_touserdata(L, -1);
}
