// mayer.native.graph: leaves, derivatives and substitution. Most functions take the graph first.
#include "runtime/binding.h"
#include "values/node.h"

#include "ad/derive.h"

#include <string.h>

static const char *const leaf_kinds[] = {"scalar", "column", "function", NULL};
static const char *const variations[] = {"never", "unit", "row", NULL};

static int new_graph(lua_State *L) {
  node_push_graph(L);
  return 1;
}

static int size(lua_State *L) {
  lua_pushinteger(L, node_check_graph(L, 1)->count);
  return 1;
}

// leaf(graph, kind, variation): a column varies by row unless told otherwise, and a function as its arguments do.
static int leaf(lua_State *L) {
  graph *g = node_check_graph(L, 1);
  operation kind = (operation)(OP_SCALAR + luaL_checkoption(L, 2, NULL, leaf_kinds));
  variation varies = (variation)luaL_checkoption(L, 3, kind == OP_COLUMN ? "row" : "never", variations);
  luaL_argcheck(L, kind != OP_COLUMN || varies, 3, "a column varies");
  node_push(L, 1, graph_leaf(g, kind, varies));
  return 1;
}

// gathered_leaf(graph, by unit)
static int gathered_leaf(lua_State *L) {
  node_push(L, 1, graph_gathered_leaf(node_check_graph(L, 1), lua_toboolean(L, 2) ? VARIES_BY_UNIT : VARIES_BY_ROW));
  return 1;
}

static int push_list(lua_State *L, const term *terms, size_t count) {
  node_push_terms(L, 1, terms, count);
  return 1;
}

// gradient(graph, root, variables, seed): a list, with 0 for each structural zero. It holds totals fixed, and if any
// moves, gives a second list: each such total, followed by the derivative with respect to it.
static int gradient(lua_State *L) {
  graph *g = node_check_graph(L, 1);
  term root = node_to_term(L, g, 2), seed = lua_isnoneornil(L, 4) ? GRAPH_ONE : node_to_term(L, g, 4);
  size_t count = 0;
  term *variables = node_to_terms(L, g, 3, &count);
  term totals = GRAPH_ZERO;
  if (!derive_gradient(g, root, seed, variables, count, variables, &totals)) node_fail(L, g);
  node_push_terms(L, 1, variables, count);
  if (totals == GRAPH_ZERO) return 1;
  node_push_list(L, 1, totals);
  return 2;
}

// Pushing values may run a finaliser that walks the graph again, so the last walk is copied first.
static int push_order(lua_State *L, graph *g, bool (*walk)(graph *, const term *, size_t, term), const term *terms,
                      size_t count, term root) {
  if (!walk(g, terms, count, root)) node_fail(L, g);
  size_t found = g->order_count;
  term *copy = binding_scratch(L, found, sizeof *copy);
  if (!walk(g, terms, count, root)) node_fail(L, g);
  return push_list(L, memcpy(copy, g->order, found * sizeof *copy), found);
}

static bool walk_indices(graph *g, const term *variables, size_t count, term root) {
  return derive_indices(g, root, variables, count, &(size_t){0});
}

static bool walk_leaves(graph *g, const term *roots, size_t count, term unused) {
  (void)unused;
  if (!graph_walk(g, roots, count, NULL, 0)) return false;
  term found = 0;
  for (term i = 0; i < g->order_count; i++) {
    operation op = g->nodes[g->order[i]].op;
    if (op == OP_SCALAR || op == OP_COLUMN || op == OP_FUNCTION) g->order[found++] = g->order[i];
  }
  g->order_count = found;
  return true;
}

static bool walk_calls(graph *g, const term *roots, size_t count, term unused) {
  (void)unused;
  if (!graph_walk(g, roots, count, NULL, 0)) return false;
  term found = 0;
  for (term i = 0; i < g->order_count; i++)
    if (g->nodes[g->order[i]].op == OP_CALL) g->order[found++] = g->order[i];
  g->order_count = found;
  return true;
}

// calls(graph, roots): each after those in its arguments.
static int calls(lua_State *L) {
  graph *g = node_check_graph(L, 1);
  size_t count = 0;
  term *roots = node_to_terms(L, g, 2, &count);
  return push_order(L, g, walk_calls, roots, count, GRAPH_ZERO);
}

// call_parts(graph, call): its function, its arguments, and from 0, its result's number and the list `by`.
static int call_parts(lua_State *L) {
  graph *g = node_check_graph(L, 1);
  term id = node_to_term(L, g, 2);
  graph_node node = g->nodes[id];
  luaL_argcheck(L, node.op == OP_CALL, 2, "not a call");
  node_push(L, 1, node.operands[0]);
  node_push_list(L, 1, node.operands[1]);
  lua_pushinteger(L, (lua_Integer)node.value);
  node_push_list(L, 1, node.operands[2]);
  return 4;
}

// indices(graph, root, variables): a list, and how many of the first are linear.
static int indices(lua_State *L) {
  graph *g = node_check_graph(L, 1);
  size_t count = 0;
  term root = node_to_term(L, g, 2), *variables = node_to_terms(L, g, 3, &count);
  size_t linear = 0;
  if (!derive_indices(g, root, variables, count, &linear)) node_fail(L, g);
  push_order(L, g, walk_indices, variables, count, root);
  lua_pushinteger(L, (lua_Integer)linear);
  return 2;
}

// leaves(graph, roots)
static int leaves(lua_State *L) {
  graph *g = node_check_graph(L, 1);
  size_t count = 0;
  term *roots = node_to_terms(L, g, 2, &count);
  return push_order(L, g, walk_leaves, roots, count, GRAPH_ZERO);
}

// cost(graph, roots): the number of nodes that they reach.
static int cost(lua_State *L) {
  graph *g = node_check_graph(L, 1);
  size_t count = 0;
  term *roots = node_to_terms(L, g, 2, &count);
  if (!graph_walk(g, roots, count, NULL, 0)) node_fail(L, g);
  lua_pushinteger(L, g->order_count);
  return 1;
}

// substitute(graph, roots, from, to)
static int substitute(lua_State *L) {
  graph *g = node_check_graph(L, 1);
  size_t root_count = 0, from_count = 0, to_count = 0;
  lua_settop(L, 4);
  term *roots = node_to_terms(L, g, 2, &root_count), *from = node_to_terms(L, g, 3, &from_count);
  term *to = node_to_terms(L, g, 4, &to_count);
  if (from_count != to_count) binding_fail(L, "a substitution needs one value for each variable");
  for (size_t i = 0; i < from_count; i++)
    if (g->nodes[from[i]].op == OP_CONSTANT || g->nodes[from[i]].op == OP_FUNCTION)
      binding_fail(L, "only a traced number can be replaced");
  if (!graph_substitute(g, roots, root_count, from, to, from_count)) node_fail(L, g);
  return push_list(L, roots, root_count);
}

// call(graph, function leaf, arguments, number of results): the list of results.
static int call(lua_State *L) {
  graph *g = node_check_graph(L, 1);
  size_t arity = 0, count = binding_check_size(L, 4, "the number of results", GRAPH_MOST_NODES);
  term function = node_to_term(L, g, 2), *arguments = node_to_terms(L, g, 3, &arity);
  luaL_argcheck(L, g->nodes[function].op == OP_FUNCTION, 2, "not a function's leaf");
  term *results = binding_scratch(L, count, sizeof *results);
  term list = graph_list(g, arguments, arity);
  for (size_t i = 0; i < count; i++) results[i] = graph_call(g, function, list, GRAPH_ZERO, (double)i);
  return push_list(L, results, count);
}

// inspect(node): the name of its operation or kind of leaf, and then its operands, unless it is a call or a result.
static int inspect(lua_State *L) {
  static const char *const names[] = {
      [OP_SCALAR] = "scalar", [OP_COLUMN] = "column",   [OP_FUNCTION] = "function", [OP_CALL] = "call",
      [OP_TOTAL] = "total",   [OP_LARGEST] = "largest", [OP_RECUR] = "recur",       [OP_RESULT] = "result"};
  const lua_node *found = node_test(L, 1);
  if (!found) return 0;
  graph_node node = node_push_owner(L, 1)->nodes[found->id];
  int owner = lua_gettop(L), arity = node.op == OP_CALL || node.op == OP_RESULT ? 0 : graph_arity(&node);
  lua_pushstring(L, node.op < OPERATION_COUNT ? operations[node.op].name : names[node.op]);
  for (int i = 0; i < arity; i++) node_push(L, owner, node.operands[i]);
  return 1 + arity;
}

static int owner_of(lua_State *L) {
  luaL_argexpected(L, node_test(L, 1), 1, "traced value");
  node_push_owner(L, 1);
  return 1;
}

static int is_node(lua_State *L) {
  lua_pushboolean(L, node_test(L, 1) != NULL);
  return 1;
}

static int varies(lua_State *L) {
  const lua_node *node = node_test(L, 1);
  lua_pushboolean(L, node && node->g->nodes[node->id].varies);
  return 1;
}

// variation(value): "never", "unit" or "row".
static int variation_of(lua_State *L) {
  const lua_node *node = node_test(L, 1);
  lua_pushstring(L, variations[node ? node->g->nodes[node->id].varies : VARIES_NEVER]);
  return 1;
}

static void add_to_key(lua_State *L, luaL_Buffer *key, graph *g, int slot, int depth) {
  term id = UINT32_MAX - (term)lua_type(L, slot) - (term)lua_toboolean(L, slot) * LUA_NUMTYPES;
  if (lua_type(L, slot) == LUA_TNUMBER || lua_type(L, slot) == LUA_TUSERDATA) id = node_to_term(L, g, slot);
  luaL_addlstring(key, (const char *)&id, sizeof id);
  if (!lua_istable(L, slot)) return;
  if (depth == 0) binding_fail(L, "expected traced values, not lists of lists of lists");
  for (lua_Unsigned i = 1, count = lua_rawlen(L, slot); i <= count; i++) {
    lua_rawgeti(L, slot, (lua_Integer)i);
    lua_replace(L, slot + 1);
    add_to_key(L, key, g, slot + 1, depth - 1);
  }
  luaL_addlstring(key, "\xFF\xFF\xFF\x7F", sizeof id);
}

// key(graph, ...): a string that is equal for equal nodes, numbers, booleans and nested lists of them.
static int key(lua_State *L) {
  enum { DEEPEST = 3 };
  graph *g = node_check_graph(L, 1);
  int count = lua_gettop(L);
  lua_settop(L, count + DEEPEST + 1);
  luaL_Buffer text;
  luaL_buffinit(L, &text);
  for (int i = 2; i <= count; i++) {
    lua_copy(L, i, count + 1);
    add_to_key(L, &text, g, count + 1, DEEPEST);
  }
  if (g->failed) node_fail(L, g);
  luaL_pushresult(&text);
  return 1;
}

int bind_graph(lua_State *L) {
  static const luaL_Reg functions[] = {{"new", new_graph},   {"size", size},
                                       {"leaf", leaf},       {"gradient", gradient},
                                       {"indices", indices}, {"leaves", leaves},
                                       {"cost", cost},       {"call", call},
                                       {"inspect", inspect}, {"is", is_node},
                                       {"owner", owner_of},  {"substitute", substitute},
                                       {"varies", varies},   {"variation", variation_of},
                                       {"calls", calls},     {"call_parts", call_parts},
                                       {"key", key},         {"gathered_leaf", gathered_leaf},
                                       {NULL, NULL}};
  luaL_newlib(L, functions);
  return 1;
}
