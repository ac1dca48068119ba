// mayer.native.column: what a script can do with a column. Summaries skip missing values.
#include "runtime/binding.h"
#include "runtime/module.h"
#include "values/arithmetic.h"
#include "values/column.h"

#include "data/summary.h"

#include <math.h>
#include <string.h>

static const lua_column *check_peeked(lua_State *L) {
  const lua_column *column = column_peek(L, 1);
  if (!column) binding_fail(L, "call a column's method with a colon, as in d.x:mean()");
  return column;
}

static const lua_column *check_self(lua_State *L) {
  const lua_column *column = check_peeked(L);
  return column->share || column->picks ? column_test(L, 1) : column;
}

static const lua_column *check_numeric(lua_State *L, const char *summary) {
  const lua_column *column = check_self(L);
  if (!column->text) return column;
  column_push_remark(L, 1);
  const char *reason = lua_isstring(L, -1) ? lua_pushfstring(L, " (%s)", lua_tostring(L, -1)) : "";
  binding_fail(L, "a text column has no %s%s", summary, reason);
}

static int summarize(lua_State *L, const char *name, double (*summary)(const double *, size_t)) {
  const lua_column *column = check_numeric(L, name);
  lua_pushnumber(L, summary(column->values, column->length));
  return 1;
}

static int sum(lua_State *L) { return summarize(L, "sum", summary_sum); }
static int mean(lua_State *L) { return summarize(L, "mean", summary_mean); }
static int sd(lua_State *L) { return summarize(L, "standard deviation", summary_sd); }
static int min(lua_State *L) { return summarize(L, "minimum", summary_min); }
static int max(lua_State *L) { return summarize(L, "maximum", summary_max); }

static int count(lua_State *L) {
  const lua_column *column = check_self(L);
  lua_pushinteger(L, (lua_Integer)summary_count(column->values, column->length));
  return 1;
}

static int push_quantile(lua_State *L, const lua_column *column, double p) {
  uint64_t *work = binding_scratch(L, column->length, sizeof *work);
  lua_pushnumber(L, summary_quantile(column->values, column->length, p, work));
  return 1;
}

static int median(lua_State *L) { return push_quantile(L, check_numeric(L, "median"), 0.5); }

static int quantile(lua_State *L) {
  const lua_column *column = check_numeric(L, "quantiles");
  double p = lua_type(L, 2) == LUA_TNUMBER ? lua_tonumber(L, 2) : NAN;
  if (!(p >= 0 && p <= 1)) binding_fail(L, "quantile takes a probability from 0 to 1");
  return push_quantile(L, column, p);
}

static void push_room_for(lua_State *L, size_t entries) {
  lua_createtable(L, entries < INT32_MAX ? (int)entries : 0, 0);
}

static int list(lua_State *L) {
  size_t length = check_self(L)->length;
  push_room_for(L, length);
  for (size_t i = 0; i < length; i++) {
    column_push_value(L, 1, i);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  return 1;
}

static int is_text(lua_State *L) {
  lua_pushboolean(L, check_peeked(L)->text);
  return 1;
}

static int levels(lua_State *L) {
  bool text = check_peeked(L)->text;
  column_push_levels(L, 1);
  if (!text) return 1;
  push_room_for(L, lua_rawlen(L, -1));
  for (lua_Integer i = 1; lua_rawgeti(L, -2, i) != LUA_TNIL; i++) lua_rawseti(L, -2, i);
  lua_pop(L, 1);
  return 1;
}

// Reads `first, last` from arguments 2 and 3. An empty slice has last = first - 1.
static size_t check_range(lua_State *L, size_t length, size_t *start) {
  lua_Integer rows = (lua_Integer)length, first = binding_check_whole(L, 2, "a slice's first row");
  lua_Integer last = lua_isnoneornil(L, 3) ? rows : binding_check_whole(L, 3, "a slice's last row");
  if (first < 1 || last > rows || last < first - 1)
    binding_fail(L, "cannot slice rows %I to %I from %I rows", first, last, rows);
  *start = (size_t)first - 1;
  return (size_t)(last - first + 1);
}

static int slice(lua_State *L) {
  size_t start = 0, length = check_range(L, check_self(L)->length, &start);
  column_push_slice(L, 1, start, length);
  return 1;
}

// slice_all(columns by name, first, last, rows) gives their slices by name, and the new number of rows.
static int slice_all(lua_State *L) {
  luaL_checktype(L, 1, LUA_TTABLE);
  size_t start = 0, length = check_range(L, binding_check_size(L, 4, "the number of rows", SIZE_MAX), &start);
  lua_createtable(L, 0, 4);
  for (lua_pushnil(L); lua_next(L, 1); lua_pop(L, 1)) {
    if (column_check(L, -1)->length < start + length) binding_fail(L, "the columns differ in length");
    lua_pushvalue(L, -2);
    column_push_slice(L, -2, start, length);
    lua_rawset(L, -5);
  }
  lua_pushinteger(L, (lua_Integer)length);
  return 2;
}

// A missing row number takes a missing value.
static int take(lua_State *L) {
  enum { AHEAD = 32 };
  const lua_column *rows = column_test(L, 2), *column = check_peeked(L)->picks ? column_peek(L, 1) : check_self(L);
  if (!rows) rows = column_push_list(L, 2, 0, "the rows to take");
  if (rows->text) binding_fail(L, "the rows to take must be numbers, not text");
  double *taken = column_push_like(L, 1, rows->length);
  for (size_t i = 0; i < rows->length; i++) {
    double row = rows->values[i], later = i + AHEAD < rows->length ? rows->values[i + AHEAD] : 0;
    if (later >= 1 && later <= (double)column->length) __builtin_prefetch(column->values + (int64_t)later - 1);
    bool exists = row >= 1 && row <= (double)column->length && row == (double)(int64_t)row;
    if (!exists && !isnan(row)) binding_fail(L, "there is no row %f among %I rows", row, (lua_Integer)column->length);
    if (exists && column->picks) row = column->picks[(int64_t)row - 1];
    taken[i] = exists ? column->values[(int64_t)row - 1] : NAN;
  }
  return 1;
}

// pick(values, rows) is values:take(rows) for rows that all exist. Passes read them in place, and so need no copy.
static int pick(lua_State *L) {
  const lua_column *column = column_check(L, 1), *rows = column_check(L, 2);
  size_t wrong = 0;
  for (size_t i = 0; i < rows->length; i++)
    wrong += !(rows->values[i] >= 1 && rows->values[i] <= (double)column->length);
  luaL_argcheck(L, wrong == 0, 2, "no such rows");
  column_push_picked(L, 1, 2);
  return 1;
}

// lag(k, groups): the value k rows earlier, or with `groups`, k rows earlier among the rows of the same group.
static int lag(lua_State *L) {
  const lua_column *column = check_self(L), *groups = lua_isnoneornil(L, 3) ? NULL : column_check(L, 3);
  size_t length = column->length, back = lua_isnoneornil(L, 2) ? 1 : (size_t)binding_check_whole(L, 2, "a lag");
  if (groups && groups->length != length) binding_fail(L, "the groups and the column differ in length");
  const sort_item *sorted =
      groups ? summary_order(groups->values, length, binding_scratch(L, length, 2 * sizeof *sorted)) : NULL;
  double *lagged = column_push_like(L, 1, length);
  for (size_t i = 0; i < length; i++) {
    size_t source = i - back; // wraps past `length` where there is no such row
    if (!sorted) {
      lagged[i] = source < length ? column->values[source] : NAN;
      continue;
    }
    bool exists = source < length && sorted[source].key == sorted[i].key && !isnan(groups->values[sorted[i].row]);
    lagged[sorted[i].row] = exists ? column->values[sorted[source].row] : NAN;
  }
  return 1;
}

// order(descending): missing values come last either way.
static int order(lua_State *L) {
  const lua_column *column = check_self(L);
  double sign = lua_toboolean(L, 2) ? -1 : 1;
  sort_item *work = binding_scratch(L, column->length, 2 * sizeof *work);
  double *rows = column_push(L, column->length);
  for (size_t i = 0; i < column->length; i++) rows[i] = sign * column->values[i];
  const sort_item *sorted = summary_order(rows, column->length, work);
  for (size_t i = 0; i < column->length; i++) rows[i] = (double)sorted[i].row + 1;
  return 1;
}

// Whether the values are whole numbers, or missing, in a range that is no longer than the column.
static bool is_compact(const lua_column *column, double *low, size_t *range) {
  double least = INFINITY, most = -INFINITY;
  for (const double *x = column->values; x < column->values + column->length; x++) {
    if (!(fabs(*x) < 0x1p52 ? *x == (double)(int64_t)*x : isnan(*x))) return false;
    least = *x < least ? *x : least, most = *x > most ? *x : most;
  }
  if (!(least <= most && most - least < (double)column->length)) return false;
  *low = least, *range = (size_t)(most - least) + 1;
  return true;
}

// Such values are numbered through a table, with no sort.
static int compact_groups(lua_State *L, const lua_column *column, double low, size_t range) {
  size_t *numbers = memset(binding_scratch(L, range, sizeof *numbers), 0, range * sizeof *numbers), group = 0;
  for (size_t i = column->length; i-- > 0;)
    if (!isnan(column->values[i])) numbers[(int64_t)(column->values[i] - low)] = i + 1;
  lua_newtable(L);
  for (size_t k = 0; k < range; k++) {
    if (numbers[k] == 0) continue;
    column_push_value(L, 1, numbers[k] - 1);
    lua_rawseti(L, -2, (lua_Integer)(numbers[k] = ++group));
  }
  if (low == 1 && group == range && !column->text && !column_peek(L, 1)->share) { // the values are their own numbers
    lua_pushvalue(L, 1);
    lua_insert(L, -2);
    return 2;
  }
  double *codes = column_push(L, column->length);
  lua_insert(L, -2);
  for (size_t i = 0; i < column->length; i++)
    codes[i] = isnan(column->values[i]) ? NAN : (double)(int64_t)numbers[(int64_t)(column->values[i] - low)];
  return 2;
}

static int groups(lua_State *L) {
  const lua_column *column = check_self(L);
  double low = 0;
  size_t range = 0;
  if (is_compact(column, &low, &range)) return compact_groups(L, column, low, range);
  sort_item *work = binding_scratch(L, column->length, 2 * sizeof *work);
  const sort_item *sorted = summary_order(column->values, column->length, work);
  size_t present = summary_count(column->values, column->length);
  double *codes = column_push(L, column->length);
  lua_Integer group = 0;
  lua_newtable(L);
  for (size_t i = 0; i < column->length; i++) {
    if (i < present && (i == 0 || sorted[i].key != sorted[i - 1].key)) {
      column_push_value(L, 1, sorted[i].row);
      lua_rawseti(L, -2, ++group);
    }
    codes[sorted[i].row] = i < present ? (double)group : NAN;
  }
  return 2;
}

// partition(values) gives the rows with a value in its rising order, or nil where that is all the rows as they stand;
// and the place in that order at which each run of equal values starts, and last the place past the end.
static int partition(lua_State *L) {
  const lua_column *column = check_self(L);
  const double *values = column->values;
  size_t present = column->length;
  if (summary_is_rising(values, present)) {
    lua_pushnil(L);
  } else {
    const sort_item *sorted = summary_order(values, present, binding_scratch(L, present, 2 * sizeof *sorted));
    present = summary_count(values, present);
    double *ordered = binding_scratch(L, present, sizeof *ordered), *rows = column_push(L, present);
    for (size_t i = 0; i < present; i++) rows[i] = (double)sorted[i].row + 1, ordered[i] = values[sorted[i].row];
    values = ordered;
  }
  summary_run_starts(values, present, column_push(L, summary_count_runs(values, present) + 1));
  return 2;
}

// The numbers of the rows that are neither 0 nor missing.
static int which(lua_State *L) {
  const lua_column *column = check_numeric(L, "true or false rows");
  size_t found = 0;
  for (size_t i = 0; i < column->length; i++) found += fabs(column->values[i]) > 0;
  double *rows = column_push(L, found);
  for (size_t i = 0; i < column->length; i++)
    if (fabs(column->values[i]) > 0) *rows++ = (double)i + 1;
  return 1;
}

static int is_missing(lua_State *L) {
  const lua_column *column = check_self(L);
  double *missing = column_push(L, column->length);
  for (size_t i = 0; i < column->length; i++) missing[i] = isnan(column->values[i]) ? 1 : 0;
  return 1;
}

// As in a list, a row that does not exist is nil. Upvalue 1 holds the methods.
static int get(lua_State *L) {
  size_t length = column_rows(check_peeked(L));
  lua_settop(L, 2);
  if (lua_type(L, 2) != LUA_TNUMBER) {
    lua_rawget(L, lua_upvalueindex(1));
    return 1;
  }
  size_t row = (size_t)binding_check_whole(L, 2, "a row number") - 1;
  if (row >= length) return 0;
  column_held(L, 1);
  column_push_value(L, 1, row);
  return 1;
}

static int refuse_change(lua_State *L) {
  binding_fail(L, "a column cannot be changed; change a copy and assign it: "
                  "local x = d.x:list(); x[i] = value; d.x = x");
}

static int length_of(lua_State *L) {
  lua_pushinteger(L, (lua_Integer)column_rows(check_peeked(L)));
  return 1;
}

static int to_string(lua_State *L) {
  check_peeked(L);
  module_push_hook(L, "column_text");
  lua_pushvalue(L, 1);
  lua_call(L, 1, 1);
  return 1;
}

// new(list, what, least length)
static int new_column(lua_State *L) {
  lua_settop(L, 3);
  size_t length = lua_isnil(L, 3) ? 0 : binding_check_size(L, 3, "a column's length", SIZE_MAX);
  if (column_held(L, 1))
    lua_settop(L, 1);
  else
    column_push_list(L, 1, length, luaL_optstring(L, 2, "a column"));
  return 1;
}

// sequence(length, first, step)
static int sequence(lua_State *L) {
  size_t length = binding_check_size(L, 1, "a column's length", SIZE_MAX);
  double first = luaL_optnumber(L, 2, 1), step = luaL_optnumber(L, 3, 1), *values = column_push(L, length);
  for (size_t i = 0; i < length; i++) values[i] = first + step * (double)i;
  return 1;
}

static int is_column(lua_State *L) {
  lua_pushboolean(L, column_peek(L, 1) != NULL);
  return 1;
}

// The column's values, or its codes, as a new column: text with the given distinct labels, or else numeric.
static int relabel(lua_State *L) {
  const lua_column *column = column_check(L, 1);
  lua_settop(L, 2);
  double *values = column_push(L, column->length);
  for (size_t i = 0; i < column->length; i++) values[i] = column->values[i];
  if (lua_isnil(L, 2)) return 1;
  luaL_checktype(L, 2, LUA_TTABLE);
  size_t labels = lua_rawlen(L, 2);
  for (size_t i = 1; i <= labels; i++, lua_pop(L, 1))
    luaL_argcheck(L, lua_rawgeti(L, 2, (lua_Integer)i) == LUA_TSTRING, 2, "labels are strings");
  for (size_t i = 0; i < column->length; i++)
    luaL_argcheck(L, !(values[i] < 1 || values[i] > (double)labels), 1, "a code has no label");
  lua_pushvalue(L, 2);
  column_make_text(L);
  return 1;
}

// remark(column) says why a column is text; remark(column, phrase) first sets that.
static int remark(lua_State *L) {
  check_peeked(L);
  if (lua_type(L, 2) == LUA_TSTRING) {
    lua_settop(L, 2);
    column_set_remark(L, 1);
  }
  column_push_remark(L, 1);
  return 1;
}

int bind_column(lua_State *L) {
  static const luaL_Reg methods[] = {{"sum", sum},       {"mean", mean},         {"sd", sd},
                                     {"min", min},       {"max", max},           {"count", count},
                                     {"median", median}, {"quantile", quantile}, {"list", list},
                                     {"levels", levels}, {"slice", slice},       {"take", take},
                                     {"lag", lag},       {"order", order},       {"groups", groups},
                                     {"which", which},   {"is_text", is_text},   {"is_missing", is_missing},
                                     {NULL, NULL}};
  static const luaL_Reg metamethods[] = {
      {"__newindex", refuse_change}, {"__len", length_of}, {"__tostring", to_string}, {NULL, NULL}};
  static const luaL_Reg functions[] = {{"new", new_column},      {"is", is_column},  {"sequence", sequence},
                                       {"slice_all", slice_all}, {"remark", remark}, {"relabel", relabel},
                                       {"partition", partition}, {"pick", pick},     {NULL, NULL}};
  binding_new_type(L, COLUMN_TYPE, metamethods, methods);
  arithmetic_install(L);
  luaL_newlib(L, functions);
  lua_getfield(L, -2, "__index");
  lua_pushvalue(L, -1);
  lua_setfield(L, -3, "methods");
  lua_pushcclosure(L, get, 1);
  lua_setfield(L, -3, "__index");
  return 1;
}
