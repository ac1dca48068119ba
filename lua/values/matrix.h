// The matrix userdata, as other bindings see it.
#ifndef MAYER_LUA_MATRIX_H
#define MAYER_LUA_MATRIX_H

#include <lua.h>

typedef struct {
  size_t rows, columns;
  double values[]; // by columns
} lua_matrix;

// Pushes a matrix of zeros.
lua_matrix *matrix_push(lua_State *L, size_t rows, size_t columns);

// The matrix at `index`, or NULL; matrix_check raises instead.
lua_matrix *matrix_test(lua_State *L, int index);
lua_matrix *matrix_check(lua_State *L, int index);

#endif
