// Dense matrices, on BLAS and LAPACK. The caller gives every result its shape and zeroed storage.
// The factorisations take finite entries only, and accept empty shapes.
#ifndef MAYER_MATRIX_H
#define MAYER_MATRIX_H

#include <stdbool.h>
#include <stddef.h>

// LAPACK counts entries in an int.
enum { MATRIX_MAX_ENTRIES = 0x7fffffff };

// Up to this order, plain loops beat a call to LAPACK, and the Cholesky routines need no workspace.
enum { MATRIX_SMALL_ORDER = 24 };

typedef struct {
  size_t rows, columns;
  double *values; // by columns
} matrix;

// Lends uninitialised memory that its owner reclaims. `borrow` does not return where it fails, and `fail` never does.
typedef struct {
  void *(*borrow)(void *owner, size_t count, size_t size);
  void (*fail)(void *owner, const char *message);
  void *owner;
} matrix_workspace;

static inline double *matrix_at(matrix a, size_t row, size_t column) { return a.values + row + column * a.rows; }
static inline size_t matrix_count(matrix a) { return a.rows * a.columns; }
static inline size_t matrix_shorter_side(matrix a) { return a.rows < a.columns ? a.rows : a.columns; }

matrix matrix_borrow(matrix_workspace *w, size_t rows, size_t columns);
matrix matrix_borrow_copy(matrix_workspace *w, matrix a);

bool matrix_is_finite(matrix a);
// Whether a square matrix equals its transpose, up to what rounding explains.
bool matrix_is_symmetric(matrix a);
double matrix_norm(matrix a);
void matrix_set_identity(matrix a);
void matrix_transpose(matrix a, matrix result);
void matrix_multiply(matrix_workspace *w, matrix a, matrix b, matrix result);
void matrix_kronecker(matrix a, matrix b, matrix result);

// Solves a x = b: by least squares if a is tall, and for the shortest x if it is wide.
// False if a is singular to working precision, whatever its units.
bool matrix_solve(matrix_workspace *w, matrix a, matrix b, matrix x);

// The determinant is fraction * 2^exponent, which cannot overflow.
typedef struct {
  double fraction;
  int exponent;
} matrix_determinant_parts;
matrix_determinant_parts matrix_determinant(matrix_workspace *w, matrix a);

// Replaces a symmetric matrix by its lower Cholesky factor. False if it is not positive definite.
bool matrix_cholesky(matrix_workspace *w, matrix a);

// Returns a lower bound on the reciprocal condition of `a` scaled to a unit diagonal, or 0 if `a` is not
// positive definite. Reads the lower triangle, whose entries need not be finite.
double matrix_spd_inverse(matrix_workspace *w, matrix a, matrix inverse);

// The thin factors, with no negative entry on the diagonal of r.
void matrix_qr(matrix_workspace *w, matrix a, matrix q, matrix r);

// a = u diag(values) v', largest value first. u and v are both thin or both square. False if the iteration fails.
bool matrix_svd(matrix_workspace *w, matrix a, matrix u, double *values, matrix v);
bool matrix_singular_values(matrix_workspace *w, matrix a, double *values);

// Replaces a symmetric matrix by its eigenvectors, smallest value first. False if the iteration fails.
bool matrix_symmetric_eigen(matrix_workspace *w, matrix a, double *values);

#endif
