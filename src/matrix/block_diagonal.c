#include "block_diagonal.h"

#include <math.h>
#include <string.h>

// The sweep operator (Goodnight, 1979). After all its pivots, `a` is minus its inverse.
static void sweep(matrix a, size_t k) {
  double reciprocal = 1 / *matrix_at(a, k, k);
  for (size_t j = 0; j < a.rows; j++)
    for (size_t i = 0; j != k && i < a.rows; i++)
      if (i != k) *matrix_at(a, i, j) -= *matrix_at(a, i, k) * reciprocal * *matrix_at(a, k, j);
  for (size_t i = 0; i < a.rows; i++) *matrix_at(a, k, i) = *matrix_at(a, i, k) *= reciprocal;
  *matrix_at(a, k, k) = -reciprocal;
}

block_kind block_invert(matrix block, const double *added, double tolerance, matrix inverse) {
  size_t order = block.rows;
  for (size_t j = 0; j < order; j++)
    for (size_t i = 0; i < order; i++) {
      double entry = (*matrix_at(block, i, j) + *matrix_at(block, j, i)) / 2 + (i == j ? added[i] : 0);
      *matrix_at(inverse, i, j) = isinf(added[i]) || isinf(added[j]) ? 0 : entry;
    }
  for (size_t k = 0; k < order; k++) {
    if (isinf(added[k])) continue;
    double pivot = *matrix_at(inverse, k, k), least = tolerance * (fabs(*matrix_at(block, k, k)) + added[k]) + 1e-290;
    if (!(pivot > least)) {
      memset(inverse.values, 0, order * order * sizeof *inverse.values);
      return pivot >= -least ? BLOCK_SINGULAR : BLOCK_INDEFINITE;
    }
    sweep(inverse, k);
  }
  for (size_t i = 0; i < order * order; i++) inverse.values[i] = -inverse.values[i];
  return BLOCK_DEFINITE;
}

void block_diagonal_multiply(matrix a, matrix blocks, matrix result) {
  for (size_t first = 0; first < blocks.columns; first += blocks.rows)
    for (size_t j = first; j < first + blocks.rows; j++)
      for (size_t k = 0; k < blocks.rows; k++)
        for (size_t i = 0; i < a.rows; i++)
          *matrix_at(result, i, j) += *matrix_at(a, i, first + k) * *matrix_at(blocks, k, j);
}

void block_diagonal_of_product(matrix a, matrix b, matrix blocks) {
  for (size_t first = 0; first < blocks.columns; first += blocks.rows)
    for (size_t j = first; j < first + blocks.rows; j++)
      for (size_t k = 0; k < blocks.rows; k++)
        for (size_t i = 0; i < a.rows; i++)
          *matrix_at(blocks, k, j) += *matrix_at(a, i, first + k) * *matrix_at(b, i, j);
}
