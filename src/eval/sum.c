// The sum over rows of a plan's outer products.
#include "blocks.h"

#include <math.h>
#include <string.h>

// One panel on one block.
typedef struct {
  const block_view *view;
  const kernel_set *kernels;
  const plan_panel *panel;
  const uint32_t *members[2];
  double *sums;
} panel_work;

static const double *vector_of(const panel_work *w, int side, size_t member) {
  return w->view->registers[w->members[side][member]];
}

static double *sum_of(const panel_work *w, size_t left, size_t right) {
  return &w->sums[left * w->panel->sides[1].count + right];
}

// A NaN may come from zero times infinity, which in a derivative is zero.
static void add_dot(const panel_work *w, size_t left, size_t right, double dot) {
  double *sum = sum_of(w, left, right);
  if (isnan(dot) && !isnan(*sum)) {
    const double *a = vector_of(w, 0, left), *b = vector_of(w, 1, right);
    dot = 0;
    for (size_t t = 0; t < w->view->count; t++) dot += strong_product(a[t], b[t]);
  }
  *sum += dot;
}

// Fills a tile's side from the members before `end`, repeating the last where too few are left. Returns how many are
// real.
static size_t gather(const panel_work *w, int side, size_t first, size_t end, size_t wanted, const double **vectors) {
  size_t count = end - first < wanted ? end - first : wanted;
  for (size_t i = 0; i < wanted; i++) vectors[i] = vector_of(w, side, first + (i < count ? i : count - 1));
  return count;
}

// One member of a side, with the other side's members before `end`.
static void add_line(const panel_work *w, int side, size_t member, size_t end) {
  for (size_t first = 0; first < end; first += 4) {
    const double *vectors[4];
    double dots[4];
    size_t count = gather(w, 1 - side, first, end, 4, vectors);
    w->kernels->dots_4_by_1(vectors, vector_of(w, side, member), w->view->padded, dots);
    for (size_t i = 0; i < count; i++) add_dot(w, side ? first + i : member, side ? member : first + i, dots[i]);
  }
}

static void add_tiles(const panel_work *w, size_t rows, size_t columns) {
  for (size_t row = 0; row < rows; row += 3) {
    const double *left[3], *right[3];
    size_t height = gather(w, 0, row, rows, 3, left), end = w->panel->symmetric ? row + 1 : columns;
    for (size_t column = 0; column < end; column += 3) {
      double dots[9];
      size_t width = gather(w, 1, column, columns, 3, right);
      w->kernels->dots_3_by_3(left, right, w->view->padded, dots);
      for (size_t i = 0; i < height; i++)
        for (size_t j = 0; j < width; j++) add_dot(w, row + i, column + j, dots[3 * i + j]);
    }
  }
}

// A member that would be alone in its tiles is a line.
static void add_dense(const panel_work *w) {
  size_t height = w->panel->dense[0], width = w->panel->dense[1];
  if (width == 1) {
    add_line(w, 1, 0, height);
    return;
  }
  size_t rows = height - (height % 3 == 1), columns = width - (width % 3 == 1);
  add_tiles(w, rows, columns);
  if (rows < height) add_line(w, 0, rows, width);
  if (columns < width && !w->panel->symmetric) add_line(w, 1, columns, rows);
}

// For each row of a block, a linked list of the sparse vectors on the right that are not zero there.
typedef struct {
  uint32_t member, next;
} sparse_cell;

typedef struct {
  uint32_t *rows, *heads;
  sparse_cell *cells; // cell 0 ends a list
  uint32_t used;
} sparse_lists;

static void add_sparse_left(const panel_work *w, const sparse_lists *lists, size_t left, size_t row) {
  double value = vector_of(w, 0, left)[row], *sums = sum_of(w, left, 0);
  for (size_t j = 0; j < w->panel->dense[1]; j++) sums[j] += strong_product(value, vector_of(w, 1, j)[row]);
  for (uint32_t cell = lists->heads[row]; cell; cell = lists->cells[cell].next)
    sums[lists->cells[cell].member] += value * vector_of(w, 1, lists->cells[cell].member)[row];
}

static void add_sparse_right(const panel_work *w, sparse_lists *lists, size_t right, size_t row) {
  lists->cells[++lists->used] = (sparse_cell){(uint32_t)right, lists->heads[row]};
  lists->heads[row] = lists->used;
  if (w->panel->symmetric) {
    add_sparse_left(w, lists, right, row);
    return;
  }
  for (size_t i = 0; i < w->panel->dense[0]; i++)
    *sum_of(w, i, right) += strong_product(vector_of(w, 0, i)[row], vector_of(w, 1, right)[row]);
}

static void add_sparse(const panel_work *w) {
  const plan_panel *panel = w->panel;
  size_t padded = w->view->padded;
  uint32_t *scratch = w->view->scratch;
  sparse_lists lists = {scratch, scratch + padded, (sparse_cell *)(scratch + 2 * padded), 0};
  memset(lists.heads, 0, padded * sizeof *lists.heads);
  for (size_t j = panel->dense[1]; j < panel->sides[1].count; j++)
    for (size_t k = 0, count = w->kernels->find_nonzero(vector_of(w, 1, j), padded, lists.rows); k < count; k++)
      add_sparse_right(w, &lists, j, lists.rows[k]);
  for (size_t i = panel->dense[0]; !panel->symmetric && i < panel->sides[0].count; i++)
    for (size_t k = 0, count = w->kernels->find_nonzero(vector_of(w, 0, i), padded, lists.rows); k < count; k++)
      add_sparse_left(w, &lists, i, lists.rows[k]);
}

void sum_add_panels(const block_view *view) {
  const plan *p = view->run->plan;
  for (const plan_panel *panel = p->panels; panel < p->panels + p->panel_count; panel++) {
    const uint32_t *left = p->members + panel->sides[0].first, *right = p->members + panel->sides[1].first;
    panel_work w = {view, p->code.kernels, panel, {left, right}, view->partial + panel->offset};
    add_dense(&w);
    if (panel->dense[0] < panel->sides[0].count || panel->dense[1] < panel->sides[1].count) add_sparse(&w);
  }
}

static void scatter(const plan *p, const plan_term *t, const double *scalars, const double *sums, double *matrix) {
  const plan_panel *panel = &p->panels[t->panel];
  const plan_entry *left = p->entries + t->sides[0].first, *right = p->entries + t->sides[1].first;
  const plan_entry *left_end = left + t->sides[0].count, *right_end = right + t->sides[1].count;
  size_t width = panel->sides[1].count;
  sums += panel->offset;
  for (const plan_entry *b = right; b < right_end; b++) {
    double *column = matrix + b->position * p->height, factor = scalars[b->factor];
    size_t member = b->member, swapped = t->symmetric ? member : 0; // the members before this are above the diagonal
    for (const plan_entry *a = left; a < left_end; a++) {
      double sum = sums[a->member < swapped ? member * width + a->member : a->member * width + member];
      double entry = scalars[a->factor] * factor * sum;
      column[a->position] += isnan(entry) ? strong_product(strong_product(scalars[a->factor], factor), sum) : entry;
    }
  }
}

void sum_join_chunks(const pass *run, const block_layout *layout, double *matrix) {
  const plan *p = run->plan;
  double *sums = layout->partials;
  for (size_t chunk = 1; chunk < layout->chunks; chunk++)
    for (size_t i = 0; i < p->sum_count + run->further_sums; i++) sums[i] += sums[chunk * layout->partial_size + i];
  memset(matrix, 0, p->height * p->width * sizeof *matrix);
  for (size_t i = 0; i < p->term_count; i++) scatter(p, &p->terms[i], layout->scalars, sums, matrix);
}

static void add_results(void *context, void *earlier, const void *later, size_t bytes) {
  (void)context;
  for (size_t i = 0; i < bytes / sizeof(double); i++) ((double *)earlier)[i] += ((const double *)later)[i];
}

// The unknowns are part of the purpose, so optimisers that drift apart by one bit are found out.
bool pass_join_ranks(const pass *run, const double *unknowns, bool done, double *result, size_t count, ranks_join *join,
                     void *context) {
  if (!run->bounds && !run->units.is_shared) return done;
  const ranks *all = run->engine->ranks;
  uint64_t purpose = ranks_purpose(join ? "factor" : "sum", run->bounds ? run->bounds[all->count] : run->rows);
  purpose = ranks_mix(purpose, unknowns, run->plan->code.unknown_count * sizeof *unknowns);
  return all->combine(purpose, done, result, count * sizeof *result, join ? join : add_results, context);
}

bool pass_sum(const pass *run, const double *unknowns, double *matrix) {
  block_layout layout = blocks_layout(run, PASS_SUM);
  bool done = blocks_run(run, &layout, unknowns, sum_add_panels, NULL);
  if (done) sum_join_chunks(run, &layout, matrix);
  return pass_join_ranks(run, unknowns, done, matrix, run->plan->height * run->plan->width, NULL, NULL);
}
