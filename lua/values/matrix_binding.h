// What the files of the matrix binding share.
#ifndef MAYER_MATRIX_BINDING_H
#define MAYER_MATRIX_BINDING_H

#include "matrix/matrix.h"
#include "runtime/binding.h"
#include "values/matrix.h"

extern const luaL_Reg matrix_operators[], matrix_entry_methods[], matrix_algebra_methods[];

static inline matrix matrix_view(lua_matrix *a) { return (matrix){a->rows, a->columns, a->values}; }
static inline matrix matrix_argument(lua_State *L, int index) { return matrix_view(matrix_check(L, index)); }
static inline matrix matrix_result(lua_State *L, size_t rows, size_t columns) {
  return matrix_view(matrix_push(L, rows, columns));
}

// Borrows on the stack, and fails by raising.
matrix_workspace matrix_workspace_of(lua_State *L);

matrix matrix_push_copy(lua_State *L, matrix a);

// Like matrix_argument, but first replaces a list, or a list of rows, by its matrix.
matrix matrix_convert(lua_State *L, int index);

// Pushes text such as "2 x 3".
const char *matrix_push_shape(lua_State *L, matrix a);

// Pushes a list of `count` numbers that lie `stride` apart.
void matrix_push_list(lua_State *L, const double *values, size_t count, size_t stride);

// Pushes the x that solves a x = b, or raises. `caller` names the operation in errors.
matrix matrix_push_solution(lua_State *L, const char *caller, matrix a, matrix b);
matrix matrix_push_inverse(lua_State *L, const char *caller, matrix a);

#endif
