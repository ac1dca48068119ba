// Jets as Lua values. To a script a jet is a dual: it has that type, and may be a part of a dual of a higher tag.
#ifndef MAYER_LUA_JET_H
#define MAYER_LUA_JET_H

#include "ad/jet.h"
#include "values/dual.h"

// Pushes variable number `variable`, from 0, among those of `shape`.
void jet_push_variable(lua_State *L, lua_Integer tag, jet_shape shape, size_t variable, double value);

// The parts of a dual that is a jet.
jet jet_parts(const lua_dual *x);

// If the operands are numbers and jets of one tag, and some are jets, pushes the result and returns true.
bool jet_push_result(lua_State *L, operation op, const int operands[3]);

#endif
