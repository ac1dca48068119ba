// mayer.native.projection: rough descents from many points of one problem of problem.h.
#include "engine/problem.h"
#include "runtime/binding.h"

#include "starts/projection.h"

// descend(problem, linear, points, steps): the list of the points reached, and that of their values. `linear` has 1
// for each parameter that is to be solved for, and 0 for the rest. A batch takes about a millisecond, which is too
// short to share among threads on a busy machine.
static int descend(lua_State *L) {
  luaL_checktype(L, 3, LUA_TTABLE);
  int steps = (int)binding_check_size(L, 4, "the number of steps", 100000);
  keeper k = keeper_open(L);
  const optim_problem *problem = &problem_read(&k, 1, ENGINE_MAX_THREADS)->optim;
  if (!(problem->offers & OPTIM_FACTOR)) binding_fail(L, "only least squares can be projected");
  size_t p = problem->size;
  projection task = {.problem = problem, .linear = keeper_numbers(&k, 2, p), .steps = steps};
  task.workspace = keeper_memory(&k, projection_workspace_size(p), sizeof *task.workspace);
  lua_newtable(L);
  lua_newtable(L);
  for (lua_Integer i = 1; lua_rawgeti(L, 3, i) != LUA_TNIL; i++) {
    double *x = keeper_numbers(&k, -1, p), value = 0;
    lua_pop(L, 1);
    if (!projection_descend(&task, x, &value)) keeper_fail(&k);
    keeper_push_numbers(L, x, p);
    lua_rawseti(L, -3, i);
    lua_pushnumber(L, value);
    lua_rawseti(L, -2, i);
  }
  lua_pop(L, 1);
  return 2;
}

int bind_projection(lua_State *L) {
  static const luaL_Reg functions[] = {{"descend", descend}, {NULL, NULL}};
  luaL_newlib(L, functions);
  return 1;
}
