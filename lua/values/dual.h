// Dual numbers, as other bindings see them. Each differentiation has a tag of its own, so that nested ones cannot be
// confused. The parts of a dual are numbers, traced values, or duals of lower tags.
#ifndef MAYER_LUA_DUAL_H
#define MAYER_LUA_DUAL_H

#include "ad/dual.h"

#include <lua.h>

// The tags of mayer.dual lie above this, and so outside those of grad and its kin.
#define DUAL_USER_TAGS ((lua_Integer)1 << 60)

typedef struct {
  lua_Integer tag;
  int depth; // 0 where both parts are plain numbers, which `parts` then holds
  dual parts;
} lua_dual;

// The dual at `index`, or NULL.
const lua_dual *dual_test(lua_State *L, int index);

// Replaces the value and the derivative on top of the stack with their dual.
void dual_make(lua_State *L, lua_Integer tag);

// Pushes the value and the derivative of a dual of this tag, and returns true. Otherwise pushes nothing.
bool dual_push_parts(lua_State *L, int index, lua_Integer tag);

// Pushes what is at `index` without any derivatives.
void dual_push_primal(lua_State *L, int index);

// Pushes an operation's result, where `tag` is the highest among the operands.
void dual_push_result(lua_State *L, operation op, const int operands[3], lua_Integer tag);

#endif
