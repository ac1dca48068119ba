// The operations on every kind of number: plain, dual, traced, a column or a matrix.
#ifndef MAYER_LUA_ARITHMETIC_H
#define MAYER_LUA_ARITHMETIC_H

#include "ad/operations.h"

#include <lua.h>

// Pushes the result of an operation on the values at these absolute indices.
void arithmetic_apply(lua_State *L, operation op, const int operands[3]);

// Pushes a Lua function that applies the operation.
void arithmetic_push_function(lua_State *L, operation op);

// Gives the metatable on top of the stack + - * / ^ % // and unary minus.
void arithmetic_install(lua_State *L);

// "a string", "a matrix", "nil" and so on. It may be left on the stack.
const char *arithmetic_type_name(lua_State *L, int index);

#endif
