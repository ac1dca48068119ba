// BLAS runs on one thread in the command: the engine shares out the rows itself, and idle BLAS threads take long to
// start, spin against the engine's, and would let the number of cores change a result's last bits.
#include "matrix/blas.h"
#include "command.h"

#include <stdlib.h>

static const char setting[] = "OPENBLAS_NUM_THREADS";
static bool chosen_by_user;

// Absent from other BLAS libraries.
void openblas_set_num_threads(int count) __attribute__((weak));

// An OpenBLAS that is linked in starts after this, and then makes no threads at all.
__attribute__((constructor(101))) static void before_blas(void) {
  chosen_by_user = getenv(setting) != NULL;
  setenv(setting, "1", false);
}

void command_limit_blas(void) {
  if (chosen_by_user) {
    blas_allow_threads();
    return;
  }
  unsetenv(setting);
  if (openblas_set_num_threads) openblas_set_num_threads(1);
}

// Fortran's `a // b`, padded with spaces. A linked-in LAPACK wants nothing else of the Fortran runtime, which then
// need not be loaded.
void _gfortran_concat_string(size_t size, char *joined, size_t a_size, const char *a, size_t b_size, const char *b) {
  for (size_t i = 0; i < size; i++) joined[i] = i < a_size ? a[i] : i - a_size < b_size ? b[i - a_size] : (char)' ';
}
