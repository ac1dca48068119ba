// Storage, products and properties.
#include "matrix/blas.h"
#include "matrix/fortran.h"
#include "matrix/matrix.h"

#include <math.h>
#include <string.h>

// Up to this many multiplications, plain loops beat a call to the BLAS.
enum { SMALL_PRODUCT = 512 };

matrix matrix_borrow(matrix_workspace *w, size_t rows, size_t columns) {
  matrix a = {rows, columns, w->borrow(w->owner, rows * columns, sizeof(double))};
  memset(a.values, 0, matrix_count(a) * sizeof(double));
  return a;
}

matrix matrix_borrow_copy(matrix_workspace *w, matrix a) {
  matrix copy = {a.rows, a.columns, w->borrow(w->owner, matrix_count(a), sizeof(double))};
  memcpy(copy.values, a.values, matrix_count(a) * sizeof(double));
  return copy;
}

bool matrix_is_finite(matrix a) {
  for (size_t i = 0; i < matrix_count(a); i++)
    if (!isfinite(a.values[i])) return false;
  return true;
}

static double largest_magnitude(matrix a) {
  double largest = 0;
  for (size_t i = 0; i < matrix_count(a); i++) {
    double size = fabs(a.values[i]);
    if (isnan(size)) return size;
    if (size > largest) largest = size;
  }
  return largest;
}

bool matrix_is_symmetric(matrix a) {
  double noise = 1e-10 * largest_magnitude(a);
  for (size_t j = 0; j < a.columns; j++)
    for (size_t i = j + 1; i < a.rows; i++) {
      double below = *matrix_at(a, i, j), above = *matrix_at(a, j, i);
      double scale = fabs(below) + sqrt(fabs(*matrix_at(a, i, i))) * sqrt(fabs(*matrix_at(a, j, j)));
      if (!(fabs(below - above) <= 1e-4 * scale + noise)) return false;
    }
  return true;
}

double matrix_norm(matrix a) {
  double largest = largest_magnitude(a), sum = 0;
  if (largest == 0 || !isfinite(largest)) return largest;
  double unit = largest > 1e-100 && largest < 1e100 ? 1 : largest;
  for (size_t i = 0; i < matrix_count(a); i++) sum += (a.values[i] / unit) * (a.values[i] / unit);
  return unit * sqrt(sum);
}

void matrix_set_identity(matrix a) {
  for (size_t i = 0; i < matrix_shorter_side(a); i++) *matrix_at(a, i, i) = 1;
}

void matrix_transpose(matrix a, matrix result) {
  if (matrix_count(a) == 0) return;
  for (size_t j = 0; j < a.columns; j++)
    for (size_t i = 0; i < a.rows; i++) *matrix_at(result, j, i) = *matrix_at(a, i, j);
}

void matrix_multiply(matrix_workspace *w, matrix a, matrix b, matrix result) {
  if (matrix_count(a) == 0 || matrix_count(b) == 0) return;
  if (matrix_count(a) * b.columns > SMALL_PRODUCT) {
    const int m = (int)a.rows, n = (int)b.columns, k = (int)a.columns;
    const double one = 1, zero = 0;
    BLAS_CALL(w, dgemm_("N", "N", &m, &n, &k, &one, a.values, &m, b.values, &k, &zero, result.values, &m, 1, 1));
    return;
  }
  for (size_t j = 0; j < b.columns; j++)
    for (size_t i = 0; i < a.rows; i++) {
      double sum = 0;
      for (size_t k = 0; k < a.columns; k++) sum += *matrix_at(a, i, k) * *matrix_at(b, k, j);
      *matrix_at(result, i, j) = sum;
    }
}

void matrix_kronecker(matrix a, matrix b, matrix result) {
  if (matrix_count(result) == 0) return;
  double *next = result.values;
  for (size_t j = 0; j < a.columns; j++)
    for (size_t l = 0; l < b.columns; l++)
      for (size_t i = 0; i < a.rows; i++)
        for (size_t k = 0; k < b.rows; k++) *next++ = *matrix_at(a, i, j) * *matrix_at(b, k, l);
}
