#include "values/dual.h"

#include "runtime/binding.h"
#include "values/arithmetic.h"
#include "values/jet.h"

#include <math.h>

// The registry has the metatable and the last tag under these addresses, which are quicker to look up than names.
static const char type_key = 0, tag_key = 0;

// The work doubles with each level.
enum { DEEPEST = 8, STACK_FOR_ONE_RULE = 128 };

void dual_register_type(lua_State *L) {
  lua_pushvalue(L, -1);
  lua_rawsetp(L, LUA_REGISTRYINDEX, &type_key);
}

void dual_set_type(lua_State *L) { binding_set_type(L, "dual", "mayer.native.dual"); }

const lua_dual *dual_test(lua_State *L, int index) {
  const lua_dual *x = lua_touserdata(L, index);
  if (!x || !lua_getmetatable(L, index)) return NULL;
  lua_rawgetp(L, LUA_REGISTRYINDEX, &type_key);
  bool is_dual = lua_rawequal(L, -1, -2);
  lua_pop(L, 2);
  return is_dual ? x : NULL;
}

lua_Integer dual_fresh_tag(lua_State *L) {
  lua_rawgetp(L, LUA_REGISTRYINDEX, &tag_key);
  lua_Integer tag = lua_tointeger(L, -1) + 1;
  lua_pop(L, 1);
  lua_pushinteger(L, tag);
  lua_rawsetp(L, LUA_REGISTRYINDEX, &tag_key);
  return tag;
}

static _Noreturn void refuse_jet(lua_State *L) { binding_fail(L, "a dual with many partials cannot be used here"); }

static int depth_with(lua_State *L, int part) {
  const lua_dual *inner = dual_test(L, part);
  return inner ? inner->depth + 1 : lua_type(L, part) == LUA_TNUMBER ? 0 : 1;
}

static void push_dual(lua_State *L, lua_Integer tag, int depth, dual parts) {
  lua_dual *x = lua_newuserdatauv(L, sizeof *x, depth > 0 ? 2 : 0);
  *x = (lua_dual){.tag = tag, .depth = depth, .parts = parts};
  dual_set_type(L);
}

void dual_make(lua_State *L, lua_Integer tag) {
  int first = depth_with(L, -2), second = depth_with(L, -1), depth = first > second ? first : second;
  if (depth >= DEEPEST) binding_fail(L, "derivatives nest at most %d deep", DEEPEST);
  push_dual(L, tag, depth, (dual){lua_tonumber(L, -2), lua_tonumber(L, -1)});
  lua_insert(L, -3);
  if (depth == 0) {
    lua_pop(L, 2);
    return;
  }
  lua_setiuservalue(L, -3, 2);
  lua_setiuservalue(L, -2, 1);
}

bool dual_push_parts(lua_State *L, int index, lua_Integer tag) {
  index = lua_absindex(L, index);
  const lua_dual *x = dual_test(L, index);
  if (!x || x->tag != tag) return false;
  if (dual_is_jet(x)) refuse_jet(L);
  luaL_checkstack(L, LUA_MINSTACK, NULL);
  if (x->depth == 0) {
    lua_pushnumber(L, x->parts.value);
    lua_pushnumber(L, x->parts.derivative);
  } else {
    lua_getiuservalue(L, index, 1);
    lua_getiuservalue(L, index, 2);
  }
  return true;
}

void dual_push_primal(lua_State *L, int index) {
  lua_pushvalue(L, index);
  for (const lua_dual *x = dual_test(L, -1); x; x = dual_test(L, -1)) {
    if (x->depth == 0)
      lua_pushnumber(L, x->parts.value);
    else
      lua_getiuservalue(L, -1, 1);
    lua_remove(L, -2);
  }
}

// Lua values as an algebra, in which a term is a stack index.
typedef struct {
  algebra rules;
  lua_State *L;
} stack_algebra;

static term push_constant(algebra *on, double value) {
  lua_State *L = ((stack_algebra *)on)->L;
  lua_pushnumber(L, value);
  return (term)lua_gettop(L);
}

static term push_result(algebra *on, operation op, const term x[3]) {
  lua_State *L = ((stack_algebra *)on)->L;
  const char *refusal = operation_refusal(op, op >= OP_BESSELI ? lua_tonumber(L, (int)x[0]) : 0);
  if (refusal) binding_fail(L, "%s", refusal);
  arithmetic_apply(L, op, (int[]){(int)x[0], (int)x[1], (int)x[2]});
  return (term)lua_gettop(L);
}

static bool push_plain_result(lua_State *L, operation op, const int operands[3], lua_Integer tag) {
  dual plain[3] = {{0, 0}};
  for (int i = 0; i < operations[op].arity; i++) {
    const lua_dual *x = lua_type(L, operands[i]) == LUA_TNUMBER ? NULL : dual_test(L, operands[i]);
    if (x ? x->tag != tag || x->depth > 0 || dual_is_jet(x) : lua_type(L, operands[i]) != LUA_TNUMBER) return false;
    plain[i] = x ? x->parts : (dual){lua_tonumber(L, operands[i]), 0};
  }
  dual result = dual_apply(op, plain);
  // The rule is worked again step by step, which reports a derivative that cannot be had.
  if (isnan(result.derivative) && op >= OP_BESSELI) return false;
  if (operations[op].chain)
    push_dual(L, tag, 0, result);
  else
    lua_pushnumber(L, result.value);
  return true;
}

void dual_push_result(lua_State *L, operation op, const int operands[3], lua_Integer tag) {
  if (push_plain_result(L, op, operands, tag) || jet_push_result(L, op, operands)) return;
  int base = lua_gettop(L);
  luaL_checkstack(L, STACK_FOR_ONE_RULE, NULL);
  dual_term terms[3] = {{0}};
  for (int i = 0; i < operations[op].arity; i++) {
    bool split = dual_push_parts(L, operands[i], tag);
    term top = (term)lua_gettop(L);
    terms[i] = split ? (dual_term){top - 1, top, false} : (dual_term){(term)operands[i], 0, true};
  }
  dual_term result = dual_apply_on(&((stack_algebra){{push_constant, push_result}, L}).rules, op, terms);
  lua_pushvalue(L, (int)result.value);
  if (!result.constant) {
    lua_pushvalue(L, (int)result.derivative);
    dual_make(L, tag);
  }
  lua_insert(L, base + 1);
  lua_settop(L, base + 1);
}
