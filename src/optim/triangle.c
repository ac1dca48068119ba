#include "optim/triangle.h"

#include <math.h>

double vector_scaled_norm(size_t n, const double *v) {
  double largest = 0;
  for (size_t i = 0; i < n; i++) largest = larger(fabs(v[i]), largest);
  if (largest == 0 || isinf(largest)) return largest;
  double sum = 0;
  for (size_t i = 0; i < n; i++) sum += squared(v[i] / largest);
  return largest * sqrt(sum);
}

void triangle_eliminate(size_t m, double *triangle, size_t j) {
  size_t width = m + 1, length = width - j, k = 0;
  double *restrict row = triangle + j * width + j;
  for (; k + 4 <= j; k += 4) {
    const double *a = triangle + k * width + j, *b = a + width, *c = b + width, *d = c + width;
    for (size_t i = 0; i < length; i++) row[i] -= (a[0] * a[i] + b[0] * b[i]) + (c[0] * c[i] + d[0] * d[i]);
  }
  for (; k < j; k++) vector_add(length, row, -triangle[k * width + j], triangle + k * width + j);
}

bool triangle_cholesky(size_t m, double *triangle, double shift) {
  for (size_t j = 0; j < m; j++) {
    double *row = triangle + j * (m + 1) + j;
    row[0] += shift;
    triangle_eliminate(m, triangle, j);
    if (!(row[0] > 0)) return false;
    vector_scale(m + 1 - j, row, 1 / sqrt(row[0]));
  }
  return true;
}

void triangle_absorb(size_t m, double *triangle, double *row, size_t first) {
  for (size_t j = first; j < m; j++) {
    if (row[j] == 0) continue;
    double *upper = triangle + j * (m + 1);
    double length = vector_norm(2, (double[]){upper[j], row[j]});
    double cosine = upper[j] / length, sine = row[j] / length;
    for (size_t k = j; k <= m; k++) {
      double above = upper[k];
      upper[k] = cosine * above + sine * row[k];
      row[k] = cosine * row[k] - sine * above;
    }
  }
}

void triangle_solve(size_t m, const double *triangle, double *v) {
  for (size_t j = m; j-- > 0;) {
    const double *row = triangle + j * (m + 1) + j;
    v[j] = row[0] == 0 ? 0 : (v[j] - vector_dot(m - j - 1, row + 1, v + j + 1)) / row[0];
  }
}

void triangle_solve_transposed(size_t m, const double *triangle, double *v) {
  for (size_t j = 0; j < m; j++) {
    const double *row = triangle + j * (m + 1) + j;
    v[j] = row[0] == 0 ? 0 : v[j] / row[0];
    vector_add(m - j - 1, v + j + 1, -v[j], row + 1);
  }
}

double triangle_step(size_t m, const double *triangle, double *step) {
  for (size_t j = 0; j < m; j++) step[j] = -triangle[j * (m + 1) + m];
  double decrement = vector_dot(m, step, step);
  triangle_solve(m, triangle, step);
  return decrement;
}

// One round of inverse iteration, from the right-hand side of signs that makes the solution grow most.
double triangle_weakest(size_t m, const double *triangle, const double *weight, double *z) {
  vector_fill(m, z, 0);
  for (size_t j = 0; j < m; j++) {
    const double *row = triangle + j * (m + 1) + j;
    z[j] = row[0] == 0 ? 0 : (z[j] + copysign(weight ? weight[j] : 1, z[j])) / row[0];
    vector_add(m - j - 1, z + j + 1, -z[j], row + 1);
  }
  double image = vector_dot(m, z, z), length = 0;
  triangle_solve(m, triangle, z);
  for (size_t j = 0; j < m; j++) length += squared(weight ? weight[j] * z[j] : z[j]);
  if (length == 0) return 1;
  vector_scale(m, z, 1 / sqrt(length));
  return isfinite(length) ? image / length : 0;
}
