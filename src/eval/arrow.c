#include "arrow.h"

#include "blocks.h"

#include <math.h>
#include <string.h>

static size_t place_of(const arrow_shape *s, size_t unknown_count, bool in_block, double position) {
  uint64_t index = blocks_index_of(position);
  if (__builtin_expect(index >= unknown_count, 0) && position <= 0)
    index = blocks_index_of((double)unknown_count - position);
  size_t place = index < s->inner + s->border ? s->places[index] : 0;
  if (in_block) return place < s->inner ? place : 0;
  return place < s->inner ? 0 : place - s->inner;
}

enum { AT_ONCE = 4 };

// One block of rows. For each variable, `places` has where each row's unknown is, among the blocks or in the border.
typedef struct {
  const block_view *view;
  const arrow_shape *shape;
  size_t last; // the number of variables
  const uint32_t *places;
  double *sums;
  row_product waiting[AT_ONCE]; // for neighbouring sums, from `waiting_offset` in a row; a free one has the factor 0
  size_t waiting_count, waiting_offset;
  const uint32_t *waiting_rows;
} scatter;

static bool is_keyed(const scatter *s, size_t variable) {
  return variable < s->last && s->shape->variables[variable].positions;
}

static bool is_in_block(const scatter *s, size_t variable) { return variable < s->shape->block; }

// A NaN may come from zero times infinity.
static double product_at(row_product p, size_t t) {
  double value = p.factor * p.left[t] * p.right[t];
  return isnan(value) ? strong_product(p.factor, strong_product(p.left[t], p.right[t])) : value;
}

// Products that go to one row of the blocks share the work of finding it. A free one adds 0, at worst to the corner.
static void add_waiting(scatter *s) {
  size_t count = s->view->count, stride = arrow_stride(s->shape), done = 0;
  const uint32_t *rows = s->waiting_rows;
  double *sums = s->sums + s->waiting_offset;
  if (s->waiting_count > 1) done = s->view->run->plan->code.kernels->scatter_4(sums, rows, stride, s->waiting, count);
  for (size_t k = 0; s->waiting_count > 0 && k < AT_ONCE; k++) {
    const row_product p = s->waiting[k];
    if (p.factor == 0) continue;
    for (size_t t = done; t < count; t++) sums[rows[t] * stride + k] += product_at(p, t);
  }
  s->waiting_count = 0;
}

static void add_to_blocks(scatter *s, row_product p, const uint32_t *rows, size_t offset) {
  size_t k = offset % AT_ONCE;
  if (rows != s->waiting_rows || offset - k != s->waiting_offset || s->waiting[k].factor != 0) add_waiting(s);
  for (size_t i = 0; s->waiting_count == 0 && i < AT_ONCE; i++) s->waiting[i] = (row_product){0, p.left, p.right};
  s->waiting[k] = p, s->waiting_count++, s->waiting_rows = rows, s->waiting_offset = offset - k;
}

// Adds each row's product to the sum at offset + rows[t] * row_step + columns[t] * column_step.
static void add_to_cells(const scatter *s, row_product p, size_t offset, const uint32_t *rows, size_t row_step,
                         const uint32_t *columns, size_t column_step) {
  double *sums = s->sums + offset;
  for (size_t t = 0; t < s->view->count; t++) sums[rows[t] * row_step + columns[t] * column_step] += product_at(p, t);
}

// The matrix is symmetric, so the border's rows need no entries in the blocks' columns. Panels give those entries
// in which neither variable differs by row.
static void add_pair(scatter *s, const plan_entry *a, const plan_entry *b) {
  const arrow_shape *shape = s->shape;
  double *const *registers = s->view->registers;
  size_t i = a->position, j = b->position, count = s->view->count, stride = arrow_stride(shape);
  row_product p = {strong_product(*registers[a->factor], *registers[b->factor]), registers[a->vector],
                   registers[b->vector]};
  const uint32_t *rows = s->places + i * count, *columns = s->places + j * count;
  if (p.factor == 0 || (i == s->last ? j != s->last || shape->block == 0 : shape->values_only)) return;
  if (i == s->last) {
    add_to_blocks(s, p, s->places, stride - 1);
  } else if (is_in_block(s, i) && is_keyed(s, j) && !is_in_block(s, j)) {
    add_to_cells(s, p, shape->block, rows, stride, columns, 1);
  } else if (is_in_block(s, i)) {
    add_to_blocks(s, p, rows, is_in_block(s, j) ? j : shape->block + (j == s->last ? shape->border : columns[0]));
  } else if (!is_in_block(s, j) && (is_keyed(s, i) || is_keyed(s, j))) {
    size_t offset = stride * shape->inner + (j == s->last ? shape->border * arrow_corner(shape) : 0);
    add_to_cells(s, p, offset, rows, 1, j == s->last ? rows : columns, j == s->last ? 0 : arrow_corner(shape));
  }
}

static bool has_keyed_border(const arrow_shape *shape, size_t variable_count) {
  for (size_t i = shape->block; i < variable_count; i++)
    if (shape->variables[i].positions) return true;
  return false;
}

// A place that is common to the rows is read for each of them only where it meets a keyed variable of the border.
static void find_places(const block_view *view, size_t variable, bool is_met, uint32_t *restrict places) {
  const arrow_shape shape = *(const arrow_shape *)view->context;
  const arrow_variable v = shape.variables[variable];
  size_t count = view->count, unknown_count = view->run->plan->code.unknown_count;
  if (!v.positions) {
    uint32_t common = (uint32_t)place_of(&shape, unknown_count, false, v.position);
    for (size_t t = 0; t < (is_met ? count : 1); t++) places[t] = common;
    return;
  }
  const double *column = v.positions->column, *picks = v.positions->picks;
  for (size_t t = 0, row = view->first; t < count; t++, row++) {
    double position = column[picks ? (size_t)(int64_t)picks[row] - 1 : row];
    places[t] = (uint32_t)place_of(&shape, unknown_count, variable < shape.block, position);
  }
}

static void add_block(const block_view *view) {
  const plan *p = view->run->plan;
  const arrow_shape *shape = view->context;
  size_t last = p->height - 1;
  uint32_t *places = view->scratch;
  bool is_met = has_keyed_border(shape, last);
  for (size_t i = 0; i < (shape->values_only ? shape->block > 0 : last); i++)
    find_places(view, i, is_met, places + i * view->count);
  double *sums = view->partial + pass_padded(p->sum_count);
  sum_add_panels(view);
  scatter s = {view, shape, last, places, sums, .waiting_count = 0};
  for (const plan_term *t = p->terms; t < p->terms + p->term_count; t++)
    for (size_t i = 0; i < t->sides[0].count; i++)
      for (size_t j = 0; j < t->sides[1].count; j++)
        add_pair(&s, p->entries + t->sides[0].first + i, p->entries + t->sides[1].first + j);
  add_waiting(&s);
}

void arrow_prepare(pass *run, const arrow_shape *shape) {
  run->further_sums = pass_padded(run->plan->sum_count) - run->plan->sum_count + arrow_size(shape); // on a cache line
  run->further_scratch = run->plan->height;
}

static void add_dense(const pass *run, const arrow_shape *shape, const double *dense, double *corner) {
  size_t order = run->plan->height, last = order - 1, side = arrow_corner(shape);
  for (size_t j = shape->values_only ? last : 0; j <= last; j++)
    for (size_t i = shape->values_only ? last : 0; i <= last; i++) {
      size_t at[2] = {side - 1, side - 1}, variable[2] = {i, j};
      bool is_common = true;
      for (int k = 0; k < 2; k++) {
        if (variable[k] == last) continue;
        const arrow_variable *v = &shape->variables[variable[k]];
        is_common &= !v->positions;
        at[k] = place_of(shape, run->plan->code.unknown_count, false, v->position);
      }
      if (is_common) corner[at[1] * side + at[0]] += dense[j * order + i];
    }
}

bool pass_arrow(const pass *run, const double *unknowns, const arrow_shape *shape, double *dense, double *result) {
  block_layout layout = blocks_layout(run, PASS_SUM);
  bool done = blocks_run(run, &layout, unknowns, add_block, (void *)shape);
  if (done) {
    sum_join_chunks(run, &layout, dense);
    memcpy(result, layout.partials + pass_padded(run->plan->sum_count), arrow_size(shape) * sizeof *result);
    add_dense(run, shape, dense, result + arrow_stride(shape) * shape->inner);
  }
  return pass_join_ranks(run, unknowns, done, result, arrow_size(shape), NULL, NULL);
}
