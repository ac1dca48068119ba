// One search, repeated on many sets of rows, on all cores: the groups of `by`, or a bootstrap's resamples. Each job
// gets the bits that a search alone would give it. A job that ends anywhere but in a well-conditioned minimum gets NaN,
// and is left to the caller.
#ifndef MAYER_BATCH_H
#define MAYER_BATCH_H

#include "eval/criterion.h"

// One thread's own copy of a problem, which is a mean over rows that are not tied, and has no restrictions.
typedef struct {
  criterion *plans;
  const optim_problem *problem; // its `user` points to `plans`
  pass scores;                  // the sum of their outer products; it may have no plan
  pass baseline;                // that of 1, the response, its error and its side of the poles; it too may have none
  void *memory;                 // batch_worker_size bytes
} batch_worker;

// The rows of job i are given by the first of these that is not NULL.
typedef struct {
  size_t count, longest;
  const double *const *columns; // for runs and draws, the values in all rows
  // lengths[i] rows of the job's own columns, own[i * column_count + j].
  const double *const *own;
  // lengths[i] rows from row firsts[i], which counts from 1. A job of no rows is passed over.
  const double *firsts, *lengths;
  // `units` units, drawn with replacement by the generator (seed, streams[i]). Unit u has the rows members[k] for k
  // from starts[u] up to starts[u + 1], all counted from 1; without `members`, it is row u.
  const double *streams, *members, *starts;
  uint64_t seed;
  size_t units;
} batch_jobs;

typedef struct {
  const term *leaves; // of the columns that the plans read
  size_t column_count;
  const double *start;
  optim_options options;
  optim_request curvature; // the matrix whose inverse is the bread
  bool allows_bounds;      // whether a minimum may be on a bound
  batch_jobs jobs;
  // For each job: the p estimates; the p variances, which are the diagonal of the bread B, or with `scores` of
  // B S B for their mean outer product S; and the value.
  double *const *results;
} batch;

// The most parameters: beyond that, LAPACK inverts the curvature, and a search dwarfs the cost of any way to start it.
enum { BATCH_MOST_PARAMETERS = 24 };

// A search of more steps that ends worse than a constant, or with a pole among the rows, is left to the caller.
enum { BATCH_MOST_SHORT_STEPS = 6 };

// SIZE_MAX where that overflows.
size_t batch_worker_size(const batch *b, const batch_worker *worker);

// False if it was interrupted, or a callback failed.
bool batch_run(const batch *b, const batch_worker *workers, int threads);

#endif
