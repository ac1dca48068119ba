// A family's parameters, as the distributions and the generator both take them.
#ifndef MAYER_DISTRIBUTION_ARGUMENTS_H
#define MAYER_DISTRIBUTION_ARGUMENTS_H

#include "prob/distribution.h"

#include <lua.h>

// Reads the arguments from `first` to the top into `values`, and fills in defaults. With `columns`, an argument
// may be a column of `rows` numbers; its place in `columns` then points at them, and is NULL otherwise.
void distribution_read_arguments(lua_State *L, const distribution_family *family, int first, double *values,
                                 const double **columns, size_t rows);

// Raises unless the values suit the family. `row` counts from 1, and is 0 where there are no rows.
void distribution_check_arguments(lua_State *L, const distribution_family *family, const double *values, size_t row);

#endif
