// Symmetric positive definite matrices.
#include "matrix/blas.h"
#include "matrix/fortran.h"
#include "matrix/matrix.h"

#include <float.h>
#include <math.h>

static bool factor_small(matrix a) {
  for (size_t j = 0; j < a.rows; j++)
    for (size_t i = j; i < a.rows; i++) {
      double rest = *matrix_at(a, i, j);
      for (size_t k = 0; k < j; k++) rest -= *matrix_at(a, i, k) * *matrix_at(a, j, k);
      if (i == j && !(rest > 0)) return false;
      *matrix_at(a, i, j) = i == j ? sqrt(rest) : rest / *matrix_at(a, j, j);
    }
  return true;
}

bool matrix_cholesky(matrix_workspace *w, matrix a) {
  for (size_t j = 0; j < a.rows; j++)
    for (size_t i = 0; i < j; i++) *matrix_at(a, i, j) = 0;
  if (a.rows <= MATRIX_SMALL_ORDER) return factor_small(a);
  int n = (int)a.rows, info = 0;
  BLAS_CALL(w, dpotrf_("L", &n, a.values, &n, &info, 1));
  return info == 0 && matrix_is_finite(a);
}

// Replaces L by the lower triangle of (L L')^-1 = M' M, where M = L^-1.
static void invert_small(matrix a) {
  for (size_t j = 0; j < a.rows; j++)
    for (size_t i = j; i < a.rows; i++) {
      double rest = i == j ? 1 : 0;
      for (size_t k = j; k < i; k++) rest -= *matrix_at(a, i, k) * *matrix_at(a, k, j);
      *matrix_at(a, i, j) = rest / *matrix_at(a, i, i);
    }
  for (size_t j = 0; j < a.rows; j++)
    for (size_t i = j; i < a.rows; i++) {
      double sum = 0;
      for (size_t k = i; k < a.rows; k++) sum += *matrix_at(a, k, i) * *matrix_at(a, k, j);
      *matrix_at(a, i, j) = sum;
    }
}

static bool invert(matrix_workspace *w, matrix a) {
  if (!matrix_cholesky(w, a)) return false;
  int n = (int)a.rows, info = 0;
  if (a.rows <= MATRIX_SMALL_ORDER)
    invert_small(a);
  else
    BLAS_CALL(w, dpotri_("L", &n, a.values, &n, &info, 1));
  return info == 0;
}

double matrix_spd_inverse(matrix_workspace *w, matrix a, matrix inverse) {
  size_t n = a.rows;
  double small[MATRIX_SMALL_ORDER], *scale = n <= MATRIX_SMALL_ORDER ? small : matrix_borrow(w, n, 1).values;
  for (size_t i = 0; i < n; i++) {
    double diagonal = *matrix_at(a, i, i);
    if (!(diagonal > 0 && diagonal <= DBL_MAX)) return 0;
    scale[i] = 1 / sqrt(diagonal);
    for (size_t j = 0; j < i; j++) *matrix_at(inverse, i, j) = *matrix_at(a, i, j) * scale[i] * scale[j];
    *matrix_at(inverse, i, i) = 1;
  }
  if (!matrix_is_finite(inverse) || !invert(w, inverse)) return 0;
  // The scaled matrix has trace n, so its condition is at most n times the trace of its inverse.
  double trace = 0;
  for (size_t j = 0; j < n; j++) {
    trace += *matrix_at(inverse, j, j);
    for (size_t i = j; i < n; i++)
      *matrix_at(inverse, j, i) = *matrix_at(inverse, i, j) = *matrix_at(inverse, i, j) * scale[i] * scale[j];
  }
  if (!matrix_is_finite(inverse)) return 0;
  return n == 0 ? 1 : 1 / ((double)n * trace);
}
