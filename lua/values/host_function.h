// A host's C function, for use inside models.
#ifndef MAYER_LUA_FOREIGN_H
#define MAYER_LUA_FOREIGN_H

#include "eval/pass.h"

#include <lua.h>

enum { FOREIGN_MOST_ARGUMENTS = 32 };

// `gradient` (arity) and `hessian` (arity x arity) are NULL unless wanted, and start as zeros. Worker threads call it.
typedef double (*foreign_function)(void *user, const double *arguments, double *gradient, double *hessian);

// Pushes a Lua function that takes numbers, duals and traced values, and lets formulas call it by name. `order` is that
// of the highest derivatives that the function fills, from 0 to 2. Those are checked against differences, and higher
// ones are differences.
void foreign_push(lua_State *L, const char *name, size_t arity, int order, foreign_function function, void *user);

// Pushes the table of these functions by name.
void foreign_push_registry(lua_State *L);

// Whether the value at `index` is such a function's descriptor. If so, it becomes the input's callee.
bool foreign_bind(lua_State *L, int index, pass_input *input);

#endif
