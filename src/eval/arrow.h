// Sums over the rows into an arrow matrix: a small block for each level along the diagonal, and a dense border.
// The plan is square, with a row and a column for each variable and one more, where the gradient and the value are.
// A variable is one unknown, or else one that differs by row: a gathered leaf (see graph.h).
#ifndef MAYER_ARROW_H
#define MAYER_ARROW_H

#include "pass.h"

typedef struct {
  const pass_input *positions; // by row, or NULL where it is `position` in all
  double position;

} arrow_variable;

typedef struct {
  const arrow_variable *variables; // first those of a block, in order, each with `positions`
  size_t block, inner, border;     // the order of one block, of all blocks together, and of the border
  const uint32_t *places;          // from 0, blocks first: of each unknown, and then of the positions -1, -2, ...
  bool values_only;                // the plan has no entry but its last
} arrow_shape;

// A result has two matrices, one after the other. The first has a column for each row of the blocks, which holds its
// entries in its block and in the border, its gradient, and in a block's first, the value of that block's rows.
// The second is the border, with the gradient and then the value in a further column.
static inline size_t arrow_stride(const arrow_shape *s) { return s->values_only ? 1 : s->block + s->border + 2; }
static inline size_t arrow_corner(const arrow_shape *s) { return s->values_only ? 1 : s->border + 1; }
static inline size_t arrow_size(const arrow_shape *s) {
  return arrow_stride(s) * s->inner + arrow_corner(s) * arrow_corner(s);
}

// Sets what the pass needs beyond a PASS_SUM's workspace. Call it before pass_workspace_size.
void arrow_prepare(pass *run, const arrow_shape *shape);

// `result` has arrow_size numbers, and `dense` room for the plan's matrix.
bool pass_arrow(const pass *run, const double *unknowns, const arrow_shape *shape, double *dense, double *result);

#endif
