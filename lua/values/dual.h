// Dual numbers, as other bindings see them. Each differentiation has a tag of its own, so that nested ones cannot be
// confused. The parts of a dual are numbers, traced values, or duals of lower tags.
#ifndef MAYER_LUA_DUAL_H
#define MAYER_LUA_DUAL_H

#include "ad/dual.h"

#include <lua.h>

// The tags of mayer.dual lie above this, and so outside those of grad and its kin.
#define DUAL_USER_TAGS ((lua_Integer)1 << 60)

typedef struct {
  uint32_t variables;
  uint8_t order; // of the highest derivatives carried
  bool restores; // whether a power puts back the digits that its base has dropped
} jet_shape;

typedef struct {
  lua_Integer tag;
  int depth; // 0 where both parts are plain numbers, which `parts` then holds
  dual parts;
  // A jet (see jet.h) has its value in `parts`, and in `partials` its gradient and then any Hessian.
  jet_shape shape;
  bool has_hessian;
  bool is_coarse; // whether it comes of a power that magnifies its base's dropped digits
  double dropped; // by the sum that made it
  double partials[];
} lua_dual;

static inline bool dual_is_jet(const lua_dual *x) { return x->shape.order > 0; }

// Makes the table on top of the stack the metatable by which duals are known.
void dual_register_type(lua_State *L);

// Makes the userdata on top of the stack a dual.
void dual_set_type(lua_State *L);

// A tag above all earlier ones.
lua_Integer dual_fresh_tag(lua_State *L);

// The dual at `index`, or NULL.
const lua_dual *dual_test(lua_State *L, int index);

// Replaces the value and the derivative on top of the stack with their dual.
void dual_make(lua_State *L, lua_Integer tag);

// Pushes the value and the derivative of a dual of this tag, and returns true. Otherwise pushes nothing.
// A jet has no one derivative, so a jet of this tag raises an error.
bool dual_push_parts(lua_State *L, int index, lua_Integer tag);

// Pushes what is at `index` without any derivatives.
void dual_push_primal(lua_State *L, int index);

// Pushes an operation's result, where `tag` is the highest among the operands.
void dual_push_result(lua_State *L, operation op, const int operands[3], lua_Integer tag);

#endif
