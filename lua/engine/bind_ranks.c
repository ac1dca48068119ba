// mayer.native.ranks: what stdlib/mayer/ranks builds on. Without --mpi it has only `rank`, `count` and `together`.
#include "runtime/binding.h"
#include "values/column_shares.h"
#include "values/node.h"

#include <math.h>

// So many rows may cross between ranks in one `take`, whatever the limit on gathering: enough for any lag.
enum { LEAST_CROSSING_ROWS = 1 << 16 };

static const lua_column *check_shared(lua_State *L, int index) {
  luaL_argcheck(L, sharing_of(L, index), index, "expected a shared-out column");
  return column_held(L, index);
}

// Of the name at `index`, and of the shared-out column at `origin`, if that is one.
static uint64_t read_purpose(lua_State *L, int index, int origin) {
  const column_share *share = sharing_of(L, origin);
  return ranks_purpose(luaL_checkstring(L, index), share ? share->lineage : 0);
}

// exchange(text, purpose, column) gives the list of every rank's text.
static int exchange(lua_State *L) {
  size_t size = 0;
  const char *text = luaL_checklstring(L, 1, &size);
  sharing_push_texts(L, read_purpose(L, 2, 3), text, size);
  return 1;
}

// A new column over the rows that this rank holds of that at `index`.
static void push_view(lua_State *L, int index) {
  const lua_column *column = column_held(L, index);
  column_push_like(L, index, 0);
  lua_column *view = lua_touserdata(L, -1);
  view->values = column->values;
  view->length = column->length;
  lua_pushvalue(L, index);
  lua_setiuservalue(L, -2, COLUMN_OWNER);
}

// part(value) gives this rank's rows as a plain column, and the number of rows before them; or nothing, if the value is
// not shared out or this rank works alone.
static int part(lua_State *L) {
  const column_share *share = sharing_of(L, 1);
  if (!share) return 0;
  push_view(L, 1);
  lua_pushinteger(L, (lua_Integer)share->first);
  return 2;
}

// join(part, name, origin): the shared-out column of the ranks' parts, in order. Text must have the same levels on all.
static int join(lua_State *L) {
  size_t own = column_check(L, 1)->length;
  uint64_t lineage = read_purpose(L, 2, 3);
  const size_t *bounds = sharing_push_bounds(L, lineage, own);
  push_view(L, 1);
  sharing_mark(L, bounds, lineage);
  return 1;
}

// beside(part, name, origin): the same, without an exchange, for parts as long as those of `origin`.
static int beside(lua_State *L) {
  const lua_column *origin = check_shared(L, 3);
  luaL_argcheck(L, column_check(L, 1)->length == origin->length, 1, "the parts differ in length");
  push_view(L, 1);
  sharing_mark(L, origin->share->bounds, read_purpose(L, 2, 3));
  return 1;
}

// whole(column), past any limit.
static int whole(lua_State *L) {
  check_shared(L, 1);
  sharing_push_whole(L, 1);
  return 1;
}

static size_t crossing_limit(const ranks *all) {
  return all->gather_limit > LEAST_CROSSING_ROWS ? all->gather_limit : LEAST_CROSSING_ROWS;
}

static bool exists(double row, size_t rows) { return row >= 1 && row <= (double)rows && row == floor(row); }

static void check_rows(lua_State *L, const double *rows, size_t count, size_t length) {
  for (size_t i = 0; i < count; i++)
    if (!exists(rows[i], length) && !isnan(rows[i]))
      binding_fail(L, "there is no row %f among %I rows", rows[i], (lua_Integer)length);
}

// Row numbers in ascending order leave each row with its rank.
static void take_in_order(lua_State *L, const lua_column *column, const lua_column *rows) {
  const ranks *all = sharing_ranks(L);
  size_t *bounds = binding_scratch(L, all->count + 1, sizeof *bounds);
  for (size_t r = 0, i = 0; r <= all->count; r++) {
    while (i < rows->length && rows->values[i] <= (double)column->share->bounds[r]) i++;
    bounds[r] = i;
  }
  size_t own = sharing_own_rows(L, bounds);
  double *taken = column_push_like(L, 1, own);
  for (size_t i = 0; i < own; i++)
    taken[i] = column->values[(size_t)rows->values[bounds[all->rank] + i] - 1 - column->share->first];
  sharing_mark(L, bounds, ranks_purpose("take", column->share->lineage));
}

// Every rank asks for the same rows. Pushes nothing where the column is better gathered.
static int take_common_rows(lua_State *L, const lua_column *column, const lua_column *rows) {
  const ranks *all = sharing_ranks(L);
  check_rows(L, rows->values, rows->length, column->share->rows);
  bool ascending = true;
  for (size_t i = 0; i < rows->length; i++) ascending &= rows->values[i] >= (i > 0 ? rows->values[i - 1] : 1);
  if (ascending) return take_in_order(L, column, rows), 1;
  if (column->share->rows <= all->gather_limit) return 0;
  if (rows->length > crossing_limit(all)) sharing_refuse(L, rows->length);
  double *taken = memcpy(column_push_like(L, 1, rows->length), rows->values, rows->length * sizeof *taken);
  sharing_fetch(L, column, taken, rows->length);
  return 1;
}

// Each rank asks for rows of its own choice. Those that it does not hold go into one list, which all help to answer.
static int take_own_rows(lua_State *L, const lua_column *column, const lua_column *rows) {
  const ranks *all = sharing_ranks(L);
  double first = column->share ? (double)column->share->first : 0;
  size_t missing = 0;
  for (size_t i = 0; i < rows->length; i++)
    missing += !isnan(rows->values[i]) && !exists(rows->values[i] - first, column->length);
  uint64_t purpose = ranks_purpose("take", rows->share->lineage);
  const size_t *bounds = sharing_push_bounds(L, purpose, missing);
  size_t total = bounds[all->count];
  if (total > crossing_limit(all)) sharing_refuse(L, total);
  double *wanted = binding_scratch(L, total, sizeof *wanted), *next = wanted + bounds[all->rank];
  for (size_t i = 0; missing > 0 && i < rows->length; i++)
    if (!isnan(rows->values[i]) && !exists(rows->values[i] - first, column->length)) *next++ = rows->values[i];
  if (total > 0) all->gather(purpose, wanted, bounds, sizeof *wanted);
  check_rows(L, wanted, total, column_rows(column));
  if (total > 0 && column->share) sharing_fetch(L, column, wanted, total);
  double *taken = column_push_like(L, 1, rows->length);
  next = wanted + bounds[all->rank];
  for (size_t i = 0; i < rows->length; i++) {
    double own = rows->values[i] - first;
    taken[i] = isnan(own) ? NAN : exists(own, column->length) ? column->values[(size_t)own - 1] : *next++;
  }
  uint64_t origin = column->share ? column->share->lineage : 0;
  sharing_mark(L, rows->share->bounds, ranks_mix(purpose, &origin, sizeof origin));
  return 1;
}

// take(column, numeric column of rows), where one is shared out. Gives nothing where the plain method is to do it.
static int take(lua_State *L) {
  const lua_column *column = column_held(L, 1), *rows = column_held(L, 2);
  if (!column || !rows || rows->text) return 0;
  if (sharing_of(L, 2)) return take_own_rows(L, column, rows);
  return sharing_of(L, 1) ? take_common_rows(L, column, rows) : 0;
}

// alone(f, ...) calls f as work of this rank's own. Gives whether it asked for the others, then what pcall would.
static int alone(lua_State *L) {
  ranks *all = binding_engine(L)->ranks;
  all->missed_others = false;
  all->alone++;
  int status = lua_pcall(L, lua_gettop(L) - 1, LUA_MULTRET, 0);
  all->alone--;
  luaL_checkstack(L, 2, NULL);
  lua_pushboolean(L, all->missed_others);
  lua_pushboolean(L, status == LUA_OK);
  lua_rotate(L, 1, 2);
  return lua_gettop(L);
}

// gathering(f, ...) gives the first result of f, which takes the columns that it uses whole where it can.
static int gathering(lua_State *L) {
  ranks *all = binding_engine(L)->ranks;
  bool before = all->gathering;
  all->gathering = true;
  int status = lua_pcall(L, lua_gettop(L) - 1, 1, 0);
  all->gathering = before;
  return status == LUA_OK ? 1 : lua_error(L);
}

static int together(lua_State *L) {
  const ranks *all = binding_engine(L)->ranks;
  lua_pushboolean(L, all && !all->alone);
  return 1;
}

// age(value): a traced value's place in its graph, by which the ranks can put such values in one order.
static int age(lua_State *L) {
  if (!node_test(L, 1)) return 0;
  lua_pushinteger(L, node_to_term(L, node_push_owner(L, 1), 1));
  return 1;
}

int bind_ranks(lua_State *L) {
  static const luaL_Reg functions[] = {{"exchange", exchange},   {"part", part}, {"join", join},   {"beside", beside},
                                       {"whole", whole},         {"take", take}, {"alone", alone}, {"age", age},
                                       {"gathering", gathering}, {NULL, NULL}};
  const ranks *all = binding_engine(L)->ranks;
  lua_newtable(L);
  if (all) {
    luaL_setfuncs(L, functions, 0);
    lua_pushinteger(L, (lua_Integer)all->gather_limit);
    lua_setfield(L, -2, "gather_limit");
  }
  lua_pushcfunction(L, together);
  lua_setfield(L, -2, "together");
  lua_pushinteger(L, all ? (lua_Integer)all->rank : 0);
  lua_setfield(L, -2, "rank");
  lua_pushinteger(L, all ? (lua_Integer)all->count : 1);
  lua_setfield(L, -2, "count");
  return 1;
}
