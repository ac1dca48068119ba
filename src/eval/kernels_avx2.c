// Kernels for AVX2 with FMA.
#include "kernels.h"

#ifdef MAYER_X86_KERNELS
#include <immintrin.h>
#include <sleef.h>

#define KERNEL_SET kernels_avx2
#define KERNEL_NAME "avx2"
#define LANES 4
#define MULTIPLY_ADD _mm256_fmadd_pd
#define ANY_NAN(a, b) _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_UNORD_Q))
#define ALL(m) (_mm256_movemask_pd((__m256d)(m)) == 0xF)
#define VECTOR_MATH(name) Sleef_##name##d4_u10avx2
#include "kernels_body.h"
#endif
