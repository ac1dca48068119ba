#include "blocks.h"

#include "base/floating.h"

#include <omp.h>
#include <string.h>

enum { MOST_CHUNKS = 128, LEAST_CHUNK_LIMIT = 4, PARTIALS_BUDGET = 1 << 20, CACHE_LINE = 64 };

// About a quarter of a millisecond, in additions. On a busy machine, waiting for another thread can take far longer.
static const double least_shared_work = 2e6;

static size_t smaller(size_t a, size_t b) { return a < b ? a : b; }
static size_t larger(size_t a, size_t b) { return a > b ? a : b; }
static size_t parts_of(size_t whole, size_t part) { return (whole + part - 1) / part; }

static size_t scratch_size(const plan *p, pass_kind kind, size_t block) {
  if (kind == PASS_FACTOR) return p->height * blocks_factor_stride(p);
  return kind == PASS_SUM && p->most_sparse > 0 ? (p->most_sparse + 2) * block : 0;
}

block_layout blocks_layout(const pass *run, pass_kind kind) {
  const plan *p = run->plan;
  block_layout layout = {.block = smaller(p->code.block, larger(pass_padded(run->rows), KERNEL_STEP))};
  layout.stride = layout.block + KERNEL_STEP; // keeps the slots from sharing cache sets
  layout.partial_size = pass_padded(kind == PASS_SUM ? p->sum_count : kind == PASS_FACTOR ? p->height * p->height : 0);
  layout.scratch_size = pass_padded(scratch_size(p, kind, layout.block));
  layout.worker_size = pass_padded(program_registers(&p->code)) + layout.scratch_size +
                       ((size_t)p->code.columns + p->code.slots) * layout.stride;
  size_t limit = smaller(MOST_CHUNKS, larger(PARTIALS_BUDGET / (layout.partial_size + 1), LEAST_CHUNK_LIMIT));
  layout.chunk_rows = parts_of(larger(parts_of(run->rows, limit), PASS_LEAST_CHUNK_ROWS), layout.block) * layout.block;
  layout.chunks = larger(parts_of(run->rows, layout.chunk_rows), 1);
  bool is_long = (double)run->rows * ((double)p->code.row_cost + (double)p->sum_count / 2) >= least_shared_work;
  layout.threads = is_long ? smaller((size_t)run->threads, layout.chunks) : 1;
  if (!run->workspace) return layout;
  char *start = run->workspace;
  layout.scalars = (double *)(start + (CACHE_LINE - (uintptr_t)start % CACHE_LINE) % CACHE_LINE);
  layout.partials = layout.scalars + pass_padded(p->code.scalars);
  layout.workers = layout.partials + layout.chunks * layout.partial_size;
  return layout;
}

size_t pass_workspace_size(const pass *run, pass_kind kind) {
  pass unplaced = *run;
  unplaced.workspace = NULL;
  block_layout layout = blocks_layout(&unplaced, kind);
  double doubles = (double)pass_padded(run->plan->code.scalars) + (double)layout.chunks * (double)layout.partial_size +
                   (double)layout.threads * (double)layout.worker_size;
  return doubles < 0x1p50 ? (size_t)doubles * sizeof(double) + CACHE_LINE : SIZE_MAX;
}

static bool call(const pass *run, const instruction *step, double *const *registers, size_t rows) {
  const program *code = &run->plan->code;
  const uint32_t *list = code->lists + step->in[1], *by = list + 1 + list[0];
  const pass_input *function = &run->inputs[step->in[0]];
  call_block block = {rows, list[0], step->in[2], by[0], list + 1, by + 1, registers, code->scalars};
  return function->call(function->callee, &block, registers[step->out]);
}

static void apply_scalar_rule(const instruction *step, double *const *registers, size_t rows) {
  double (*rule)(double, double, double) = operations[step->op].value;
  const double *a = registers[step->in[0]], *b = registers[step->in[1]], *c = registers[step->in[2]];
  size_t step_a = step->uniform & 1 ? 0 : 1, step_b = step->uniform & 2 ? 0 : 1, step_c = step->uniform & 4 ? 0 : 1;
  double *out = registers[step->out];
  for (size_t t = 0; t < rows; t++) out[t] = rule(a[t * step_a], b[t * step_b], c[t * step_c]);
}

static double **place_registers(const program *code, const block_layout *layout, size_t thread, block_view *view) {
  double *memory = layout->workers + thread * layout->worker_size, **registers = (double **)memory;
  view->scratch = memory + pass_padded(program_registers(code));
  double *buffers = (double *)view->scratch + layout->scratch_size;
  for (size_t i = 0; i < code->scalars; i++) registers[i] = layout->scalars + i;
  for (size_t i = 0; i < (size_t)code->columns + code->slots; i++)
    registers[code->scalars + i] = buffers + i * layout->stride;
  view->registers = registers;
  return registers;
}

static bool run_scalars(const pass *run, const block_layout *layout, const double *unknowns, double *const *registers) {
  const program *code = &run->plan->code;
  double *s = layout->scalars;
  memcpy(s, code->constants, code->scalars * sizeof *s);
  for (size_t i = 0; i < code->leaf_count; i++) {
    const program_leaf *leaf = &code->leaves[i];
    if (leaf->kind == OP_SCALAR) s[leaf->target] = leaf->unknown >= 0 ? unknowns[leaf->unknown] : run->inputs[i].number;
  }
  for (size_t i = 0; i < code->scalar_step_count; i++) {
    const instruction *step = &code->scalar_steps[i];
    if (step->op != OP_CALL)
      s[step->out] = operations[step->op].value(s[step->in[0]], s[step->in[1]], s[step->in[2]]);
    else if (!call(run, step, registers, 1))
      return false;
  }
  return true;
}

// Columns are read in place, but for a last block that needs padding. That one is copied.
static void load_columns(const block_layout *layout, const block_view *view, double **registers) {
  const program *code = &view->run->plan->code;
  for (size_t i = 0; i < code->leaf_count; i++) {
    if (code->leaves[i].kind != OP_COLUMN) continue;
    uint32_t target = code->leaves[i].target;
    const double *rows = view->run->inputs[i].column + view->first;
    if (view->count == view->padded) {
      registers[target] = (double *)rows;
      continue;
    }
    double *copy = (double *)view->scratch + layout->scratch_size + (target - code->scalars) * layout->stride;
    registers[target] = memcpy(copy, rows, view->count * sizeof *copy);
    for (size_t t = view->count; t < view->padded; t++) copy[t] = rows[0];
  }
}

static void clear_padding(const block_view *view, double *values) {
  for (size_t t = view->count; t < view->padded; t++) values[t] = 0;
}

// The processor does not foresee reads that visit many columns in turn. So each step asks memory for its share of
// the next block, and the waiting overlaps the arithmetic.
static void prefetch_share(const block_view *view, size_t step, size_t share) {
  const program *code = &view->run->plan->code;
  size_t end = smaller((step + 1) * share, view->count);
  for (size_t row = step * share; row < end; row += KERNEL_STEP)
    for (size_t column = 0; column < code->columns; column++)
      __builtin_prefetch(view->registers[code->scalars + column] + view->count + row, 0, 2);
}

static bool run_block(const block_view *view) {
  const program *code = &view->run->plan->code;
  double *const *r = view->registers;
  bool has_next = view->first + 2 * view->count <= view->run->rows && code->row_step_count > 0;
  size_t share = has_next ? pass_padded(parts_of(view->count, code->row_step_count)) : 0;
  for (size_t i = 0; i < code->row_step_count; i++) {
    const instruction *step = &code->row_steps[i];
    prefetch_share(view, i, share);
    if (step->run) {
      step->run(r[step->out], (const double *[]){r[step->in[0]], r[step->in[1]], r[step->in[2]]}, step->uniform,
                view->padded);
    } else if (step->op != OP_CALL) {
      apply_scalar_rule(step, r, view->padded);
    } else {
      if (!call(view->run, step, r, view->count)) return false;
      clear_padding(view, r[step->out]);
    }
  }
  for (size_t i = 0; view->count < view->padded && i < code->result_count; i++)
    if (code->results[i] >= code->scalars) clear_padding(view, r[code->results[i]]);
  return true;
}

static bool run_chunk(const block_layout *layout, block_view view, size_t chunk, void (*visit)(const block_view *)) {
  size_t end = smaller((chunk + 1) * layout->chunk_rows, view.run->rows);
  view.partial = memset(layout->partials + chunk * layout->partial_size, 0, layout->partial_size * sizeof(double));
  for (view.first = chunk * layout->chunk_rows; view.first < end; view.first += layout->block) {
    view.count = smaller(layout->block, end - view.first);
    view.padded = pass_padded(view.count);
    load_columns(layout, &view, (double **)view.registers);
    if (engine_interrupted(view.run->engine) || !run_block(&view)) return false;
    visit(&view);
  }
  return true;
}

bool blocks_run(const pass *run, const block_layout *layout, const double *unknowns, void (*visit)(const block_view *),
                void *context) {
  const program *code = &run->plan->code;
  block_view first = {.run = run, .context = context};
  bool going = run_scalars(run, layout, unknowns, place_registers(code, layout, 0, &first));
  if (!going || layout->threads == 1) {
    for (size_t chunk = 0; going && chunk < layout->chunks; chunk++) going = run_chunk(layout, first, chunk, visit);
    return going;
  }
#pragma omp parallel num_threads((int)layout->threads) reduction(&& : going)
  {
    FLOATING_DEFAULTS_IN_BLOCK;
    block_view view = first;
    place_registers(code, layout, (size_t)omp_get_thread_num(), &view);
#pragma omp for schedule(dynamic) nowait
    for (size_t chunk = 0; chunk < layout->chunks; chunk++) going = going && run_chunk(layout, view, chunk, visit);
  }
  return going;
}
