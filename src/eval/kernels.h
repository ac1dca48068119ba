// Vector kernels, in one set for each kind of processor.
#ifndef MAYER_KERNELS_H
#define MAYER_KERNELS_H

#include "ad/operations.h"

#include <stddef.h>

// Every count that a kernel is given is a multiple of this.
enum { KERNEL_STEP = 8 };

// Bit k of `uniform` says that in[k] points to one number, which stands for all rows. `out` may be an input.
typedef void (*kernel)(double *out, const double *const in[3], unsigned uniform, size_t count);

// In row t, it is factor * left[t] * right[t].
typedef struct {
  double factor;
  const double *left, *right;
} row_product;

typedef struct {
  const char *name;
  kernel operations[OPERATION_COUNT]; // NULL where there is only the operation's scalar rule
  // A product and then one more operation, each rounded as it would be by itself.
  kernel multiply_add, times_add, times_times;
  // sums[3 i + j] = left[i] . right[j]
  void (*dots_3_by_3)(const double *const *left, const double *const *right, size_t count, double *sums);
  // sums[i] = left[i] . right, for i < 4
  void (*dots_4_by_1)(const double *const *left, const double *right, size_t count, double *sums);
  // y += scale x
  void (*add_scaled)(double *y, double scale, const double *x, size_t count);
  // Between `count` units, which start at the rows `starts`, and their rows. These reach up to KERNEL_STEP rows
  // further.
  void (*spread_units)(double *rows, const double *units, const uint32_t *starts, size_t count);
  void (*total_units)(double *units, const double *rows, const uint32_t *starts, size_t count);
  // out = the sum of factors[j] vectors[j], for j < terms
  void (*combine)(double *out, const double *const *vectors, const double *factors, size_t terms, size_t count);
  // Lists the rows where x is not zero, and returns their number.
  size_t (*find_nonzero)(const double *x, size_t count, uint32_t *rows);
  // Adds each row's four products to the four sums from sums[places[t] * stride], for any `count`. Returns how many
  // rows it has done: it leaves the last few, and stops short of a NaN.
  size_t (*scatter_4)(double *sums, const uint32_t *places, size_t stride, const row_product *products, size_t count);
} kernel_set;

extern const kernel_set kernels_portable, kernels_avx2, kernels_avx512;

// The set of this name, if the processor can run it, or else NULL.
const kernel_set *kernels_named(const char *name);

// The set that MAYER_KERNELS names, or else the widest that the processor can run.
const kernel_set *kernels_best(void);

#endif
