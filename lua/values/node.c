#include "values/node.h"

#include "runtime/binding.h"
#include "values/arithmetic.h"

static const char graph_type[] = "graph", node_type[] = "traced value";
enum { NODES = 1, STATICS };

void node_fail(lua_State *L, graph *g) {
  g->failed = false;
  binding_fail_engine(L);
}

// A finaliser can bring a collected graph back.
static graph *check_open(lua_State *L, graph *g) {
  if (!g->nodes) binding_fail(L, "a traced value was used after its fit");
  return g;
}

graph *node_check_graph(lua_State *L, int index) { return check_open(L, luaL_checkudata(L, index, graph_type)); }

const lua_node *node_test(lua_State *L, int index) {
  const lua_node *node = luaL_testudata(L, index, node_type);
  if (node) check_open(L, node->g);
  return node;
}

graph *node_push_owner(lua_State *L, int index) {
  lua_getiuservalue(L, index, 1);
  return node_check_graph(L, -1);
}

void node_push_statics(lua_State *L, int owner) { lua_getiuservalue(L, owner, STATICS); }

term node_to_term(lua_State *L, graph *g, int index) {
  if (lua_type(L, index) == LUA_TNUMBER) return graph_constant(check_open(L, g), lua_tonumber(L, index));
  const lua_node *node = node_test(L, index);
  if (!node) binding_fail(L, "expected a number or a traced value, got %s", arithmetic_type_name(L, index));
  if (node->g != g) binding_fail(L, "a traced value of one fit was used in another");
  return node->id;
}

term *node_to_terms(lua_State *L, graph *g, int index, size_t *count) {
  index = lua_absindex(L, index);
  if (!lua_istable(L, index)) binding_fail(L, "expected a list of traced values, got %s", luaL_typename(L, index));
  *count = lua_rawlen(L, index);
  term *terms = binding_scratch(L, *count, sizeof *terms);
  for (size_t i = 0; i < *count; i++, lua_pop(L, 1)) {
    lua_rawgeti(L, index, (lua_Integer)i + 1);
    terms[i] = node_to_term(L, g, -1);
  }
  return terms;
}

void node_push(lua_State *L, int owner, term id) {
  owner = lua_absindex(L, owner);
  graph *g = check_open(L, lua_touserdata(L, owner));
  if (g->failed) node_fail(L, g);
  if (g->nodes[id].op == OP_CONSTANT) {
    lua_pushnumber(L, g->nodes[id].value);
    return;
  }
  lua_getiuservalue(L, owner, NODES);
  if (lua_rawgeti(L, -1, id) == LUA_TNIL) {
    lua_pop(L, 1);
    *(lua_node *)lua_newuserdatauv(L, sizeof(lua_node), 1) = (lua_node){g, id};
    lua_pushvalue(L, owner);
    lua_setiuservalue(L, -2, 1);
    luaL_setmetatable(L, node_type);
    lua_pushvalue(L, -1);
    lua_rawseti(L, -3, id);
  }
  lua_remove(L, -2);
}

void node_push_terms(lua_State *L, int owner, const term *terms, size_t count) {
  owner = lua_absindex(L, owner);
  lua_createtable(L, (int)count, 0);
  for (size_t i = 0; i < count; i++) {
    node_push(L, owner, terms[i]);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
}

void node_push_list(lua_State *L, int owner, term list) {
  owner = lua_absindex(L, owner);
  const graph *g = lua_touserdata(L, owner);
  lua_newtable(L);
  for (lua_Integer i = 1; list != GRAPH_ZERO; i++, list = g->nodes[list].operands[1]) {
    node_push(L, owner, g->nodes[list].operands[0]);
    lua_rawseti(L, -2, i);
  }
}

static int close_graph(lua_State *L) {
  graph_close(luaL_checkudata(L, 1, graph_type));
  return 0;
}

static int refuse_comparison(lua_State *L) {
  binding_fail(L, "a traced value stands for every row, so it has no one order; "
                  "compare it inside a function given to study:apply");
}

static int describe(lua_State *L) {
  lua_pushstring(L, node_type);
  return 1;
}

static void define_types(lua_State *L) {
  static const luaL_Reg for_graphs[] = {{"__gc", close_graph}, {NULL, NULL}};
  static const luaL_Reg for_nodes[] = {
      {"__lt", refuse_comparison}, {"__le", refuse_comparison}, {"__tostring", describe}, {NULL, NULL}};
  binding_new_type(L, node_type, for_nodes, NULL);
  arithmetic_install(L);
  binding_new_type(L, graph_type, for_graphs, NULL);
  lua_pop(L, 2);
}

graph *node_push_graph(lua_State *L) {
  if (luaL_getmetatable(L, graph_type) == LUA_TNIL) define_types(L);
  lua_pop(L, 1);
  engine *e = binding_engine(L);
  graph *g = lua_newuserdatauv(L, sizeof *g, 2);
  *g = (graph){.engine = e};
  luaL_setmetatable(L, graph_type);
  for (int slot = NODES; slot <= STATICS; slot++) {
    lua_newtable(L);
    lua_setiuservalue(L, -2, slot);
  }
  if (!graph_open(g, e)) binding_fail_engine(L);
  return g;
}
