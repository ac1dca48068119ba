#include "loop.h"

#include <math.h>

enum { DEPENDS = 1, MOVES = 2, INSIDE = 4, REACHED = 8 };

static uint8_t mark_of(const graph *g, const graph_node *node, const uint8_t *marks, loop_keeps keeps) {
  unsigned mark = node->op == OP_SCALAR || (node->op == OP_COLUMN && node->varies == VARIES_BY_UNIT) ? MOVES : 0;
  for (int k = 0; k < graph_arity(node); k++) mark |= marks[g->nodes[node->operands[k]].place] & (DEPENDS | MOVES);
  bool by_row = node->varies == VARIES_BY_ROW, arithmetic = node->op < OPERATION_COUNT && node->op != OP_SPREAD;
  bool kept = mark & MOVES && ((keeps.rows && by_row) || (keeps.arithmetic && arithmetic));
  return (uint8_t)(mark & DEPENDS || kept || node->op == OP_LIST ? mark | INSIDE : mark);
}

bool loop_invariants(graph *g, term_list outputs, term_list variables, loop_keeps keeps, loop_parts *found) {
  if (!graph_walk(g, outputs.members, outputs.count, variables.members, variables.count)) return false;
  uint8_t *marks = engine_allocate(g->engine, g->order_count, 1);
  if (!marks) return false;
  *found = (loop_parts){0};
  for (term i = 0; i < g->order_count; i++) {
    const graph_node *node = &g->nodes[g->order[i]];
    marks[i] = i < variables.count ? DEPENDS | INSIDE : mark_of(g, node, marks, keeps);
    found->ties |= marks[i] & DEPENDS && graph_ties_rows(g, node);
  }
  for (size_t i = 0; i < outputs.count; i++) marks[g->nodes[outputs.members[i]].place] |= REACHED;
  for (term i = g->order_count; i-- > variables.count;) {
    const graph_node *node = &g->nodes[g->order[i]];
    for (int k = 0; marks[i] & INSIDE && marks[i] & REACHED && k < graph_arity(node); k++)
      marks[g->nodes[node->operands[k]].place] |= REACHED;
  }
  term count = 0;
  for (term i = 0; i < g->order_count; i++) {
    if ((marks[i] & (INSIDE | REACHED)) != REACHED) continue;
    g->order[count++] = g->order[i];
    found->moving += (marks[i] & MOVES) != 0;
  }
  g->order_count = count;
  engine_free(g->engine, marks);
  return true;
}

// What a loop by row reads must not vary by unit.
static term fit_to(graph *g, variation varies, term node) {
  bool widens = varies == VARIES_BY_ROW && g->nodes[node].varies == VARIES_BY_UNIT;
  return widens ? graph_apply(g, OP_SPREAD, node, 0, 0) : node;
}

static bool any_varies_by_row(const graph *g, term_list list) {
  for (size_t i = 0; i < list.count; i++)
    if (g->nodes[list.members[i]].varies == VARIES_BY_ROW) return true;
  return false;
}

// The components ascend, so that those of one derivative are together.
static bool is_flow(const graph *g, term_list given, size_t size, size_t outputs) {
  if (size == 0 || given.count != FLOW_SETTINGS + FLOW_LISTS * size || outputs <= size) return false;
  size_t order = (size_t)sqrt((double)(outputs - size));
  double last = -1;
  for (size_t i = 0; i < size; i++) {
    const graph_node *component = &g->nodes[given.members[FLOW_SETTINGS + i]];
    if (component->op != OP_CONSTANT || !(component->value >= last + 1 && component->value < 1e9)) return false;
    last = component->value;
  }
  return order * (order + 1) == outputs - size && order <= size &&
         g->nodes[given.members[FLOW_SETTINGS + order - 1]].value == (double)order - 1;
}

static bool is_well_formed(const graph *g, operation kind, term_list given, term_list states, term_list outputs) {
  size_t conditions = kind == OP_REPEAT;
  bool counts_fit = outputs.count == states.count + conditions && given.count == conditions * outputs.count;
  if (states.count == 0 || !(kind == OP_FLOW ? is_flow(g, given, states.count - 1, outputs.count) : counts_fit))
    return false;
  variation varies = kind == OP_REPEAT ? g->nodes[states.members[0]].varies : VARIES_BY_ROW;
  for (size_t i = 0; i < states.count; i++)
    if (g->nodes[states.members[i]].op != OP_COLUMN || g->nodes[states.members[i]].varies != varies) return false;
  return varies == VARIES_BY_ROW || !(any_varies_by_row(g, given) || any_varies_by_row(g, outputs));
}

static term assemble(graph *g, operation kind, term_list given, term_list states, term_list outputs) {
  variation varies = g->nodes[states.members[0]].varies;
  loop_parts parts;
  if (!loop_invariants(g, outputs, states, (loop_keeps){0}, &parts)) g->failed = true;
  if (g->failed) return GRAPH_ZERO;
  if (parts.ties && varies == VARIES_BY_ROW) g->failed = !engine_fail(g->engine, "a loop by row cannot tie rows");
  term arguments = GRAPH_ZERO;
  for (term i = g->order_count; i-- > 0;) arguments = graph_apply(g, OP_LIST, g->order[i], arguments, 0);
  for (size_t i = given.count; i-- > 0;)
    arguments = graph_apply(g, OP_LIST, fit_to(g, varies, given.members[i]), arguments, 0);
  if (varies == VARIES_BY_UNIT && !parts.ties && !g->nodes[arguments].varies) varies = VARIES_NEVER;
  term state_list = graph_list(g, states.members, states.count);
  term output_list = graph_list(g, outputs.members, outputs.count);
  return graph_intern(g, (graph_node){(double)given.count,
                                      {arguments, state_list, output_list},
                                      .op = (uint8_t)kind,
                                      .varies = (uint8_t)varies});
}

term loop_make(graph *g, operation kind, term_list given, term_list states, term_list outputs) {
  bool fits = is_well_formed(g, kind, given, states, outputs) || engine_fail(g->engine, "a loop's parts do not fit");
  term *fitted = fits ? engine_allocate(g->engine, outputs.count, sizeof *fitted) : NULL;
  g->failed |= !fitted;
  if (!fitted) return GRAPH_ZERO;
  for (size_t i = 0; i < outputs.count; i++)
    fitted[i] = fit_to(g, g->nodes[states.members[0]].varies, outputs.members[i]);
  term loop = assemble(g, kind, given, states, (term_list){fitted, outputs.count});
  engine_free(g->engine, fitted);
  return loop;
}

term loop_result(graph *g, term loop, size_t state) {
  return graph_intern(g, (graph_node){(double)state, {loop}, .op = OP_RESULT});
}
