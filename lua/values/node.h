// Graphs and their nodes, the traced values, as other bindings see them. A node has one userdata for as long as its
// graph lives, so it can be a table's key. A constant node is a plain Lua number.
#ifndef MAYER_LUA_NODE_H
#define MAYER_LUA_NODE_H

#include "ad/graph.h"

#include <lua.h>

typedef struct {
  graph *g;
  term id;
} lua_node;

// Pushes a new graph.
graph *node_push_graph(lua_State *L);
graph *node_check_graph(lua_State *L, int index);

// The node at `index`, or NULL.
const lua_node *node_test(lua_State *L, int index);

// Pushes the graph of the node at `index`.
graph *node_push_owner(lua_State *L, int index);

// The number or node at `index` as a term of g. Anything else raises.
term node_to_term(lua_State *L, graph *g, int index);

// Pushes scratch that holds the Lua list at `index` as terms.
term *node_to_terms(lua_State *L, graph *g, int index, size_t *count);

// Pushes a term of the graph at `owner`, or raises if the graph has failed.
void node_push(lua_State *L, int owner, term id);

// These push a Lua list: of some terms, or of the members of an OP_LIST.
void node_push_terms(lua_State *L, int owner, const term *terms, size_t count);
void node_push_list(lua_State *L, int owner, term list);

// Raises the failure of an engine call on g.
_Noreturn void node_fail(lua_State *L, graph *g);

// Pushes the graph's table of what is bound for good: a host's function to its leaf, and that leaf to the function.
void node_push_statics(lua_State *L, int owner);

#endif
