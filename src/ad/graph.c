#include "graph.h"

#include <string.h>

static const term empty = UINT32_MAX;

static uint64_t bits_of(double value) {
  uint64_t bits = 0;
  memcpy(&bits, &value, sizeof bits);
  return bits;
}

static bool same(const graph_node *a, const graph_node *b) {
  return a->op == b->op && bits_of(a->value) == bits_of(b->value) &&
         memcmp(a->operands, b->operands, sizeof a->operands) == 0;
}

static term *bucket_of(const graph *g, const graph_node *node) {
  const uint64_t odd = 0x9E3779B97F4A7C15U;
  uint64_t hash = bits_of(node->value) ^ node->op;
  for (int i = 0; i < 3; i++) hash = ((hash ^ (hash >> 32)) + node->operands[i]) * odd;
  size_t mask = 2 * (size_t)g->capacity - 1, i = (size_t)(hash >> 32) & mask;
  while (g->table[i] != empty && !same(&g->nodes[g->table[i]], node)) i = (i + 1) & mask;
  return &g->table[i];
}

static bool grow(graph *g) {
  if (g->capacity >= GRAPH_MOST_NODES)
    return engine_fail(g->engine, "the model and its derivatives need more than %d operations", GRAPH_MOST_NODES);
  size_t capacity = g->capacity ? 2 * (size_t)g->capacity : 256;
  graph_node *nodes = engine_resize(g->engine, g->nodes, capacity, sizeof *nodes);
  if (!nodes) return false;
  g->nodes = nodes;
  term *order = engine_resize(g->engine, g->order, capacity, sizeof *order);
  if (!order) return false;
  g->order = order;
  term *table = engine_resize(g->engine, g->table, 2 * capacity, sizeof *table);
  if (!table) return false;
  g->table = memset(table, 0xFF, 2 * capacity * sizeof *table);
  g->capacity = (term)capacity;
  for (term i = 0; i < g->count; i++) *bucket_of(g, &g->nodes[i]) = i;
  return true;
}

term graph_intern(graph *g, graph_node node) {
  if (g->failed || (g->count == g->capacity && !grow(g))) {
    g->failed = true;
    return GRAPH_ZERO;
  }
  term *bucket = bucket_of(g, &node);
  if (*bucket != empty) return *bucket;
  int inherited = node.varies == VARIES_BY_UNIT ? 0 : graph_arity(&node);
  for (int i = 0; i < inherited; i++)
    if (g->nodes[node.operands[i]].varies > node.varies) node.varies = g->nodes[node.operands[i]].varies;
  g->nodes[g->count] = node;
  return *bucket = g->count++;
}

static term intern(graph *g, operation op, double value, term a, term b, term c) {
  variation varies = VARIES_NEVER;
  if (op == OP_SPREAD || op == OP_RECUR) varies = VARIES_BY_ROW;
  if (op == OP_TOTAL || op == OP_LARGEST) varies = VARIES_BY_UNIT;
  return graph_intern(g, (graph_node){value, {a, b, c}, .op = (uint8_t)op, .varies = (uint8_t)varies});
}

bool graph_open(graph *g, engine *e) {
  *g = (graph){.engine = e};
  graph_constant(g, 0);
  graph_constant(g, 1);
  return !g->failed;
}

void graph_close(graph *g) {
  engine_free(g->engine, g->nodes);
  engine_free(g->engine, g->order);
  engine_free(g->engine, g->table);
  *g = (graph){.engine = g->engine};
}

int graph_arity(const graph_node *node) {
  if (node->op < OPERATION_COUNT) return operations[node->op].arity;
  if (node->op <= OP_FUNCTION) return 0;
  return node->op == OP_CALL ? 3 : node->op == OP_LIST || node->op == OP_RECUR ? 2 : 1;
}

// A leaf keeps its variation where an operand would be.
static variation variation_of_results(const graph *g, term function) { return g->nodes[function].operands[0]; }

bool graph_ties_rows(const graph *g, const graph_node *node) {
  if (node->op == OP_CALL) return variation_of_results(g, node->operands[0]) != VARIES_NEVER;
  return node->op == OP_TOTAL || node->op == OP_LARGEST || node->op == OP_RECUR || node->op == OP_SCAN ||
         node->op == OP_FLOW;
}

term graph_constant(graph *g, double value) { return intern(g, OP_CONSTANT, value, 0, 0, 0); }

term graph_leaf(graph *g, operation kind, variation varies) {
  graph_node leaf = {++g->leaves, {varies}, .op = (uint8_t)kind, .varies = (uint8_t)(kind == OP_COLUMN ? varies : 0)};
  return graph_intern(g, leaf);
}

term graph_gathered_leaf(graph *g, variation varies) {
  return graph_intern(g, (graph_node){++g->leaves, {varies, true}, .op = OP_COLUMN, .varies = (uint8_t)varies});
}

term graph_list(graph *g, const term *members, size_t count) {
  term list = GRAPH_ZERO;
  while (count > 0) list = graph_apply(g, OP_LIST, members[--count], list, 0);
  return list;
}

size_t graph_list_length(const graph *g, term list) {
  size_t length = 0;
  for (; list != GRAPH_ZERO; list = g->nodes[list].operands[1]) length++;
  return length;
}

static term by_row(graph *g, term node) {
  return g->nodes[node].varies == VARIES_BY_UNIT ? intern(g, OP_SPREAD, 0, node, 0, 0) : node;
}

static term list_by_row(graph *g, term list) {
  size_t count = graph_list_length(g, list);
  term *members = engine_allocate(g->engine, count, sizeof *members);
  g->failed |= !members;
  for (size_t i = 0; members && i < count; i++, list = g->nodes[list].operands[1])
    members[i] = by_row(g, g->nodes[list].operands[0]);
  list = graph_list(g, members, members ? count : 0);
  engine_free(g->engine, members);
  return list;
}

static bool has_member_by_unit(const graph *g, term list) {
  while (list != GRAPH_ZERO && g->nodes[g->nodes[list].operands[0]].varies != VARIES_BY_UNIT)
    list = g->nodes[list].operands[1];
  return list != GRAPH_ZERO;
}

term graph_call(graph *g, term function, term arguments, term by, double result) {
  variation varies = variation_of_results(g, function);
  if (varies == VARIES_NEVER && g->nodes[arguments].varies == VARIES_BY_ROW && has_member_by_unit(g, arguments))
    arguments = list_by_row(g, arguments);
  return graph_intern(g, (graph_node){result, {function, arguments, by}, .op = OP_CALL, .varies = (uint8_t)varies});
}

static bool is_constant(const graph *g, term node) { return g->nodes[node].op == OP_CONSTANT; }

static bool has_value(const graph *g, term node, double value) {
  return is_constant(g, node) && g->nodes[node].value == value;
}

// The identities that hold for every double. Returns `empty` where none applies.
static term simplify(graph *g, operation op, term a, term b, term c) {
  if ((op == OP_MUL || op == OP_TIMES) && a == GRAPH_ONE) return b;
  if ((op == OP_MUL || op == OP_TIMES || op == OP_DIV || op == OP_POW) && b == GRAPH_ONE) return a;
  if (op == OP_TIMES && (has_value(g, a, 0) || has_value(g, b, 0))) return GRAPH_ZERO;
  if (op == OP_SUB && b == GRAPH_ZERO) return a;
  if (op == OP_POW && b == GRAPH_ZERO) return GRAPH_ONE;
  if ((op == OP_POW && has_value(g, b, 2)) || (op == OP_MUL && a == b)) return graph_apply(g, OP_SQUARE, a, 0, 0);
  if (op == OP_NEG && g->nodes[a].op == OP_NEG) return g->nodes[a].operands[0];
  if (op == OP_SELECT && (a == GRAPH_ZERO || a == GRAPH_ONE)) return a == GRAPH_ONE ? b : c;
  if (op == OP_SPREAD && g->nodes[a].varies == VARIES_BY_ROW) return a;
  return empty;
}

static term total_of(graph *g, term node) {
  graph_product parts = graph_split(g, node);
  term sum = intern(g, OP_TOTAL, 0, graph_apply(g, OP_SPREAD, parts.rest, 0, 0), 0, 0);
  return graph_apply(g, OP_TIMES, parts.factor, sum, 0);
}

term graph_apply(graph *g, operation op, term a, term b, term c) {
  if (op == OP_LIST) return intern(g, op, 0, a, b, 0);
  if (op == OP_TOTAL) return total_of(g, a);
  if (op == OP_LARGEST) return g->nodes[a].varies == VARIES_BY_ROW ? intern(g, op, 0, a, 0, 0) : a;
  if (op == OP_RECUR)
    return b == GRAPH_ZERO ? b : intern(g, op, 0, by_row(g, a), graph_apply(g, OP_SPREAD, b, 0, 0), 0);
  if (operations[op].arity < 2) b = GRAPH_ZERO;
  if (operations[op].arity < 3) c = GRAPH_ZERO;
  if (op != OP_SPREAD && is_constant(g, a) && is_constant(g, b) && is_constant(g, c))
    return graph_constant(g, operations[op].value(g->nodes[a].value, g->nodes[b].value, g->nodes[c].value));
  term simpler = simplify(g, op, a, b, c);
  if (simpler != empty) return simpler;
  if ((g->nodes[a].varies | g->nodes[b].varies | g->nodes[c].varies) == (VARIES_BY_UNIT | VARIES_BY_ROW))
    a = by_row(g, a), b = by_row(g, b), c = by_row(g, c);
  return intern(g, op, 0, a, b, c);
}

graph_product graph_split(graph *g, term node) {
  graph_node top = g->nodes[node];
  if (!top.varies) return (graph_product){node, GRAPH_ONE};
  if (top.op == OP_NEG) return (graph_product){graph_constant(g, -1), top.operands[0]};
  if (top.op == OP_TIMES && !g->nodes[top.operands[0]].varies) return (graph_product){top.operands[0], top.operands[1]};
  return (graph_product){GRAPH_ONE, node};
}

term graph_times(graph *g, term a, term b) {
  graph_product x = graph_split(g, a), y = graph_split(g, b);
  term factor = graph_apply(g, OP_TIMES, x.factor, y.factor, 0);
  return graph_apply(g, OP_TIMES, factor, graph_apply(g, OP_TIMES, x.rest, y.rest, 0), 0);
}

static void append(graph *g, term node) {
  g->nodes[node].visit = g->visit;
  g->nodes[node].place = g->order_count;
  g->order[g->order_count++] = node;
}

// Depth first. The path from the root grows down from the end of `order`, and holds no node that is in it.
static void walk_from(graph *g, term root) {
  term top = g->capacity;
  if (g->nodes[root].visit != g->visit) g->order[--top] = root;
  while (top < g->capacity) {
    const graph_node *node = &g->nodes[g->order[top]];
    int arity = graph_arity(node), next = 0;
    while (next < arity && g->nodes[node->operands[next]].visit == g->visit) next++;
    if (next < arity)
      g->order[--top] = node->operands[next];
    else
      append(g, g->order[top++]);
  }
}

bool graph_walk(graph *g, const term *roots, size_t root_count, const term *stops, size_t stop_count) {
  if (g->failed) return false;
  if (++g->visit == 0) {
    for (term i = 0; i < g->count; i++) g->nodes[i].visit = 0;
    g->visit = 1;
  }
  g->order_count = 0;
  for (size_t i = 0; i < stop_count; i++) {
    if (g->nodes[stops[i]].visit == g->visit) return engine_fail(g->engine, "a variable is listed twice");
    append(g, stops[i]);
  }
  for (size_t i = 0; i < root_count; i++) walk_from(g, roots[i]);
  return true;
}

bool graph_substitute(graph *g, term *roots, size_t root_count, const term *from, const term *to, size_t count) {
  if (!graph_walk(g, roots, root_count, from, count)) return false;
  term *images = engine_allocate(g->engine, g->order_count + 1, sizeof *images);
  if (!images) return false;
  for (term i = 0; i < g->order_count; i++) {
    graph_node node = g->nodes[g->order[i]];
    int arity = i < count ? 0 : graph_arity(&node);
    term *x = node.operands;
    for (int k = 0; k < arity; k++) x[k] = images[g->nodes[x[k]].place];
    if (memcmp(x, g->nodes[g->order[i]].operands, sizeof node.operands) == 0)
      images[i] = i < count ? to[i] : g->order[i];
    else if (node.op > OP_RECUR)
      g->failed = !engine_fail(g->engine, "the arguments of a loop cannot be replaced");
    else if (node.op == OP_CALL)
      images[i] = graph_call(g, x[0], x[1], x[2], node.value);
    else
      images[i] = graph_apply(g, node.op, x[0], x[1], x[2]);
  }
  for (size_t i = 0; i < root_count; i++) roots[i] = images[g->nodes[roots[i]].place];
  engine_free(g->engine, images);
  return !g->failed;
}
