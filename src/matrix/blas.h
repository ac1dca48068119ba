// What surrounds each use of BLAS and LAPACK.
#ifndef MAYER_MATRIX_BLAS_H
#define MAYER_MATRIX_BLAS_H

#include "matrix/matrix.h"

// Between these, OpenBLAS has its work space and runs on one thread, since its threads would change a result's last
// bits. Nothing may be borrowed between them. blas_enter fails through the workspace.
void blas_enter(matrix_workspace *w);
void blas_leave(void);

#define BLAS_CALL(w, call) (blas_enter(w), (call), blas_leave())

// Leaves the number of threads to OpenBLAS from now on.
void blas_allow_threads(void);

#endif
