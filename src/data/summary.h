// Summaries and orderings of a column of doubles. NaN is missing: summaries skip it, and orderings put it last.
#ifndef MAYER_DATA_SUMMARY_H
#define MAYER_DATA_SUMMARY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// A summary of no values is NaN, except that their count and sum are 0.
size_t summary_count(const double *values, size_t length);
double summary_sum(const double *values, size_t length);
double summary_mean(const double *values, size_t length);
double summary_sd(const double *values, size_t length);
double summary_min(const double *values, size_t length);
double summary_max(const double *values, size_t length);

// Whether no value is missing, and none is below the one before it.
bool summary_is_rising(const double *values, size_t length);

// The position of the first value that is NaN or infinite, or else `length`.
size_t summary_first_not_finite(const double *values, size_t length);

// The number of runs of equal values; and their first positions, from 1, followed by the position past the end.
size_t summary_count_runs(const double *values, size_t length);
void summary_run_starts(const double *values, size_t length, double *starts);

// Definition 7 of Hyndman and Fan (1996), for 0 <= p <= 1. `work` holds `length` items.
double summary_quantile(const double *values, size_t length, double p, uint64_t *work);

typedef struct {
  uint64_t key;
  size_t row;
} sort_item;

// Sorts stably, and returns the `length` sorted items, which lie somewhere in the 2 * length of `work`.
// Equal values have equal keys.
const sort_item *summary_order(const double *values, size_t length, sort_item *work);

#endif
