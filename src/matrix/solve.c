// Linear systems and determinants. Rows and columns are first scaled by powers of two, which rounds nothing.
#include "matrix/blas.h"
#include "matrix/fortran.h"
#include "matrix/matrix.h"

#include <float.h>
#include <limits.h>
#include <math.h>
#include <string.h>

enum { NO_ENTRY = INT_MIN, BALANCE_SWEEPS = 40, CENTRE_SWEEPS = 100 };

// Entry (i, j) is multiplied by 2^(row[i] + column[j]).
typedef struct {
  int *row, *column;
} scaling;

typedef struct {
  scaling scale;
  matrix lu;
  int *pivots;
  double norm; // of the scaled matrix, by columns
  bool zero_pivot;
} lu_factors;

static int *borrow_integers(matrix_workspace *w, size_t count) {
  return memset(w->borrow(w->owner, count, sizeof(int)), 0, count * sizeof(int));
}

static scaling unit_scaling(matrix_workspace *w, matrix a) {
  int *powers = borrow_integers(w, a.rows + a.columns);
  return (scaling){powers, powers + a.rows};
}

// The exponent of the largest scaled entry in each row and column.
static void find_largest(matrix a, scaling scale, scaling largest) {
  for (size_t i = 0; i < a.rows; i++) largest.row[i] = NO_ENTRY;
  for (size_t j = 0; j < a.columns; j++) {
    largest.column[j] = NO_ENTRY;
    for (size_t i = 0; i < a.rows; i++) {
      if (*matrix_at(a, i, j) == 0) continue;
      int exponent = ilogb(*matrix_at(a, i, j)) + scale.row[i] + scale.column[j];
      if (exponent > largest.row[i]) largest.row[i] = exponent;
      if (exponent > largest.column[j]) largest.column[j] = exponent;
    }
  }
}

static bool lower_powers(int *powers, const int *largest, size_t count, int divisor) {
  bool changed = false;
  for (size_t i = 0; i < count; i++) {
    int step = largest[i] == NO_ENTRY ? 0 : largest[i] / divisor;
    powers[i] -= step;
    changed |= step != 0;
  }
  return changed;
}

// Ruiz (2001): divide each row and column by the square root of its largest entry, until all are near 1.
static void balance(matrix_workspace *w, matrix a, scaling scale) {
  scaling largest = unit_scaling(w, a);
  for (int sweep = 0; sweep < BALANCE_SWEEPS; sweep++) {
    find_largest(a, scale, largest);
    bool rows_changed = lower_powers(scale.row, largest.row, a.rows, 2);
    if (!lower_powers(scale.column, largest.column, a.columns, 2) && !rows_changed) return;
  }
}

static double mean_exponent(const double *entries, size_t stride, const double *powers, size_t count) {
  double sum = 0, terms = 0;
  for (size_t k = 0; k < count; k++) {
    if (entries[k * stride] == 0) continue;
    sum += ilogb(entries[k * stride]) + powers[k];
    terms++;
  }
  return terms > 0 ? sum / terms : 0;
}

// Curtis and Reid (1972): least squares on the exponents of the entries that are not zero. Unlike `balance`, it
// undoes any units on a sparse matrix, but a few tiny entries can mislead it.
static void centre(matrix_workspace *w, matrix a, scaling scale) {
  size_t n = a.rows;
  double *row = matrix_borrow(w, n, 2).values, *column = row + n;
  for (int sweep = 0; sweep < CENTRE_SWEEPS; sweep++) {
    double change = 0;
    for (size_t i = 0; i < n; i++) row[i] = -mean_exponent(matrix_at(a, i, 0), n, column, n);
    for (size_t j = 0; j < n; j++) {
      double power = -mean_exponent(matrix_at(a, 0, j), 1, row, n);
      change = fmax(change, fabs(power - column[j]));
      column[j] = power;
    }
    if (change < 0.01) break;
  }
  for (size_t i = 0; i < n; i++) {
    scale.row[i] = (int)lround(row[i]);
    scale.column[i] = (int)lround(column[i]);
  }
}

static matrix borrow_scaled(matrix_workspace *w, matrix a, scaling scale) {
  matrix scaled = matrix_borrow(w, a.rows, a.columns);
  for (size_t j = 0; j < a.columns; j++)
    for (size_t i = 0; i < a.rows; i++)
      *matrix_at(scaled, i, j) = ldexp(*matrix_at(a, i, j), scale.row[i] + scale.column[j]);
  return scaled;
}

static void copy_scaled_rows(matrix from, const int *powers, size_t rows, matrix to) {
  for (size_t j = 0; j < from.columns; j++)
    for (size_t i = 0; i < rows; i++) *matrix_at(to, i, j) = ldexp(*matrix_at(from, i, j), powers[i]);
}

static double column_norm(matrix a) {
  double largest = 0;
  for (size_t j = 0; j < a.columns; j++) {
    double sum = 0;
    for (size_t i = 0; i < a.rows; i++) sum += fabs(*matrix_at(a, i, j));
    if (sum > largest) largest = sum;
  }
  return largest;
}

static lu_factors factor(matrix_workspace *w, matrix a, bool centred) {
  lu_factors f = {.scale = unit_scaling(w, a), .pivots = borrow_integers(w, a.rows)};
  if (centred) centre(w, a, f.scale);
  balance(w, a, f.scale);
  f.lu = borrow_scaled(w, a, f.scale);
  f.norm = column_norm(f.lu);
  int n = (int)a.rows, info = 0;
  BLAS_CALL(w, dgetrf_(&n, &n, f.lu.values, &n, f.pivots, &info));
  f.zero_pivot = info != 0;
  return f;
}

static bool is_regular(matrix_workspace *w, const lu_factors *f) {
  if (f->zero_pivot || !matrix_is_finite(f->lu)) return false;
  int n = (int)f->lu.rows, info = 0, *integers = borrow_integers(w, f->lu.rows);
  double rcond = 0, *work = matrix_borrow(w, f->lu.rows, 4).values;
  BLAS_CALL(w, dgecon_("1", &n, f->lu.values, &n, &f->norm, &rcond, work, integers, &info, 1));
  return rcond > DBL_EPSILON;
}

static bool solve_square(matrix_workspace *w, matrix a, matrix b, matrix x) {
  lu_factors f = factor(w, a, false);
  if (!is_regular(w, &f)) {
    f = factor(w, a, true);
    if (!is_regular(w, &f)) return false;
  }
  if (b.columns == 0) return true;
  int n = (int)a.rows, sides = (int)b.columns, info = 0;
  copy_scaled_rows(b, f.scale.row, a.rows, x);
  BLAS_CALL(w, dgetrs_("N", &n, &sides, f.lu.values, &n, f.pivots, x.values, &n, &info, 1));
  copy_scaled_rows(x, f.scale.column, a.rows, x);
  return true;
}

// Scaling the rows of a tall matrix, or the columns of a wide one, would change the solution.
static scaling scale_shorter_side(matrix_workspace *w, matrix a) {
  scaling scale = unit_scaling(w, a), largest = unit_scaling(w, a);
  find_largest(a, scale, largest);
  if (a.rows > a.columns)
    lower_powers(scale.column, largest.column, a.columns, 1);
  else
    lower_powers(scale.row, largest.row, a.rows, 1);
  return scale;
}

static bool solve_oblong(matrix_workspace *w, matrix a, matrix b, matrix x) {
  size_t shorter = matrix_shorter_side(a), longer = a.rows + a.columns - shorter;
  scaling scale = scale_shorter_side(w, a);
  // dgels factors nothing unless it has a right-hand side.
  matrix factors = borrow_scaled(w, a, scale), right = matrix_borrow(w, longer, b.columns > 0 ? b.columns : 1);
  copy_scaled_rows(b, scale.row, a.rows, right);
  int m = (int)a.rows, n = (int)a.columns, order = (int)shorter, stride = (int)longer, sides = (int)right.columns;
  int work_size = fortran_work_size(shorter, right.columns), info = 0;
  double rcond = 0, *work = matrix_borrow(w, (size_t)work_size, 1).values;
  BLAS_CALL(w, dgels_("N", &m, &n, &sides, factors.values, &m, right.values, &stride, work, &work_size, &info, 1));
  if (info != 0) return false;
  int *integers = borrow_integers(w, shorter);
  BLAS_CALL(w,
            dtrcon_("1", m > n ? "U" : "L", "N", &order, factors.values, &m, &rcond, work, integers, &info, 1, 1, 1));
  right.columns = b.columns;
  copy_scaled_rows(right, scale.column, a.columns, x);
  return rcond > 2 * sqrt((double)longer) * DBL_EPSILON;
}

bool matrix_solve(matrix_workspace *w, matrix a, matrix b, matrix x) {
  if (matrix_count(a) == 0) return true;
  return a.rows == a.columns ? solve_square(w, a, b, x) : solve_oblong(w, a, b, x);
}

matrix_determinant_parts matrix_determinant(matrix_workspace *w, matrix a) {
  matrix_determinant_parts parts = {1, 0};
  if (a.rows == 0) return parts;
  lu_factors f = factor(w, a, false);
  if (f.zero_pivot) return (matrix_determinant_parts){0, 0};
  for (size_t i = 0; i < a.rows; i++) {
    int exponent = 0;
    double sign = (size_t)f.pivots[i] == i + 1 ? 1 : -1;
    parts.fraction = frexp(sign * parts.fraction * *matrix_at(f.lu, i, i), &exponent);
    parts.exponent += exponent - f.scale.row[i] - f.scale.column[i];
  }
  return parts;
}
