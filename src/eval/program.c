#include "program.h"

// What the compiler knows of each node that the roots reach.
typedef struct {
  uint32_t target, last_use, uses;
  bool exact, sparse;
  bool is_joined; // a product that the one step which uses it works out as it goes
} node_notes;

typedef struct {
  program *code;
  const graph *g;
  node_notes *notes; // by place
  // Slots by unit are kept apart from those by row, so that only their first few values ever fill the cache.
  uint32_t *free_slots[2];
  size_t free_count[2], list_size;
  size_t stop_count; // the first nodes of the walk, which count as leaves
} compiler;

static const uint32_t never = UINT32_MAX;

static node_notes *notes_of(const compiler *c, term node) { return &c->notes[c->g->nodes[node].place]; }

static bool is_loop(operation op) { return op == OP_REPEAT || op == OP_SCAN || op == OP_FLOW; }

// The node at a place of the walk, or the leaf that stands for it.
static graph_node node_at(const compiler *c, term place) {
  graph_node node = c->g->nodes[c->g->order[place]];
  if (place < c->stop_count) node.op = node.varies ? OP_COLUMN : OP_SCALAR;
  return node;
}

static bool jumps_in(operation op, int operand) {
  return op < OPERATION_COUNT && (op == OP_MOD || !operation_is_smooth_in(op, operand));
}

static void count_uses(const compiler *c) {
  for (term i = 0; i < c->g->order_count; i++) {
    graph_node node = node_at(c, i);
    for (int k = 0; k < graph_arity(&node); k++) notes_of(c, node.operands[k])->uses++;
  }
}

// The kernel that works out `inner`, a product, and then the operation `outer` on it; or NULL.
static kernel joined_kernel(const kernel_set *kernels, operation outer, operation inner) {
  if (outer == OP_ADD) return inner == OP_TIMES ? kernels->times_add : inner == OP_MUL ? kernels->multiply_add : NULL;
  return outer == OP_TIMES && inner == OP_TIMES ? kernels->times_times : NULL;
}

// Joins to a step one product that nothing else uses, which saves storing that. The later one keeps fewer values alive.
static void join_product(const compiler *c, const graph_node *node) {
  for (int k = 2; node->varies && graph_arity(node) == 2 && k-- > 0;) {
    graph_node inner = node_at(c, c->g->nodes[node->operands[k]].place);
    node_notes *notes = notes_of(c, node->operands[k]);
    bool is_free = inner.varies && notes->uses == 1 && notes->last_use != never;
    notes->is_joined = is_free && joined_kernel(c->code->kernels, node->op, inner.op);
    if (notes->is_joined) return;
  }
}

// Finds each node's last use, and the nodes that decide a jump. Those must round exactly as they do in Lua, or a row
// on the edge of a branch could take the other side. The operands of a list, or of a joined product, live as long as it
// does.
static void look_ahead(compiler *c) {
  const graph *g = c->g;
  count_uses(c);
  for (term i = g->order_count; i-- > 0;) {
    graph_node node = node_at(c, i);
    uint32_t use = node.op == OP_LIST || c->notes[i].is_joined ? c->notes[i].last_use : i;
    if (!c->notes[i].is_joined) join_product(c, &node);
    for (int k = 0; k < graph_arity(&node); k++) {
      node_notes *operand = notes_of(c, node.operands[k]);
      if (operand->last_use < use) operand->last_use = use;
      operand->exact |= node.op != OP_ABOVE && (c->notes[i].exact || jumps_in(node.op, k));
    }
    if (node.op == OP_CALL)
      c->list_size += 2 + graph_list_length(g, node.operands[1]) + graph_list_length(g, node.operands[2]);
    if (is_loop(node.op)) c->list_size += 2 + graph_list_length(g, node.operands[0]);
    c->code->loop_count += node.op == OP_FLOW ? 2 : is_loop(node.op);
    c->code->scalars += !node.varies;
    c->code->columns += node.op == OP_COLUMN;
    bool needs_units = node.varies == VARIES_BY_UNIT || node.op == OP_FLOW;
    program_ties ties = needs_units ? TIES_WHOLE : graph_ties_rows(g, &node) ? TIES_FORWARD : 0;
    if (ties > c->code->ties) c->code->ties = ties;
  }
}

static bool is_sparse(const compiler *c, const graph_node *node) {
  const term *x = node->operands;
  if (node->op == OP_MUL || node->op == OP_TIMES) return notes_of(c, x[0])->sparse || notes_of(c, x[1])->sparse;
  if (node->op == OP_SELECT) return x[2] == GRAPH_ZERO && (notes_of(c, x[0])->sparse || notes_of(c, x[1])->sparse);
  return node->op == OP_EQUAL && node->varies;
}

static uint32_t take_slot(compiler *c, const graph_node *node) {
  bool by_row = node->varies == VARIES_BY_ROW;
  if (c->free_count[by_row] > 0) return c->free_slots[by_row][--c->free_count[by_row]];
  c->code->row_slots += by_row;
  return c->code->scalars + c->code->columns + c->code->slots++;
}

static void release(compiler *c, term node, uint32_t place) {
  node_notes *notes = notes_of(c, node);
  if (notes->last_use != place || notes->target < c->code->scalars + c->code->columns) return;
  bool by_row = c->g->nodes[node].varies == VARIES_BY_ROW;
  c->free_slots[by_row][c->free_count[by_row]++] = notes->target;
  notes->last_use = never;
}

// Appends the arguments' registers and the numbers `by` to the lists, and returns where they begin.
static uint32_t emit_lists(compiler *c, term arguments, term by, uint32_t place) {
  const graph_node *nodes = c->g->nodes;
  uint32_t *lists = c->code->lists, start = (uint32_t)c->list_size;
  lists[c->list_size++] = (uint32_t)graph_list_length(c->g, arguments);
  for (term cell = arguments; cell != GRAPH_ZERO; cell = nodes[cell].operands[1]) {
    lists[c->list_size++] = notes_of(c, nodes[cell].operands[0])->target;
    release(c, nodes[cell].operands[0], place);
  }
  lists[c->list_size++] = (uint32_t)graph_list_length(c->g, by);
  for (term cell = by; cell != GRAPH_ZERO; cell = nodes[cell].operands[1])
    lists[c->list_size++] = (uint32_t)nodes[nodes[cell].operands[0]].value;
  return start;
}

static void emit_call(compiler *c, const graph_node *node, uint32_t place, instruction *step) {
  if (node->varies) c->notes[place].target = take_slot(c, node);
  step->in[0] = notes_of(c, node->operands[0])->target;
  step->in[1] = emit_lists(c, node->operands[1], node->operands[2], place);
  step->in[2] = (uint32_t)node->value;
}

// A loop keeps its states in a frame of its own, so its target is no register, but its number.
static void emit_loop(compiler *c, const graph_node *node, uint32_t place, instruction *step) {
  const graph_node *nodes = c->g->nodes;
  step->in[0] = c->notes[place].target = c->code->loop_count++;
  step->in[1] = emit_lists(c, node->operands[0], GRAPH_ZERO, place);
  program_loop *loop = &c->code->loops[step->in[0]];
  *loop = (program_loop){.node = c->g->order[place],
                         .states = (uint32_t)graph_list_length(c->g, node->operands[1]),
                         .given = (uint32_t)node->value,
                         .outputs = (uint32_t)graph_list_length(c->g, node->operands[2]),
                         .op = node->op,
                         .varies = nodes[nodes[node->operands[1]].operands[0]].varies};
  if (node->op != OP_FLOW) return;
  program_loop *jacobian = &c->code->loops[c->code->loop_count++];
  *jacobian = *loop;
  loop->outputs = jacobian->first_output = loop->states - 1;
  jacobian->outputs -= loop->outputs;
}

static void emit_result(compiler *c, const graph_node *node, uint32_t place, instruction *step) {
  if (node->varies) c->notes[place].target = take_slot(c, node);
  step->in[0] = notes_of(c, node->operands[0])->target;
  step->in[1] = (uint32_t)node->value;
}

static void read_operands(compiler *c, const term *operands, int count, instruction *step) {
  for (int k = 0; k < 3; k++) {
    step->in[k] = notes_of(c, operands[k < count ? k : 0])->target;
    if (step->in[k] < c->code->scalars) step->uniform |= (uint8_t)(1U << k);
  }
}

// The number of the operand that is joined to a node, or -1.
static int joined_operand(const compiler *c, const graph_node *node) {
  for (int k = 0; k < graph_arity(node); k++)
    if (notes_of(c, node->operands[k])->is_joined) return k;
  return -1;
}

static void emit_joined(compiler *c, const graph_node *node, uint32_t place, instruction *step) {
  int joined = joined_operand(c, node);
  const graph_node *inner = &c->g->nodes[node->operands[joined]];
  term operands[3] = {inner->operands[0], inner->operands[1], node->operands[1 - joined]};
  read_operands(c, operands, 3, step);
  for (int k = 0; k < 3; k++) release(c, operands[k], place);
  c->notes[place].target = take_slot(c, node);
  c->notes[inner->place].sparse = is_sparse(c, inner);
  c->notes[place].sparse = is_sparse(c, node);
  step->run = joined_kernel(c->code->kernels, node->op, inner->op);
}

// An operation within a row may write over its operand. One across rows may not.
static void emit_operation(compiler *c, const graph_node *node, uint32_t place, instruction *step) {
  int arity = graph_arity(node);
  read_operands(c, node->operands, arity, step);
  step->operand_varies = c->g->nodes[node->operands[0]].varies;
  bool across = node->op >= OPERATION_COUNT || (node->op == OP_SPREAD && step->operand_varies);
  if (across) c->notes[place].target = take_slot(c, node);
  for (int k = 0; k < arity; k++) release(c, node->operands[k], place);
  if (node->op == OP_RECUR) step->in[2] = c->code->carries++;
  if (across) return;
  if (node->varies) c->notes[place].target = take_slot(c, node);
  c->notes[place].sparse = is_sparse(c, node);
  bool usable = !c->notes[place].exact || kernels_portable.operations[node->op];
  step->run = usable ? c->code->kernels->operations[node->op] : NULL;
}

static void emit_step(compiler *c, const graph_node *node, uint32_t place) {
  program *code = c->code;
  instruction *step =
      node->varies ? &code->row_steps[code->row_step_count++] : &code->scalar_steps[code->scalar_step_count++];
  *step = (instruction){.op = node->op, .varies = node->varies};
  if (node->op == OP_CALL)
    emit_call(c, node, place, step);
  else if (is_loop(node->op))
    emit_loop(c, node, place, step);
  else if (node->op == OP_RESULT)
    emit_result(c, node, place, step);
  else if (joined_operand(c, node) >= 0)
    emit_joined(c, node, place, step);
  else
    emit_operation(c, node, place, step);
  step->out = c->notes[place].target;
  if (!node->varies) return;
  code->unit_steps += node->varies == VARIES_BY_UNIT;
  code->row_cost += joined_operand(c, node) >= 0;
  if (step->run)
    code->row_cost += kernels_portable.operations[step->op] ? 1 : 10;
  else
    code->row_cost += node->op > OP_CALL || node->op == OP_SPREAD ? 5 : 100;
}

static void emit(compiler *c) {
  program *code = c->code;
  uint32_t scalars = 0, columns = 0;
  code->loop_count = 0;
  for (term i = 0; i < c->g->order_count; i++) {
    graph_node node = node_at(c, i);
    uint32_t *target = &c->notes[i].target;
    if (!node.varies) *target = scalars++;
    if (node.op == OP_COLUMN) *target = code->scalars + columns++;
    if (node.op == OP_CONSTANT) code->constants[*target] = node.value;
    if (node.op == OP_FUNCTION) code->constants[*target] = (double)code->leaf_count;
    if (node.op == OP_SCALAR || node.op == OP_COLUMN || node.op == OP_FUNCTION)
      code->leaves[code->leaf_count++] =
          (program_leaf){c->g->order[i],
                         node.op,
                         c->notes[i].last_use == never,
                         i >= c->stop_count && graph_is_gathered(&node) ? node.varies : VARIES_NEVER,
                         *target,
                         i < code->unknown_count ? (int32_t)i : -1};
    if ((node.op < OPERATION_COUNT && !c->notes[i].is_joined) || node.op > OP_LIST) emit_step(c, &node, i);
  }
}

static bool allocate(compiler *c, engine *e) {
  program *code = c->code;
  size_t nodes = c->g->order_count, leaves = c->stop_count;
  for (size_t i = leaves; i < nodes; i++) leaves += graph_arity(&c->g->nodes[c->g->order[i]]) == 0;
  code->constants = engine_allocate(e, code->scalars, sizeof *code->constants);
  code->scalar_steps = engine_allocate(e, code->scalars, sizeof *code->scalar_steps);
  code->row_steps = engine_allocate(e, nodes - code->scalars, sizeof *code->row_steps);
  code->leaves = engine_allocate(e, leaves, sizeof *code->leaves);
  code->lists = engine_allocate(e, c->list_size, sizeof *code->lists);
  code->results = engine_allocate(e, code->result_count, sizeof *code->results);
  code->sparse = engine_allocate(e, nodes, sizeof *code->sparse);
  code->loops = engine_allocate(e, code->loop_count, sizeof *code->loops);
  c->free_slots[0] = engine_allocate(e, nodes, 2 * sizeof *c->free_slots[0]);
  c->free_slots[1] = c->free_slots[0] ? c->free_slots[0] + nodes : NULL;
  c->list_size = 0;
  return code->constants && code->scalar_steps && code->row_steps && code->leaves && code->lists && code->results &&
         code->sparse && code->loops && c->free_slots[0];
}

// A step costs as much to begin as to run on some 100 rows, so a block is as long as the second cache allows.
static size_t block_for(size_t slots) { return slots <= 16 ? 384 : slots <= 100 ? 256 : slots <= 400 ? 128 : 64; }

static bool compile(program *code, graph *g, const term *roots, const term *stops, size_t stop_count, int depth);

static term *unpack(const graph *g, term list, size_t skipped, term *to) {
  for (size_t i = 0; list != GRAPH_ZERO; i++, list = g->nodes[list].operands[1])
    if (i >= skipped) *to++ = g->nodes[list].operands[0];
  return to;
}

static bool compile_body(program *code, program_loop *loop, graph *g, int depth) {
  enum { DEEPEST = 32, TYPICAL_TURNS = 10, TYPICAL_STAGES = 100 };
  if (depth == DEEPEST) return engine_fail(g->engine, "loops nest more than %d deep", DEEPEST);
  const term *lists = g->nodes[loop->node].operands;
  loop->body = (program){.kernels = code->kernels, .result_count = loop->outputs};
  size_t stop_count = loop->states + graph_list_length(g, lists[0]) - loop->given;
  term *stops = engine_allocate(g->engine, stop_count + graph_list_length(g, lists[2]), sizeof *stops);
  if (!stops) return false;
  unpack(g, lists[2], loop->first_output, unpack(g, lists[0], loop->given, unpack(g, lists[1], 0, stops)));
  bool done = compile(&loop->body, g, stops + stop_count, stops, stop_count, depth + 1);
  engine_free(g->engine, stops);
  code->unit_steps += loop->op == OP_REPEAT ? loop->body.unit_steps : loop->body.row_step_count;
  if (g->nodes[loop->node].varies)
    code->row_cost += (loop->op == OP_FLOW ? TYPICAL_STAGES : TYPICAL_TURNS) * loop->body.row_cost;
  return done;
}

static bool compile(program *code, graph *g, const term *roots, const term *stops, size_t stop_count, int depth) {
  if (!graph_walk(g, roots, code->result_count, stops, stop_count)) return false;
  compiler c = {.code = code, .g = g, .stop_count = stop_count};
  c.notes = engine_allocate(g->engine, g->order_count, sizeof *c.notes);
  if (!c.notes) return false;
  for (size_t i = 0; i < code->result_count; i++) notes_of(&c, roots[i])->last_use = never;
  look_ahead(&c);
  bool done = allocate(&c, g->engine);
  if (done) emit(&c);
  for (size_t i = 0; done && i < code->result_count; i++) {
    code->results[i] = notes_of(&c, roots[i])->target;
    code->sparse[code->results[i]] = notes_of(&c, roots[i])->sparse;
  }
  code->block = block_for(code->row_slots);
  engine_free(g->engine, c.free_slots[0]);
  engine_free(g->engine, c.notes);
  for (size_t i = 0; done && i < code->loop_count; i++) done = compile_body(code, &code->loops[i], g, depth);
  return done;
}

bool program_compile(program *code, graph *g, const term *roots, size_t root_count, const term *unknowns,
                     size_t unknown_count, const kernel_set *kernels) {
  *code = (program){.kernels = kernels, .result_count = root_count, .unknown_count = unknown_count};
  for (size_t i = 0; i < unknown_count; i++)
    if (g->nodes[unknowns[i]].op != OP_SCALAR) return engine_fail(g->engine, "an unknown must be a parameter");
  return compile(code, g, roots, unknowns, unknown_count, 0);
}

void program_free(program *code, engine *e) {
  for (size_t i = 0; code->loops && i < code->loop_count; i++) program_free(&code->loops[i].body, e);
  void *blocks[] = {code->constants, code->scalar_steps, code->row_steps, code->leaves,
                    code->lists,     code->results,      code->sparse,    code->loops};
  for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++) engine_free(e, blocks[i]);
  *code = (program){0};
}
