// One pass of a plan over the rows. The rows are cut into chunks by their number and the plan alone, and the chunks'
// results are joined in order, so the number of threads changes no bit. A pass allocates nothing.
#ifndef MAYER_PASS_H
#define MAYER_PASS_H

#include "base/ranks.h"
#include "plan.h"

// A block of calls to an outside function, for one of its results or a derivative of it.
typedef struct {
  size_t rows, arity, result, order;
  const uint32_t *arguments; // registers
  const uint32_t *by;        // `order` argument numbers
  double *const *registers;
  uint32_t scalars;
} call_block;

static inline double call_argument(const call_block *block, size_t argument, size_t row) {
  uint32_t source = block->arguments[argument];
  return block->registers[source][source < block->scalars ? 0 : row];
}

// What a leaf is bound to.
typedef struct {
  double number;
  const double *column;
  const double *picks; // if not NULL, row i is that of `column` whose number from 1 is picks[i]
  bool (*call)(void *callee, const call_block *block, double *results); // false abandons the pass
  void *callee;
} pass_input;

// The units of a program that ties rows together. Its columns hold the rows unit by unit, and may have more of them
// than the other programs of a fit have: rows that carry a recursion on, but add nothing to any sum.
typedef struct {
  size_t count, longest;
  const double *starts; // each unit's first row, from 1, and last the row past the end
  const double *places; // each row's number among those in use, from 1, or 0; NULL where that is its own number
  bool has_idle;        // whether some place is 0
  bool is_shared;       // whether the ranks take turns at the chunks of a sum, and join their results
} pass_units;

typedef struct {
  const plan *plan;
  const pass_input *inputs; // in the order of the program's leaves
  const engine *engine;
  size_t rows;
  bool is_padded; // whether its columns go on to a multiple of KERNEL_STEP, with harmless values
  int threads;
  void *workspace; // pass_workspace_size bytes
  // Where the rows are shared out, rank r has those from bounds[r] to bounds[r + 1], and `rows` counts this rank's.
  // Every rank then makes the pass, and gets the same matrix, or the same failure.
  const size_t *bounds;
  pass_units units;
  size_t further_sums, further_scratch; // for a PASS_SUM's visitor: numbers for each chunk, and blocks for each thread
} pass;

typedef enum { PASS_SUM, PASS_FACTOR, PASS_ROWS } pass_kind;

// Up to this many rows are one chunk, and need no more workspace than a longer pass.
enum { PASS_LEAST_CHUNK_ROWS = 2048 };

// SIZE_MAX where the size overflows. PASS_ROWS serves pass_rows, pass_groups and pass_long_run.
size_t pass_workspace_size(const pass *run, pass_kind kind);

// Each of these returns false if it was interrupted or abandoned. Matrices are stored by columns.

// The plan's matrix.
bool pass_sum(const pass *run, const double *unknowns, double *matrix);

// The upper triangle R for which R'R is the sum of the plan's symmetric terms, by Householder reflections.
bool pass_factor(const pass *run, const double *unknowns, double *triangle);

// The next three see a row as the vector of length `height` that is the left side of the plan's only term.
// Only the first takes a program that ties rows.

bool pass_rows(const pass *run, const double *unknowns, double *const *columns);

// Adds each row to the row of the count x height matrix that its group, from 1 to count, names.
bool pass_groups(const pass *run, const double *unknowns, const double *groups, size_t count, double *matrix);

// The sum over all pairs of rows l <= lags apart of their outer product, weighted by 1 - l / (lags + 1).
// `window` has room for (lags + 2) * height numbers. `before` holds, one after another, the `lags` rows that precede
// this rank's, with zeros for those that do not exist; it is NULL where the rows are not shared out.
bool pass_long_run(const pass *run, const double *unknowns, size_t lags, const double *before, double *window,
                   double *matrix);

// Where the ranks' results meet. Returns whether the pass was `done` on all. Without `join`, the results are added.
bool pass_join_ranks(const pass *run, const double *unknowns, bool done, double *result, size_t count, ranks_join *join,
                     void *context);

// Turns the order x order `triangle` into the R of itself stacked on `rows`, which it destroys. Each column of `rows`
// is `stride` from the last, and is padded with zeros to `count`, a multiple of KERNEL_STEP.
void factor_absorb(const kernel_set *kernels, double *triangle, size_t order, double *rows, size_t stride,
                   size_t count);

static inline size_t pass_padded(size_t rows) { return (rows + KERNEL_STEP - 1) / KERNEL_STEP * KERNEL_STEP; }

#endif
