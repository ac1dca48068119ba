// The column userdata, as other bindings see it. A column never changes once a script can reach it,
// so slices and fits share its storage, and keep it alive by holding the userdata.
#ifndef MAYER_LUA_COLUMN_H
#define MAYER_LUA_COLUMN_H

#include <lua.h>
#include <stdbool.h>
#include <stdint.h>

#define COLUMN_TYPE "column"

// How a column's rows are shared out: rank r holds those from bounds[r] to bounds[r + 1].
typedef struct {
  uint64_t lineage; // a hash of how the column was made, which is the same on every rank
  size_t rows, first;
  bool stays; // it was made while the ranks were gathering, and is exempt
  size_t bounds[];
} column_share;

typedef struct {
  const double *values; // NaN is missing; in a text column, the 1-based position in its levels
  size_t length;
  bool text;
  bool is_finite;            // known to hold no NaN or infinity, so that a fit need not look
  const column_share *share; // if not NULL, `values` and `length` are of this rank's rows alone
  const double *picks;       // if not NULL, row i is that of `values` whose number from 1 is picks[i]
} lua_column;

// Pushes a numeric column, and returns its uninitialised values for the caller to fill.
double *column_push(lua_State *L, size_t length);

// Pushes a numeric column over memory that the caller keeps alive.
void column_push_borrowed(lua_State *L, const double *values, size_t length);

// The column at `index`, or NULL; column_check raises instead. These always give all the rows: a shared-out column is
// copied to every rank, or refused. So code that knows nothing of ranks cannot mistake a part for the whole.
const lua_column *column_test(lua_State *L, int index);
const lua_column *column_check(lua_State *L, int index);

// The column as this rank holds it, or NULL. For tests of type, and for code that heeds `share`.
const lua_column *column_held(lua_State *L, int index);

// The same for code that also heeds `picks`. All the others first give such a column a copy of its own rows.
const lua_column *column_peek(lua_State *L, int index);

// Pushes those rows of the column at `index` that the column at `rows` numbers, without a copy. They must exist.
void column_push_picked(lua_State *L, int index, int rows);

static inline size_t column_rows(const lua_column *column) {
  return column->share ? column->share->rows : column->length;
}

// The userdata's user values. Its own values follow the lua_column, so it needs no finalizer. A column with `picks` is
// never shared out, and keeps what it picks from, and by, in the place of its share.
enum { COLUMN_OWNER = 1, COLUMN_LEVELS, COLUMN_REMARK, COLUMN_SHARE, COLUMN_USER_VALUES = COLUMN_SHARE };

// Pushes a column of `length` uninitialised values that is of the same kind, with the same levels, as that at `index`.
double *column_push_like(lua_State *L, int index, size_t length);

// Pushes `length` rows of the column at `index`, from the 0-based `first`, without a copy. They must exist.
void column_push_slice(lua_State *L, int index, size_t first, size_t length);

// Pushes a column of the Lua list at `index`, in which nil is missing. `length` is the least it may have.
// `what` names it in errors.
const lua_column *column_push_list(lua_State *L, int index, size_t length, const char *what);

// Pops a list of distinct strings. The new column beneath it, whose values are positions in that list, becomes text.
void column_make_text(lua_State *L);

// Pushes the text column's own list of levels, which must not be changed nor reach a script.
void column_push_levels(lua_State *L, int index);

// Pushes the value of the 0-based row: a number, a string, or nil for missing text.
void column_push_value(lua_State *L, int index, size_t row);

// A text column's remark says why it is not numeric. The first pushes it, or nil; the second pops it.
void column_push_remark(lua_State *L, int index);
void column_set_remark(lua_State *L, int index);

#endif
