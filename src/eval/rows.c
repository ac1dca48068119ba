// The passes that look at single rows: into columns, into groups, and through a moving window.
#include "blocks.h"

#include <string.h>

static double value_of(const block_view *view, const plan_entry *entry, size_t row) {
  return strong_product(*view->registers[entry->factor], view->registers[entry->vector][row]);
}

static const plan_entry *entries_of(const block_view *view, const plan_entry **end) {
  const plan *p = view->run->plan;
  *end = p->entries + p->terms[0].sides[0].first + p->terms[0].sides[0].count;
  return p->entries + p->terms[0].sides[0].first;
}

static bool visit_in_order(const pass *run, const double *unknowns, void (*visit)(const block_view *), void *context) {
  block_layout layout = blocks_layout(run, PASS_ROWS);
  layout.threads = 1;
  return blocks_run(run, &layout, unknowns, visit, context);
}

static void scatter_block(const block_view *view) {
  double *const *columns = view->context;
  const double *places = view->run->units.places + view->first;
  for (size_t t = 0; t < view->count; t++) {
    if (places[t] == 0) continue;
    for (size_t j = 0; j < view->run->plan->height; j++) columns[j][(size_t)places[t] - 1] = 0;
    for (const plan_entry *end = NULL, *entry = entries_of(view, &end); entry < end; entry++)
      columns[entry->position][(size_t)places[t] - 1] = value_of(view, entry, t);
  }
}

static void copy_block(const block_view *view) {
  double *const *columns = view->context;
  for (size_t j = 0; j < view->run->plan->height; j++)
    memset(columns[j] + view->first, 0, view->count * sizeof(double));
  for (const plan_entry *end = NULL, *entry = entries_of(view, &end); entry < end; entry++)
    for (size_t t = 0; t < view->count; t++) columns[entry->position][view->first + t] = value_of(view, entry, t);
}

bool pass_rows(const pass *run, const double *unknowns, double *const *columns) {
  block_layout layout = blocks_layout(run, PASS_ROWS);
  bool done = blocks_run(run, &layout, unknowns, run->units.places ? scatter_block : copy_block, (void *)columns);
  return pass_join_ranks(run, unknowns, done, NULL, 0, NULL, NULL);
}

typedef struct {
  const double *groups;
  size_t count;
  double *matrix;
} grouping;

static void add_to_groups(const block_view *view) {
  const grouping *by = view->context;
  for (const plan_entry *end = NULL, *entry = entries_of(view, &end); entry < end; entry++) {
    double *sums = by->matrix + entry->position * by->count;
    for (size_t t = 0; t < view->count; t++) sums[(size_t)by->groups[view->first + t] - 1] += value_of(view, entry, t);
  }
}

bool pass_groups(const pass *run, const double *unknowns, const double *groups, size_t count, double *matrix) {
  memset(matrix, 0, count * run->plan->height * sizeof *matrix);
  bool done = visit_in_order(run, unknowns, add_to_groups, &(grouping){groups, count, matrix});
  return pass_join_ranks(run, unknowns, done, matrix, count * run->plan->height, NULL, NULL);
}

// Two rows l apart share span - l windows of `span` rows. So the Bartlett sum is that of b b' / span over all
// windows, b being a window's total, and it costs the same at any number of lags.
typedef struct {
  size_t span, size, moves;
  double *rows, *total, *matrix;
} moving_window;

// Drops the oldest row, and returns its place, zeroed, for the next.
static double *open_window(moving_window *w) {
  double *row = w->rows + w->moves % w->span * w->size;
  for (size_t j = 0; j < w->size; j++) w->total[j] -= row[j];
  return memset(row, 0, w->size * sizeof *row);
}

static void close_window(moving_window *w, const double *row) {
  for (size_t j = 0; j < w->size; j++) w->total[j] += row[j];
  if (++w->moves % w->span == 0) { // add the total afresh, so that rounding cannot build up
    memset(w->total, 0, w->size * sizeof *w->total);
    for (size_t i = 0; i < w->span; i++)
      for (size_t j = 0; j < w->size; j++) w->total[j] += w->rows[i * w->size + j];
  }
  for (size_t j = 0; j < w->size; j++)
    for (size_t i = 0; i <= j; i++) w->matrix[j * w->size + i] += w->total[i] * w->total[j];
}

static void move_window(const block_view *view) {
  for (size_t t = 0; t < view->count; t++) {
    double *row = open_window(view->context);
    for (const plan_entry *end = NULL, *entry = entries_of(view, &end); entry < end; entry++)
      row[entry->position] = value_of(view, entry, t);
    close_window(view->context, row);
  }
}

// A rank adds the windows that end in its own rows, and the last rank those that run off the end.
bool pass_long_run(const pass *run, const double *unknowns, size_t lags, const double *before, double *window,
                   double *matrix) {
  size_t size = run->plan->height;
  memset(window, 0, (lags + 2) * size * sizeof *window);
  memset(matrix, 0, size * size * sizeof *matrix);
  moving_window w = {lags + 1, size, 0, window + size, window, matrix};
  for (; before && w.moves < lags; w.moves++)
    for (size_t j = 0; j < size; j++) w.total[j] += w.rows[w.moves * size + j] = before[w.moves * size + j];
  bool done = visit_in_order(run, unknowns, move_window, &w);
  bool last = !run->bounds || run->engine->ranks->rank + 1 == run->engine->ranks->count;
  for (size_t i = 0; last && i < lags; i++) close_window(&w, open_window(&w));
  if (!pass_join_ranks(run, unknowns, done, matrix, size * size, NULL, NULL)) return false;
  for (size_t j = 0; j < size; j++)
    for (size_t i = 0; i <= j; i++) matrix[i * size + j] = matrix[j * size + i] /= (double)w.span;
  return true;
}
