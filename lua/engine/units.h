// The units of a fit's rows, as passes see them.
#ifndef MAYER_LUA_UNITS_H
#define MAYER_LUA_UNITS_H

#include "eval/pass.h"

#include <lua.h>

#define UNITS_TYPE "units"

// The user value that holds the function which arranges a column.
enum { UNITS_ARRANGE = 3 };

typedef struct {
  pass_units units;
  size_t rows, rows_in_use;
} lua_units;

#endif
