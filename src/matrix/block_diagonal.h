// Block diagonal matrices. One with blocks of order k is stored as the k x (k * blocks) matrix of them side by side.
#ifndef MAYER_BLOCK_DIAGONAL_H
#define MAYER_BLOCK_DIAGONAL_H

#include "matrix.h"

typedef enum { BLOCK_DEFINITE, BLOCK_SINGULAR, BLOCK_INDEFINITE } block_kind;

// Inverts one symmetric block plus the diagonal `added`, in which an infinite entry takes its row and column out.
// Where a pivot is no more than `tolerance` times its diagonal entry, the inverse is left zero.
block_kind block_invert(matrix block, const double *added, double tolerance, matrix inverse);

// result = a * blocks
void block_diagonal_multiply(matrix a, matrix blocks, matrix result);

// The blocks along the diagonal of a'b.
void block_diagonal_of_product(matrix a, matrix b, matrix blocks);

#endif
