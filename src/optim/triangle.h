// Small dense kernels. They call no LAPACK: solves are often tiny, and run in several threads at once.
// A "triangle" is an m x m upper factor U with one more column y, stored by rows of m + 1 numbers. A row of
// zeros stands for a column that depends on earlier ones; the solves give it a zero.
#ifndef MAYER_OPTIM_TRIANGLE_H
#define MAYER_OPTIM_TRIANGLE_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

// Unlike fmax and fmin, these compile to one instruction. A NaN in `a` is ignored.
static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double smaller(double a, double b) { return a < b ? a : b; }
static inline double squared(double a) { return a * a; }

static inline double vector_dot(size_t n, const double *a, const double *b) {
  double sum = 0;
  for (size_t i = 0; i < n; i++) sum += a[i] * b[i];
  return sum;
}

static inline void vector_add(size_t n, double *restrict sum, double factor, const double *restrict term) {
  for (size_t i = 0; i < n; i++) sum[i] += factor * term[i];
}

static inline void vector_copy(size_t n, double *to, const double *from) {
  for (size_t i = 0; i < n; i++) to[i] = from[i];
}

static inline void vector_fill(size_t n, double *v, double value) {
  for (size_t i = 0; i < n; i++) v[i] = value;
}

static inline void vector_scale(size_t n, double *v, double factor) {
  for (size_t i = 0; i < n; i++) v[i] *= factor;
}

// The norm, by a way on which no square overflows or underflows.
double vector_scaled_norm(size_t n, const double *v);

static inline double vector_norm(size_t n, const double *v) {
  double sum = vector_dot(n, v, v);
  return (sum > 1e-280 && sum < 1e280) || isnan(sum) ? sqrt(sum) : vector_scaled_norm(n, v);
}

static inline bool vector_finite(size_t n, const double *v) {
  bool finite = true;
  for (size_t i = 0; i < n; i++) finite &= isfinite(v[i]) != 0;
  return finite;
}

// Row j of Cholesky's factor before its division by the pivot: subtracts the earlier rows from row j.
void triangle_eliminate(size_t m, double *triangle, size_t j);
// Turns [B g] into [U y] with U'U = B + shift I and U'y = g. False if that matrix is not positive definite.
bool triangle_cholesky(size_t m, double *triangle, double shift);
// Rotates a row of m + 1 numbers, zero before `first`, into the triangle, and destroys the row.
void triangle_absorb(size_t m, double *triangle, double *row, size_t first);
// v = inverse(U) v, and v = inverse(U') v.
void triangle_solve(size_t m, const double *triangle, double *v);
void triangle_solve_transposed(size_t m, const double *triangle, double *v);
// The step -inverse(U) y; returns |y|^2.
double triangle_step(size_t m, const double *triangle, double *step);
// Estimates the least |Uz|^2 over |diag(weight) z| = 1, and leaves that z. A NULL weight is one.
double triangle_weakest(size_t m, const double *triangle, const double *weight, double *z);

#endif
