// mayer.native.units: puts rows in order of their units and times. Row numbers are columns, and count from 1.
#include "engine/units.h"
#include "runtime/binding.h"
#include "values/column.h"

#include "data/summary.h"

#include <math.h>
#include <string.h>

// The values of an optional column, which must have this many rows.
static const double *optional_values(lua_State *L, int index, size_t rows) {
  if (lua_isnoneornil(L, index)) return NULL;
  const lua_column *column = column_check(L, index);
  luaL_argcheck(L, column->length == rows, index, "the columns differ in length");
  return column->values;
}

static bool is_in_order(const double *ids, const double *times, size_t rows) {
  if (ids && !summary_is_rising(ids, rows)) return false;
  for (size_t i = 0; times && i < rows; i++)
    if (isnan(times[i]) || (i > 0 && times[i] < times[i - 1] && (!ids || ids[i] == ids[i - 1]))) return false;
  return true;
}

// Sorts the rows of `order` by their keys, and keeps the order of equal ones.
static void sort_rows(lua_State *L, double *order, size_t count, const double *keys) {
  double *taken = binding_scratch(L, count, sizeof *taken);
  for (size_t i = 0; i < count; i++) taken[i] = keys[(size_t)order[i] - 1];
  const sort_item *sorted = summary_order(taken, count, binding_scratch(L, count, 2 * sizeof *sorted));
  for (size_t i = 0; i < count; i++) taken[i] = order[sorted[i].row];
  memcpy(order, taken, count * sizeof *order);
  lua_pop(L, 2);
}

static const double *push_order(lua_State *L, const double *ids, const double *times, size_t *rows) {
  size_t count = 0;
  for (size_t i = 0; i < *rows; i++) count += !(ids && isnan(ids[i])) && !(times && isnan(times[i]));
  double *order = column_push(L, count);
  for (size_t i = 0, k = 0; i < *rows; i++)
    if (!(ids && isnan(ids[i])) && !(times && isnan(times[i]))) order[k++] = (double)i + 1;
  if (times) sort_rows(L, order, count, times);
  if (ids) sort_rows(L, order, count, ids);
  *rows = count;
  return order;
}

static void push_starts(lua_State *L, const double *ids, const double *order, size_t rows) {
  if (!ids) {
    double *starts = column_push(L, rows > 0 ? 2 : 1);
    starts[0] = 1, starts[rows > 0] = (double)rows + 1;
    return;
  }
  double *ordered = binding_scratch(L, order ? rows : 0, sizeof *ordered);
  for (size_t i = 0; order && i < rows; i++) ordered[i] = ids[(size_t)order[i] - 1];
  if (order) ids = ordered;
  summary_run_starts(ids, rows, column_push(L, summary_count_runs(ids, rows) + 1));
  lua_remove(L, -2);
}

// arrange(rows, ids, times): the rows that have both, in order, or nil if that is all of them as they stand; and the
// places in that order where units start, followed by the place past the end. `ids` and `times` may be nil.
static int arrange(lua_State *L) {
  size_t rows = binding_check_size(L, 1, "the number of rows", SIZE_MAX);
  const double *ids = optional_values(L, 2, rows), *times = optional_values(L, 3, rows), *order = NULL;
  if (is_in_order(ids, times, rows))
    lua_pushnil(L);
  else
    order = push_order(L, ids, times, &rows);
  push_starts(L, ids, order, rows);
  return 2;
}

static bool is_row(double number, size_t rows) {
  return number >= 1 && number <= (double)rows && number == (double)(int64_t)number;
}

// places(chosen, rows): for each of all the rows, its place among the chosen ones, or 0.
static int places(lua_State *L) {
  const lua_column *chosen = column_check(L, 1);
  size_t rows = binding_check_size(L, 2, "the number of rows", SIZE_MAX);
  double *found = memset(column_push(L, rows), 0, rows * sizeof *found);
  for (size_t i = 0; i < chosen->length; i++) {
    luaL_argcheck(L, is_row(chosen->values[i], rows), 1, "no such row");
    found[(size_t)chosen->values[i] - 1] = (double)i + 1;
  }
  return 1;
}

// Sets the count and the longest, and returns the number of rows.
static size_t read_starts(lua_State *L, int index, pass_units *units) {
  const lua_column *starts = column_check(L, index);
  luaL_argcheck(L, starts->length > 0 && starts->values[0] == 1, index, "the first unit starts at row 1");
  *units = (pass_units){.count = starts->length - 1, .starts = starts->values};
  for (size_t u = 0; u < units->count; u++) {
    double length = starts->values[u + 1] - starts->values[u];
    luaL_argcheck(L, is_row(length, INT32_MAX), index, "a unit has from 1 to 2^31 rows");
    if ((size_t)length > units->longest) units->longest = (size_t)length;
  }
  return (size_t)starts->values[units->count] - 1;
}

// earlier(starts, times, k): for each row of the units, that of its unit whose time is k less, or NaN. The times ascend
// in each unit. Without them, a row's time is its number.
static int earlier(lua_State *L) {
  pass_units units;
  size_t rows = read_starts(L, 1, &units);
  const double *times = optional_values(L, 2, rows);
  double back = luaL_checknumber(L, 3), *found = column_push(L, rows);
  for (size_t u = 0; u < units.count; u++) {
    size_t first = (size_t)units.starts[u] - 1, end = (size_t)units.starts[u + 1] - 1;
    for (size_t row = first, source = first; row < end; row++) {
      double wanted = (times ? times[row] : (double)row) - back;
      while (source + 1 < end && (times ? times[source] : (double)source) < wanted) source++;
      found[row] = (times ? times[source] : (double)source) == wanted ? (double)source + 1 : NAN;
    }
  }
  return 1;
}

// expand(starts, chosen units): the rows of those units, one after another, their starts, and each row's place in
// `chosen`.
static int expand(lua_State *L) {
  pass_units units;
  read_starts(L, 1, &units);
  const lua_column *chosen = column_check(L, 2);
  double *starts = column_push(L, chosen->length + 1);
  starts[0] = 1;
  for (size_t k = 0; k < chosen->length; k++) {
    luaL_argcheck(L, is_row(chosen->values[k], units.count), 2, "no such unit");
    const double *first = units.starts + (size_t)chosen->values[k] - 1;
    starts[k + 1] = starts[k] + first[1] - first[0];
  }
  double *rows = column_push(L, (size_t)starts[chosen->length] - 1);
  lua_insert(L, -2);
  double *owners = column_push(L, (size_t)starts[chosen->length] - 1);
  for (size_t k = 0; k < chosen->length; k++) {
    double shift = units.starts[(size_t)chosen->values[k] - 1] - starts[k];
    for (size_t row = (size_t)starts[k]; row < (size_t)starts[k + 1]; row++)
      rows[row - 1] = (double)row + shift, owners[row - 1] = (double)k + 1;
  }
  return 3;
}

static void read_places(lua_State *L, int index, lua_units *made) {
  made->units.places = optional_values(L, index, made->rows);
  made->rows_in_use = made->rows;
  if (!made->units.places) return;
  for (size_t i = 0; i < made->rows; i++) made->rows_in_use -= made->units.places[i] == 0;
  made->units.has_idle = made->rows_in_use < made->rows;
  bool *seen = memset(binding_scratch(L, made->rows_in_use + 1, sizeof *seen), 0, made->rows_in_use + 1);
  for (size_t i = 0; i < made->rows; i++) {
    double place = made->units.places[i];
    luaL_argcheck(L, place == 0 || (is_row(place, made->rows_in_use) && !seen[(size_t)place]), index, "no such place");
    seen[(size_t)place] = true;
  }
}

// new(starts, places, arrange): see pass_units. arrange(leaf, column) gives a leaf's values in the units' rows.
static int new_units(lua_State *L) {
  lua_units made;
  lua_settop(L, 3);
  made.rows = read_starts(L, 1, &made.units);
  read_places(L, 2, &made);
  *(lua_units *)lua_newuserdatauv(L, sizeof made, 3) = made;
  luaL_setmetatable(L, UNITS_TYPE);
  for (int i = 1; i <= 3; i++) {
    lua_pushvalue(L, i);
    lua_setiuservalue(L, -2, i);
  }
  return 1;
}

int bind_units(lua_State *L) {
  static const luaL_Reg none[] = {{NULL, NULL}};
  static const luaL_Reg functions[] = {{"arrange", arrange}, {"places", places}, {"earlier", earlier},
                                       {"expand", expand},   {"new", new_units}, {NULL, NULL}};
  binding_new_type(L, UNITS_TYPE, none, NULL);
  luaL_newlib(L, functions);
  return 1;
}
