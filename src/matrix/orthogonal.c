// The QR, singular value and eigenvalue decompositions.
#include "matrix/blas.h"
#include "matrix/fortran.h"
#include "matrix/matrix.h"

#include <math.h>
#include <string.h>

static double *borrow_work(matrix_workspace *w, matrix a, int *size) {
  size_t shorter = matrix_shorter_side(a);
  *size = fortran_work_size(shorter, a.rows + a.columns - shorter);
  return w->borrow(w->owner, (size_t)*size, sizeof(double));
}

static void negate_column(matrix a, size_t column) {
  for (size_t i = 0; i < a.rows; i++) *matrix_at(a, i, column) = 0 - *matrix_at(a, i, column);
}

void matrix_qr(matrix_workspace *w, matrix a, matrix q, matrix r) {
  if (matrix_count(a) == 0) return;
  int m = (int)a.rows, n = (int)a.columns, k = (int)q.columns, work_size = 0, info = 0;
  matrix factors = matrix_borrow_copy(w, a);
  double *tau = matrix_borrow(w, q.columns, 1).values, *work = borrow_work(w, a, &work_size);
  BLAS_CALL(w, dgeqrf_(&m, &n, factors.values, &m, tau, work, &work_size, &info));
  memcpy(q.values, factors.values, matrix_count(q) * sizeof(double));
  BLAS_CALL(w, dorgqr_(&m, &k, &k, q.values, &m, tau, work, &work_size, &info));
  for (size_t i = 0; i < r.rows; i++) {
    double sign = *matrix_at(factors, i, i) < 0 ? -1 : 1;
    for (size_t j = i; j < r.columns; j++) *matrix_at(r, i, j) = sign * *matrix_at(factors, i, j);
    if (sign < 0) negate_column(q, i);
  }
}

static bool run_svd(matrix_workspace *w, const char *job, matrix a, matrix u, double *values, matrix vt) {
  int m = (int)a.rows, n = (int)a.columns, u_stride = (int)u.rows, vt_stride = (int)vt.rows, work_size = 0, info = 0;
  double *copy = matrix_borrow_copy(w, a).values, *work = borrow_work(w, a, &work_size);
  BLAS_CALL(w, dgesvd_(job, job, &m, &n, copy, &m, values, u.values, &u_stride, vt.values, &vt_stride, work, &work_size,
                       &info, 1, 1));
  return info == 0;
}

bool matrix_svd(matrix_workspace *w, matrix a, matrix u, double *values, matrix v) {
  if (matrix_count(a) == 0) {
    matrix_set_identity(u);
    matrix_set_identity(v);
    return true;
  }
  matrix vt = matrix_borrow(w, v.columns, v.rows);
  if (!run_svd(w, u.columns == v.columns ? "S" : "A", a, u, values, vt)) return false;
  matrix_transpose(vt, v);
  return true;
}

bool matrix_singular_values(matrix_workspace *w, matrix a, double *values) {
  double unused = 0;
  matrix none = {1, 1, &unused};
  return matrix_count(a) == 0 || run_svd(w, "N", a, none, values, none);
}

// Makes each column's largest entry positive, so that signs do not depend on the LAPACK in use.
static void fix_signs(matrix vectors) {
  for (size_t j = 0; j < vectors.columns; j++) {
    double largest = 0;
    for (size_t i = 0; i < vectors.rows; i++)
      if (fabs(*matrix_at(vectors, i, j)) > (1 + 1e-9) * fabs(largest)) largest = *matrix_at(vectors, i, j);
    if (largest < 0) negate_column(vectors, j);
  }
}

bool matrix_symmetric_eigen(matrix_workspace *w, matrix a, double *values) {
  if (a.rows == 0) return true;
  int n = (int)a.rows, work_size = 0, info = 0;
  double *work = borrow_work(w, a, &work_size);
  for (size_t j = 0; j < a.columns; j++)
    for (size_t i = j + 1; i < a.rows; i++) *matrix_at(a, i, j) = *matrix_at(a, i, j) / 2 + *matrix_at(a, j, i) / 2;
  BLAS_CALL(w, dsyev_("V", "L", &n, a.values, &n, values, work, &work_size, &info, 1, 1));
  fix_signs(a);
  return info == 0;
}
