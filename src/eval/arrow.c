#include "arrow.h"

#include "blocks.h"

#include <string.h>

static size_t place_of(const arrow_shape *s, size_t unknown_count, bool in_block, double position) {
  double number = position > 0 ? position : (double)unknown_count - position;
  size_t place = number >= 1 && number <= (double)(s->inner + s->border) ? s->places[(int64_t)number - 1] : 0;
  if (in_block) return place < s->inner ? place : 0;
  return place < s->inner ? 0 : place - s->inner;
}

// One block of rows. For each variable, `places` has where each row's unknown is, among the blocks or in the border.
typedef struct {
  const block_view *view;
  const arrow_shape *shape;
  size_t last; // the number of variables
  const uint32_t *places;
  double *sums;
} scatter;

static bool is_keyed(const scatter *s, size_t variable) {
  return variable < s->last && s->shape->variables[variable].positions;
}

static bool is_in_block(const scatter *s, size_t variable) { return variable < s->shape->block; }

// Where a product goes in each row: sums[rows[t] * row_step + columns[t] * column_step].
typedef struct {
  double *sums;
  const uint32_t *rows, *columns;
  size_t row_step, column_step;
} target;

static void add_products(const block_view *view, const plan_entry *a, const plan_entry *b, target to) {
  const double *left = view->registers[a->vector], *right = view->registers[b->vector];
  double factor = strong_product(*view->registers[a->factor], *view->registers[b->factor]);
  double *restrict sums = to.sums;
  if (factor == 0) return;
  for (size_t t = 0, count = view->count; t < count; t++) {
    double product = factor * left[t] * right[t];
    if (__builtin_expect(product != product, 0)) product = strong_product(factor, strong_product(left[t], right[t]));
    sums[to.rows[t] * to.row_step + (to.column_step ? to.columns[t] * to.column_step : 0)] += product;
  }
}

// The matrix is symmetric, so the border's rows need no entries in the blocks' columns. Panels give those entries
// in which neither variable differs by row.
static void add_pair(const scatter *s, const plan_entry *a, const plan_entry *b) {
  const arrow_shape *shape = s->shape;
  size_t i = a->position, j = b->position, count = s->view->count, stride = arrow_stride(shape);
  target to = {s->sums, s->places + (i < s->last ? i : 0) * count, s->places + j * count, stride, 0};
  if (i == s->last) {
    if (j != s->last || shape->block == 0) return;
    to.sums += stride - 1;
  } else if (shape->values_only) {
    return;
  } else if (is_in_block(s, i)) {
    to.column_step = is_keyed(s, j) && !is_in_block(s, j);
    size_t in_border = j == s->last ? shape->border : to.column_step ? 0 : to.columns[0];
    to.sums += is_in_block(s, j) ? j : shape->block + in_border;
  } else {
    if (is_in_block(s, j) || !(is_keyed(s, i) || is_keyed(s, j))) return;
    to.row_step = 1, to.column_step = j == s->last ? 0 : arrow_corner(shape);
    to.sums += stride * shape->inner + (j == s->last ? shape->border * arrow_corner(shape) : 0);
  }
  add_products(s->view, a, b, to);
}

static void add_block(const block_view *view) {
  const plan *p = view->run->plan;
  const arrow_shape *shape = view->context;
  size_t last = p->height - 1, count = view->count, unknown_count = p->code.unknown_count;
  sum_add_panels(view);
  uint32_t *places = view->scratch;
  for (size_t i = 0; i < (shape->values_only ? shape->block > 0 : last); i++) {
    const arrow_variable *v = &shape->variables[i];
    uint32_t common = (uint32_t)place_of(shape, unknown_count, false, v->position), *own = places + i * count;
    for (size_t t = 0; !v->positions && t < count; t++) own[t] = common;
    for (size_t t = 0; v->positions && t < count; t++)
      own[t] = (uint32_t)place_of(shape, unknown_count, i < shape->block, v->positions[view->first + t]);
  }
  scatter s = {view, shape, last, places, view->partial + p->sum_count};
  for (const plan_term *t = p->terms; t < p->terms + p->term_count; t++)
    for (size_t i = 0; i < t->sides[0].count; i++)
      for (size_t j = 0; j < t->sides[1].count; j++)
        add_pair(&s, p->entries + t->sides[0].first + i, p->entries + t->sides[1].first + j);
}

void arrow_prepare(pass *run, const arrow_shape *shape) {
  run->further_sums = arrow_size(shape);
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
    memcpy(result, layout.partials + run->plan->sum_count, arrow_size(shape) * sizeof *result);
    add_dense(run, shape, dense, result + arrow_stride(shape) * shape->inner);
  }
  return pass_join_ranks(run, unknowns, done, result, arrow_size(shape), NULL, NULL);
}
