// Columns whose rows are shared out among ranks. To a script, such a column is the whole column.
#ifndef MAYER_LUA_SHARING_H
#define MAYER_LUA_SHARING_H

#include "base/ranks.h"
#include "values/column.h"

// The ranks, for a call that all of them make. It is an error while this rank works alone.
const ranks *sharing_ranks(lua_State *L);

// How the value at `index` is shared out. NULL if it is no such column, or is for now to be taken whole.
const column_share *sharing_of(lua_State *L, int index);

size_t sharing_own_rows(lua_State *L, const size_t *bounds);

// Pushes, and returns, the bounds that result if each rank has as many items as it says.
const size_t *sharing_push_bounds(lua_State *L, uint64_t purpose, size_t own);

// Makes the new column on top of the stack this rank's part of a shared-out one.
void sharing_mark(lua_State *L, const size_t *bounds, uint64_t lineage);

// Pushes a copy of all the rows of the shared-out column at `index`, however many.
const lua_column *sharing_push_whole(lua_State *L, int index);

// The same, made once and kept with the column. Past the ranks' limit, it is refused.
const lua_column *sharing_whole(lua_State *L, int index);

// Raises the error for an operation that wants `rows` rows on every rank. It names what the script called.
_Noreturn void sharing_refuse(lua_State *L, size_t rows);

// The values of the column at `index` in this rank's rows of `bounds`, or without `bounds` in all its rows.
const double *sharing_align(lua_State *L, int index, const size_t *bounds);

// Replaces each 1-based row number, of a list that is the same on every rank, by the shared-out column's value there.
void sharing_fetch(lua_State *L, const lua_column *column, double *rows, size_t count);

// The value in one 0-based row of the shared-out column at `index`.
double sharing_value(lua_State *L, int index, size_t row);

// Pushes a list of every rank's `text`.
void sharing_push_texts(lua_State *L, uint64_t purpose, const char *text, size_t size);

// Raises on all ranks the error of the first that has `raised` one, which is on top of its stack.
_Noreturn void sharing_fail(lua_State *L, bool raised);

#endif
