// The R of a QR factorisation, block by block. It keeps the digits that cross-products lose.
#include "blocks.h"

#include <math.h>
#include <string.h>

// The squares of a column shorter than this have lost digits to underflow. It counts as zero.
static const double least_square = 1e-290;

void factor_absorb(const kernel_set *kernels, double *triangle, size_t order, double *rows, size_t stride,
                   size_t count) {
  for (size_t j = 0; j < order; j++) {
    const double *v = rows + j * stride;
    double dots[4], *diagonal = &triangle[j * order + j];
    kernels->dots_4_by_1((const double *[]){v, v, v, v}, v, count, dots);
    if (dots[0] < least_square) continue;
    // The reflection is 1 - tau u u', with u = (1, v / head).
    double reflected = -copysign(sqrt(*diagonal * *diagonal + dots[0]), *diagonal);
    double head = *diagonal - reflected, tau = -head / reflected;
    *diagonal = reflected;
    for (size_t first = j + 1; first < order; first += 4) {
      const double *columns[4];
      for (size_t i = 0; i < 4; i++) columns[i] = rows + (first + i < order ? first + i : first) * stride;
      kernels->dots_4_by_1(columns, v, count, dots);
      for (size_t k = first; k < first + 4 && k < order; k++) {
        double share = tau * (triangle[k * order + j] + dots[k - first] / head);
        triangle[k * order + j] -= share;
        kernels->add_scaled(rows + k * stride, -share / head, v, count);
      }
    }
  }
}

static void absorb_block(const block_view *view) {
  const plan *p = view->run->plan;
  size_t stride = blocks_factor_stride(view->run);
  double *rows = view->scratch;
  for (const plan_term *t = p->terms; t < p->terms + p->term_count; t++) {
    if (!t->symmetric) continue;
    for (size_t j = 0; j < p->height; j++) memset(rows + j * stride, 0, view->padded * sizeof *rows);
    for (size_t i = 0; i < t->sides[0].count; i++) {
      const plan_entry *entry = &p->entries[t->sides[0].first + i];
      const double *in[3] = {view->registers[entry->factor], view->registers[entry->vector],
                             view->registers[entry->vector]};
      p->code.kernels->operations[OP_TIMES](rows + entry->position * stride, in, 1, view->padded);
    }
    factor_absorb(p->code.kernels, view->partial, p->height, rows, stride, view->padded);
  }
}

// Absorbs the triangle `other`, through the first thread's scratch.
static void join(const pass *run, const block_layout *layout, const double *other, double *triangle) {
  const plan *p = run->plan;
  size_t order = p->height, stride = blocks_factor_stride(run);
  double *rows = layout->workers;
  for (size_t j = 0; j < order; j++)
    for (size_t i = 0; i < pass_padded(order); i++) rows[j * stride + i] = i < order ? other[j * order + i] : 0;
  factor_absorb(p->code.kernels, triangle, order, rows, stride, pass_padded(order));
}

static bool factor_own_rows(const pass *run, const double *unknowns, double *triangle) {
  const plan *p = run->plan;
  block_layout layout = blocks_layout(run, PASS_FACTOR);
  if (!blocks_run(run, &layout, unknowns, absorb_block, NULL)) return false;
  memcpy(triangle, layout.partials, p->height * p->height * sizeof *triangle);
  for (size_t chunk = 1; chunk < layout.chunks; chunk++)
    join(run, &layout, layout.partials + chunk * layout.partial_size, triangle);
  return true;
}

static void join_triangles(void *context, void *earlier, const void *later, size_t bytes) {
  (void)bytes;
  const pass *run = context;
  block_layout layout = blocks_layout(run, PASS_FACTOR);
  join(run, &layout, later, earlier);
}

bool pass_factor(const pass *run, const double *unknowns, double *triangle) {
  bool done = factor_own_rows(run, unknowns, triangle);
  size_t order = run->plan->height;
  return pass_join_ranks(run, unknowns, done, triangle, order * order, join_triangles, (void *)run);
}
