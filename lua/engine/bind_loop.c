// mayer.native.loop: the nodes that reach past one row or one step. See ad/loop.h.
#include "runtime/binding.h"
#include "values/node.h"

#include "ad/loop.h"

#include <string.h>

static term_list check_terms(lua_State *L, graph *g, int index) {
  term_list list = {0};
  list.members = node_to_terms(L, g, index, &list.count);
  return list;
}

// across(graph, "total" or "largest" or "recur", a, b)
static int across(lua_State *L) {
  static const char *const names[] = {"total", "largest", "recur", NULL};
  graph *g = node_check_graph(L, 1);
  operation op = (operation)(OP_TOTAL + luaL_checkoption(L, 2, NULL, names));
  term a = node_to_term(L, g, 3), b = op == OP_RECUR ? node_to_term(L, g, 4) : GRAPH_ZERO;
  node_push(L, 1, graph_apply(g, op, a, b, 0));
  return 1;
}

// invariants(graph, outputs, variables, keeps rows, keeps arithmetic): a list without constants and functions, how many
// of them move, and whether the body ties rows.
static int invariants(lua_State *L) {
  graph *g = node_check_graph(L, 1);
  loop_keeps keeps = {lua_toboolean(L, 4), lua_toboolean(L, 5)};
  term_list outputs = check_terms(L, g, 2), variables = check_terms(L, g, 3);
  loop_parts parts;
  // Making room may run a finaliser that walks the graph, so the walk is made again.
  if (!loop_invariants(g, outputs, variables, keeps, &parts)) node_fail(L, g);
  term *found = binding_scratch(L, g->order_count, sizeof *found);
  if (!loop_invariants(g, outputs, variables, keeps, &parts)) node_fail(L, g);
  size_t count = 0;
  for (term i = 0; i < g->order_count; i++)
    if (g->nodes[g->order[i]].op != OP_CONSTANT && g->nodes[g->order[i]].op != OP_FUNCTION)
      found[count++] = g->order[i];
  node_push_terms(L, 1, found, count);
  lua_pushinteger(L, (lua_Integer)parts.moving);
  lua_pushboolean(L, parts.ties);
  return 3;
}

// make(graph, "repeat" or "scan" or "flow", given, states, outputs): the result for each state.
static int make(lua_State *L) {
  static const char *const names[] = {"repeat", "scan", "flow", NULL};
  graph *g = node_check_graph(L, 1);
  operation kind = (operation)(OP_REPEAT + luaL_checkoption(L, 2, NULL, names));
  lua_settop(L, 5);
  term_list given = check_terms(L, g, 3), states = check_terms(L, g, 4), outputs = check_terms(L, g, 5);
  term *results = binding_scratch(L, states.count, sizeof *results), loop = loop_make(g, kind, given, states, outputs);
  if (kind == OP_FLOW && states.count > 0) states.count--; // the time
  for (size_t i = 0; i < states.count; i++) results[i] = loop_result(g, loop, i);
  if (g->failed) node_fail(L, g);
  node_push_terms(L, 1, results, states.count);
  return 1;
}

int bind_loop(lua_State *L) {
  static const luaL_Reg functions[] = {{"across", across}, {"invariants", invariants}, {"make", make}, {NULL, NULL}};
  luaL_newlib(L, functions);
  return 1;
}
