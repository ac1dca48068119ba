#include "blocks.h"

#include "base/floating.h"
#include "base/team.h"

#include <math.h>
#include <omp.h>
#include <string.h>

enum { MOST_CHUNKS = 128, LEAST_CHUNK_LIMIT = 4, PARTIALS_BUDGET = 1 << 20, CACHE_LINE = 64 };

// About a quarter of a millisecond, in additions. On a busy machine, waiting for another thread can take far longer.
static const double least_shared_work = 2e6;

static size_t smaller(size_t a, size_t b) { return a < b ? a : b; }
static size_t larger(size_t a, size_t b) { return a > b ? a : b; }
static size_t parts_of(size_t whole, size_t part) { return (whole + part - 1) / part; }

// Steps whose lanes are units want enough of them in a block, as far as its frame stays small.
static size_t block_of(const pass *run) {
  enum { LARGEST_FRAME = 1 << 21 };
  const program *code = &run->plan->code;
  size_t block = code->block;
  if (code->unit_steps > 0 && run->units.count > 1) {
    size_t units = 2 * code->unit_steps > code->row_step_count ? 64 : 16;
    size_t room = (size_t)(LARGEST_FRAME * 1024.0 / frame_size(code, 1024));
    block = larger(block, pass_padded(smaller(units * run->rows / run->units.count, smaller(room, 4096))));
  }
  block = smaller(block, larger(pass_padded(run->rows), KERNEL_STEP));
  return code->ties == TIES_WHOLE ? larger(block, pass_padded(run->units.longest)) : block;
}

size_t blocks_factor_stride(const pass *run) {
  return larger(pass_padded(run->plan->height), block_of(run)) + KERNEL_STEP;
}

static size_t scratch_size(const pass *run, pass_kind kind, size_t block) {
  const plan *p = run->plan;
  if (kind == PASS_FACTOR) return p->height * blocks_factor_stride(run);
  return larger(kind == PASS_SUM && p->most_sparse > 0 ? p->most_sparse + 2 : 0, run->further_scratch) * block;
}

// Rows that take long are worth sharing out in smaller chunks.
static size_t least_chunk_rows(const program *code) { return code->loop_count > 0 ? 1 : PASS_LEAST_CHUNK_ROWS; }

// Clearing and joining the chunks' sums must cost less than the rows do. A power of two shares out evenly.
static size_t most_chunks_of_long_sums(const pass *run) {
  size_t limit = 1;
  while (limit < MOST_CHUNKS && 4 * limit * run->further_sums <= run->rows) limit *= 2;
  return limit == 1 && run->further_sums < PARTIALS_BUDGET ? 2 : limit;
}

block_layout blocks_layout(const pass *run, pass_kind kind) {
  const plan *p = run->plan;
  block_layout layout = {.block = block_of(run)};
  layout.stride = layout.block + KERNEL_STEP; // keeps the slots from sharing cache sets
  layout.partial_size = pass_padded(kind == PASS_SUM      ? p->sum_count + run->further_sums
                                    : kind == PASS_FACTOR ? p->height * p->height
                                                          : 0);
  layout.scratch_size = pass_padded(scratch_size(run, kind, layout.block));
  layout.places_size = pass_padded(p->code.columns + (p->code.ties ? layout.stride / 2 : 0));
  layout.worker_size = (double)(layout.scratch_size + layout.places_size) + frame_size(&p->code, layout.stride);
  size_t limit = smaller(MOST_CHUNKS, larger(PARTIALS_BUDGET / (layout.partial_size + 1), LEAST_CHUNK_LIMIT));
  if (run->further_sums > 0) limit = most_chunks_of_long_sums(run);
  size_t least = larger(parts_of(run->rows, limit), least_chunk_rows(&p->code));
  layout.chunk_rows = parts_of(least, layout.block) * layout.block;
  layout.chunks = larger(parts_of(run->rows, layout.chunk_rows), 1);
  layout.most_chunks = larger(smaller(limit, parts_of(run->rows, larger(least_chunk_rows(&p->code), layout.block))), 1);
  bool is_long = (double)run->rows * ((double)p->code.row_cost + (double)p->sum_count / 2) >= least_shared_work;
  layout.threads = is_long ? smaller((size_t)run->threads, layout.chunks) : 1;
  if (p->code.ties) layout.threads = smaller(layout.threads, larger(run->units.count, 1));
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
  double doubles = (double)pass_padded(run->plan->code.scalars) +
                   (double)layout.most_chunks * (double)layout.partial_size +
                   (double)layout.threads * layout.worker_size;
  return doubles < 0x1p50 ? (size_t)doubles * sizeof(double) + CACHE_LINE : SIZE_MAX;
}

// One thread's part in a pass.
typedef struct {
  const block_layout *layout;
  void (*visit)(const block_view *);
  const double *unknowns;
  block_view view;
  frame frame;
  lanes on;
  uint32_t *starts;
  const double **next_rows; // of each column
} worker;

static void place_worker(worker *w, size_t thread) {
  const block_layout *layout = w->layout;
  const program *code = &w->view.run->plan->code;
  double *memory = layout->workers + thread * (size_t)layout->worker_size;
  w->view.scratch = memory;
  w->next_rows = (const double **)(memory + layout->scratch_size);
  w->starts = (uint32_t *)(w->next_rows + code->columns);
  frame_place(&w->frame, code, layout->stride, memory + layout->scratch_size + layout->places_size);
  for (size_t i = 0; i < code->scalars; i++) w->frame.registers[i] = layout->scalars + i;
  w->view.registers = w->frame.registers;
  w->on = (lanes){.run = w->view.run, .counts = {1, 1, 1}, .starts = w->starts};
}

static bool run_scalars(const worker *w, const double *unknowns) {
  const program *code = w->frame.code;
  double *s = memcpy(w->layout->scalars, code->constants, code->scalars * sizeof *s);
  for (size_t i = 0; i < code->leaf_count; i++) {
    const program_leaf *leaf = &code->leaves[i];
    if (leaf->kind != OP_SCALAR) continue;
    s[leaf->target] = leaf->unknown >= 0 ? unknowns[leaf->unknown] : w->view.run->inputs[i].number;
  }
  for (size_t i = 0; i < code->scalar_step_count; i++) {
    const instruction *step = &code->scalar_steps[i];
    if (step->op < OPERATION_COUNT)
      s[step->out] = operations[step->op].value(s[step->in[0]], s[step->in[1]], s[step->in[2]]);
    else if (!frame_run_rule(&w->frame, step, &w->on))
      return false;
  }
  return true;
}

// `values` may be `positions`.
static void gather(const worker *w, variation varies, const double *positions, double *values) {
  size_t known = w->frame.code->unknown_count, count = w->on.counts[varies];
  const double *unknowns = w->unknowns;
  for (size_t t = 0; t < count; t++) {
    double position = positions[varies == VARIES_BY_UNIT ? w->starts[t] : t];
    uint64_t index = blocks_index_of(position);
    values[t] = index < known ? unknowns[index] : position < 0 ? 0 : NAN;
  }
  frame_pad(values, count);
}

static void load_picked(const worker *w, const program_leaf *leaf, const pass_input *input) {
  const double *picks = input->picks + w->view.first;
  double *block = w->frame.registers[leaf->target] = frame_column(&w->frame, leaf->target);
  for (size_t t = 0; t < w->view.count; t++) block[t] = input->column[(int64_t)picks[t] - 1];
  frame_pad(block, w->view.count);
  if (leaf->gathered) gather(w, leaf->gathered, block, block);
  w->next_rows[leaf->target - w->frame.code->scalars] = input->column + (int64_t)picks[w->view.count - 1];
}

// Columns are read in place, but for a block whose padding does not exist, or in which a column must be cleared.
static void load_columns(const worker *w) {
  const block_view *view = &w->view;
  const program *code = w->frame.code;
  size_t readable = view->run->is_padded ? pass_padded(view->run->rows) : view->run->rows;
  for (size_t i = code->unknown_count; i < code->leaf_count; i++) {
    if (code->leaves[i].kind != OP_COLUMN) continue;
    if (view->run->inputs[i].picks) {
      load_picked(w, &code->leaves[i], &view->run->inputs[i]);
      continue;
    }
    uint32_t target = code->leaves[i].target;
    const double *rows = view->run->inputs[i].column + view->first;
    w->next_rows[target - code->scalars] = rows + view->count;
    bool is_cleared = code->leaves[i].is_result && (view->count < view->padded || w->on.places);
    if (!is_cleared && !code->leaves[i].gathered &&
        view->first + view->padded + (code->ties ? KERNEL_STEP : 0) <= readable) {
      w->frame.registers[target] = (double *)rows;
      continue;
    }
    w->frame.registers[target] = frame_column(&w->frame, target);
    if (code->leaves[i].gathered)
      gather(w, code->leaves[i].gathered, rows, w->frame.registers[target]);
    else
      frame_pad(memcpy(w->frame.registers[target], rows, view->count * sizeof *rows), view->count);
  }
}

static void clear_unused_rows(const worker *w) {
  const program *code = w->frame.code;
  for (size_t i = 0; i < code->result_count; i++) {
    if (code->results[i] < code->scalars) continue;
    double *values = w->frame.registers[code->results[i]];
    for (size_t t = w->view.count; t < w->view.padded; t++) values[t] = 0;
    for (size_t t = 0; w->on.places && t < w->view.count; t++) values[t] = w->on.places[t] == 0 ? 0 : values[t];
  }
}

// The processor does not foresee reads that visit many columns in turn. So each step asks memory for its share of
// the next block, and the waiting overlaps the arithmetic.
static void prefetch_share(const worker *w, size_t step, size_t share) {
  const block_view *view = &w->view;
  size_t end = smaller((step + 1) * share, view->count), columns = w->frame.code->columns;
  for (size_t row = step * share; row < end; row += KERNEL_STEP)
    for (size_t column = 0; column < columns; column++) __builtin_prefetch(w->next_rows[column] + row, 0, 2);
}

static bool run_block(worker *w, size_t first, size_t count) {
  block_view *view = &w->view;
  const program *code = w->frame.code;
  view->first = first, view->count = w->on.counts[VARIES_BY_ROW] = count, view->padded = pass_padded(count);
  load_columns(w);
  if (engine_interrupted(view->run->engine)) return false;
  bool has_next = first + 2 * count <= view->run->rows && code->row_step_count > 0;
  size_t share = has_next ? pass_padded(parts_of(count, code->row_step_count)) : 0;
  for (size_t i = 0; i < code->row_step_count; i++) {
    if (i * share < count && has_next) prefetch_share(w, i, share);
    if (!frame_run_step(&w->frame, &code->row_steps[i], &w->on)) return false;
  }
  if (count < view->padded || w->on.places) clear_unused_rows(w);
  w->visit(view);
  return true;
}

static size_t start_of(const pass_units *units, size_t unit) { return (size_t)units->starts[unit] - 1; }

// The first unit that starts at this row or later.
static size_t unit_from(const pass_units *units, size_t row) {
  size_t low = 0, high = units->count;
  while (low < high) {
    size_t middle = (low + high) / 2;
    if (start_of(units, middle) < row)
      low = middle + 1;
    else
      high = middle;
  }
  return low;
}

// The places of a block's rows, if any of them is idle.
static const double *idle_places(const pass_units *units, size_t first, size_t count) {
  for (size_t t = first; units->has_idle && t < first + count; t++)
    if (units->places[t] == 0) return units->places + first;
  return NULL;
}

// A block is as many whole units as fit in it, or else a part of one.
static bool run_units(worker *w, size_t unit, size_t end_unit) {
  const pass_units *units = &w->view.run->units;
  for (size_t first = start_of(units, unit); unit < end_unit;) {
    size_t held = 0, count = 0;
    w->on.continues = first > start_of(units, unit);
    for (; unit < end_unit && start_of(units, unit + 1) - first <= w->layout->block; unit++) {
      w->starts[held++] = (uint32_t)count;
      count = start_of(units, unit + 1) - first;
    }
    if (held == 0) w->starts[held++] = 0, count = w->layout->block;
    w->starts[held] = (uint32_t)count;
    w->on.counts[VARIES_BY_UNIT] = held;
    w->on.places = idle_places(units, first, count);
    if (!run_block(w, first, count)) return false;
    first += count;
  }
  return true;
}

// Where rows are tied, a chunk has the units that start in its rows.
static bool run_chunk(worker *w, size_t chunk) {
  const block_layout *layout = w->layout;
  const pass *run = w->view.run;
  size_t first = chunk * layout->chunk_rows, end = smaller(first + layout->chunk_rows, run->rows);
  w->view.partial = memset(layout->partials + chunk * layout->partial_size, 0, layout->partial_size * sizeof(double));
  const ranks *all = run->engine->ranks;
  if (run->units.is_shared && layout->partial_size > 0 && chunk % all->count != all->rank) return true;
  if (w->frame.code->ties) return run_units(w, unit_from(&run->units, first), unit_from(&run->units, end));
  for (; first < end; first += layout->block)
    if (!run_block(w, first, smaller(layout->block, end - first))) return false;
  return true;
}

bool blocks_run(const pass *run, const block_layout *layout, const double *unknowns, void (*visit)(const block_view *),
                void *context) {
  worker first = {.layout = layout, .visit = visit, .unknowns = unknowns, .view = {.run = run, .context = context}};
  place_worker(&first, 0);
  bool going = run_scalars(&first, unknowns);
  int threads = going ? team_size((int)layout->threads) : 1;
  if (threads == 1) {
    for (size_t chunk = 0; going && chunk < layout->chunks; chunk++) going = run_chunk(&first, chunk);
    return going;
  }
#pragma omp parallel num_threads(threads) reduction(&& : going)
  {
    FLOATING_DEFAULTS_IN_BLOCK;
    worker own = first;
    place_worker(&own, (size_t)omp_get_thread_num());
#pragma omp for schedule(dynamic) nowait
    for (size_t chunk = 0; chunk < layout->chunks; chunk++) going = going && run_chunk(&own, chunk);
  }
  return going;
}
