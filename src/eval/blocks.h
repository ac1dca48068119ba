// The loop over blocks of rows that every kind of pass shares.
#ifndef MAYER_BLOCKS_H
#define MAYER_BLOCKS_H

#include "frame.h"

// How a pass cuts up its rows and its workspace. Sizes are in doubles.
typedef struct {
  size_t block, stride, chunk_rows, chunks, threads;
  size_t most_chunks; // of any pass that is no longer
  size_t partial_size, scratch_size, places_size;
  double worker_size; // its scratch, the places of a block's columns and units, and its frame
  double *scalars, *partials, *workers;
} block_layout;

typedef struct {
  const pass *run;
  double *const *registers;
  size_t first, count, padded; // results are zero from `count` to `padded`, and in idle rows
  double *partial;             // this chunk's, zero at first
  void *scratch;               // this thread's
  void *context;
} block_view;

// A whole position less 1, and a huge number for one that is under 1 or not finite. One comparison then checks it.
static inline uint64_t blocks_index_of(double position) {
  union {
    double number;
    uint64_t bits;
  } shifted = {position + 0x1.8p52}, first = {1 + 0x1.8p52};
  return shifted.bits - first.bits;
}

block_layout blocks_layout(const pass *run, pass_kind kind);

// Works out the scalars, then runs the program on each block and shows it to `visit`.
bool blocks_run(const pass *run, const block_layout *layout, const double *unknowns, void (*visit)(const block_view *),
                void *context);

// A PASS_SUM's visitor, and what adds up its chunks, into the first, and gives the plan's matrix.
void sum_add_panels(const block_view *view);
void sum_join_chunks(const pass *run, const block_layout *layout, double *matrix);

// The distance between the columns of a PASS_FACTOR's scratch.
size_t blocks_factor_stride(const pass *run);

#endif
