// Kernels for AVX-512.
#include "kernels.h"

#ifdef MAYER_X86_KERNELS
#include <immintrin.h>
#include <sleef.h>

#define KERNEL_SET kernels_avx512
#define KERNEL_NAME "avx512"
#define LANES 8
#define MULTIPLY_ADD _mm512_fmadd_pd
#define ANY_NAN(a, b) _mm512_cmp_pd_mask(a, b, _CMP_UNORD_Q)
#define ALL(m) (_mm512_test_epi64_mask((__m512i)(m), (__m512i)(m)) == 0xFF)
#define VECTOR_MATH(name) Sleef_##name##d8_u10avx512f
#include "kernels_body.h"
#endif
