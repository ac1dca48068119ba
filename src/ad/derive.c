#include "derive.h"

typedef enum { FIXED, LINEAR, CURVED } degree;

static bool flows_through(const graph_node *node, int operand) {
  if (node->op < OPERATION_COUNT) return operation_is_smooth_in(node->op, operand);
  return node->op == OP_CALL ? operand == 1 : node->op != OP_LARGEST;
}

static degree degree_of(const graph *g, const graph_node *node, const uint8_t *degrees) {
  degree of[3] = {FIXED, FIXED, FIXED}, highest = FIXED;
  for (int k = 0; k < graph_arity(node); k++) {
    if (flows_through(node, k)) of[k] = degrees[g->nodes[node->operands[k]].place];
    if (of[k] > highest) highest = of[k];
  }
  operation op = node->op;
  bool additive = op == OP_ADD || op == OP_SUB || op == OP_NEG || op == OP_SELECT || op == OP_SPREAD || op == OP_TOTAL;
  bool product = op == OP_MUL || op == OP_TIMES;
  bool scaled = (product && of[0] == FIXED) || ((product || op == OP_DIV) && of[1] == FIXED);
  return highest == FIXED || additive || scaled ? highest : CURVED;
}

// Walks from the root, and returns each node's degree in the variables, by its place.
static uint8_t *find_degrees(graph *g, term root, const term *variables, size_t count) {
  if (!graph_walk(g, &root, 1, variables, count)) return NULL;
  uint8_t *degrees = engine_allocate(g->engine, g->order_count, 1);
  for (term i = 0; degrees && i < g->order_count; i++)
    degrees[i] = (uint8_t)(i < count ? LINEAR : degree_of(g, &g->nodes[g->order[i]], degrees));
  return degrees;
}

// The graph as an algebra for chain rules. It keeps each result in the form factor * rest of graph_split.
typedef struct {
  algebra rules;
  graph *g;
  const uint8_t *degrees;
  term *adjoints; // by place
  term totals;
} sweep;

static term sweep_constant(algebra *on, double value) { return graph_constant(((sweep *)on)->g, value); }

static term sweep_apply(algebra *on, operation op, const term x[3]) {
  graph *g = ((sweep *)on)->g;
  const char *refusal = operation_refusal(op, g->nodes[x[0]].value);
  if (refusal) g->failed = !engine_fail(g->engine, "%s", refusal);
  if (op == OP_TIMES) return graph_times(g, x[0], x[1]);
  if (op == OP_NEG) return graph_times(g, graph_constant(g, -1), x[0]);
  if (op != OP_SELECT || (x[1] != GRAPH_ZERO && x[2] != GRAPH_ZERO)) return graph_apply(g, op, x[0], x[1], x[2]);
  bool first = x[2] == GRAPH_ZERO;
  graph_product kept = graph_split(g, first ? x[1] : x[2]);
  term chosen = graph_apply(g, op, x[0], first ? kept.rest : GRAPH_ZERO, first ? GRAPH_ZERO : kept.rest);
  return graph_times(g, kept.factor, chosen);
}

static term sum_of(graph *g, term a, term b) {
  if (a == GRAPH_ZERO || b == GRAPH_ZERO) return a == GRAPH_ZERO ? b : a;
  graph_product x = graph_split(g, a), y = graph_split(g, b);
  if (x.rest == y.rest) return graph_times(g, graph_apply(g, OP_ADD, x.factor, y.factor, 0), x.rest);
  if (x.factor == y.factor) return graph_times(g, x.factor, graph_apply(g, OP_ADD, x.rest, y.rest, 0));
  return graph_apply(g, OP_ADD, a, b, 0);
}

static bool is_fixed(const sweep *s, term node) { return s->degrees[s->g->nodes[node].place] == FIXED; }

static void add_share(sweep *s, term node, term share) {
  term *adjoint = &s->adjoints[s->g->nodes[node].place];
  *adjoint = sum_of(s->g, *adjoint, share);
}

static term insert_sorted(graph *g, term list, double number) {
  graph_node cell = g->nodes[list];
  if (list == GRAPH_ZERO || number <= g->nodes[cell.operands[0]].value)
    return graph_apply(g, OP_LIST, graph_constant(g, number), list, 0);
  return graph_apply(g, OP_LIST, cell.operands[0], insert_sorted(g, cell.operands[1], number), 0);
}

static void pass_through_call(sweep *s, graph_node call, term adjoint) {
  graph *g = s->g;
  term cell = call.operands[1];
  for (int number = 0; cell != GRAPH_ZERO; number++, cell = g->nodes[cell].operands[1]) {
    term argument = g->nodes[cell].operands[0];
    if (is_fixed(s, argument) || (graph_ties_rows(g, &call) && g->nodes[argument].varies == VARIES_BY_ROW)) continue;
    term by = insert_sorted(g, call.operands[2], number);
    add_share(s, argument, graph_times(g, adjoint, graph_call(g, call.operands[0], call.operands[1], by, call.value)));
  }
}

static void pass_through(sweep *s, term result, term adjoint) {
  graph_node node = s->g->nodes[result];
  if (node.op == OP_CALL) {
    pass_through_call(s, node, adjoint);
    return;
  }
  if (node.op == OP_TOTAL)
    s->totals = graph_apply(s->g, OP_LIST, result, graph_apply(s->g, OP_LIST, adjoint, s->totals, 0), 0);
  if (node.op > OP_TOTAL) s->g->failed = !engine_fail(s->g->engine, "a compiled loop has no derivative");
  for (int k = 0; node.op < OPERATION_COUNT && k < graph_arity(&node); k++) {
    if (!flows_through(&node, k) || is_fixed(s, node.operands[k])) continue;
    add_share(s, node.operands[k], operations[node.op].chain(&s->rules, k, adjoint, node.operands, result));
  }
}

bool derive_gradient(graph *g, term root, term seed, const term *variables, size_t count, term *partials,
                     term *totals) {
  uint8_t *degrees = find_degrees(g, root, variables, count);
  term *adjoints = degrees ? engine_allocate(g->engine, g->order_count, sizeof *adjoints) : NULL;
  if (adjoints) {
    sweep s = {{sweep_constant, sweep_apply}, g, degrees, adjoints, GRAPH_ZERO};
    if (!is_fixed(&s, root)) add_share(&s, root, seed);
    for (term i = g->order_count; i-- > count;)
      if (adjoints[i] != GRAPH_ZERO) pass_through(&s, g->order[i], adjoints[i]);
    for (size_t i = 0; i < count; i++) partials[i] = adjoints[i];
    *totals = s.totals;
  }
  bool done = adjoints && !g->failed;
  engine_free(g->engine, adjoints);
  engine_free(g->engine, degrees);
  return done;
}

enum { REACHED = 4, WHOLE = 8, IMPLIED = 16 };

// Marks a node's operands as reached, and counts those that were not: the curved ones that vary, and the others.
static void reach_operands(const graph *g, const graph_node *node, uint8_t *marks, size_t *rows, size_t *others) {
  for (int k = 0; k < graph_arity(node); k++) {
    const graph_node *operand = &g->nodes[node->operands[k]];
    uint8_t *mark = &marks[operand->place];
    if (!flows_through(node, k) || *mark == FIXED || *mark & REACHED) continue;
    ++*(*mark == CURVED && operand->varies ? rows : others);
    *mark |= REACHED;
  }
}

// A curved node through which all that is still to come flows, and the sweeps that it would save.
typedef struct {
  term place;
  size_t above, width; // the curved nodes between it and the root, and the indices if it were one
} bottleneck;

// Marks what the root reaches through curved nodes, and returns the number of indices. With `necks`, lists those.
static size_t reach_indices(const graph *g, term root, uint8_t *marks, bottleneck *necks) {
  size_t rows = g->nodes[root].varies != VARIES_NEVER, others = 1 - rows, above = 0;
  marks[g->nodes[root].place] |= REACHED;
  for (term i = g->order_count; i-- > 0;) {
    const graph_node *node = &g->nodes[g->order[i]];
    if (marks[i] != (CURVED | REACHED)) continue;
    if (necks && rows == 1 && node->varies && node->op != OP_LIST) *necks++ = (bottleneck){i, above, others + 1};
    --*(node->varies ? &rows : &others);
    above += node->varies != VARIES_NEVER;
    reach_operands(g, node, marks, &rows, &others);
  }
  return rows + others;
}

// Each index takes a sweep of all that lies above it. A bottleneck takes their place, for one more term of products.
static void mark_bottleneck(const graph *g, term root, uint8_t *marks, bottleneck *necks, size_t variables) {
  size_t indices = reach_indices(g, root, marks, necks), most = 2 * variables;
  const bottleneck *best = NULL;
  for (const bottleneck *neck = necks; neck->width > 0; neck++)
    if (indices > neck->width && (indices - neck->width) * neck->above > most)
      best = neck, most = (indices - neck->width) * neck->above;
  for (term i = 0; i < g->order_count; i++) marks[i] &= (uint8_t)~REACHED;
  if (best) marks[best->place] |= WHOLE;
}

// A linear part that is made of other indices alone, as y u is beside exp(u), need not be one itself.
static bool is_implied(const graph *g, const graph_node *node, const uint8_t *marks) {
  for (int k = 0; k < graph_arity(node); k++) {
    const graph_node *operand = &g->nodes[node->operands[k]];
    if (!flows_through(node, k) || marks[operand->place] == FIXED) continue;
    if (!(marks[operand->place] & (REACHED | IMPLIED)) || operand->varies != node->varies) return false;
  }
  return true;
}

bool derive_indices(graph *g, term root, const term *variables, size_t count, size_t *linear) {
  uint8_t *marks = find_degrees(g, root, variables, count);
  bottleneck *necks = marks ? engine_allocate(g->engine, g->order_count + 1, sizeof *necks) : NULL;
  if (necks) {
    for (term i = (term)count; i < g->order_count; i++) {
      const graph_node *node = &g->nodes[g->order[i]];
      bool is_call = node->op == OP_CALL && node->varies == VARIES_BY_ROW && g->nodes[root].op != OP_CALL;
      if (marks[i] == CURVED && (node->op == OP_TOTAL || is_call)) marks[i] |= WHOLE;
    }
    if (g->nodes[root].varies == VARIES_BY_ROW) mark_bottleneck(g, root, marks, necks, count);
    reach_indices(g, root, marks, NULL);
    term found = 0, curved = 0;
    for (term i = 0; i < g->order_count; i++) {
      if (i >= count && marks[i] & LINEAR && is_implied(g, &g->nodes[g->order[i]], marks)) marks[i] |= IMPLIED;
      if (marks[i] == (LINEAR | REACHED)) g->order[found++] = g->order[i];
      if (marks[i] == (CURVED | WHOLE | REACHED)) necks[curved++].place = g->order[i];
    }
    *linear = found;
    for (term k = 0; k < curved; k++) g->order[found++] = necks[k].place;
    g->order_count = found;
  }
  engine_free(g->engine, necks);
  engine_free(g->engine, marks);
  return necks != NULL;
}
