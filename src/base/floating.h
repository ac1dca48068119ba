// The engine computes with infinities and NaNs, rounds to nearest and keeps subnormal numbers, whatever its host does.
#ifndef MAYER_FLOATING_H
#define MAYER_FLOATING_H

#include <fenv.h>
#include <stdbool.h>

static inline bool floating_is_default(void) {
#ifdef __GLIBC__
  if (fegetexcept() > 0) return false;
#endif
  return fegetround() == FE_TONEAREST;
}

// Gives this thread the default floating-point environment, and returns the one that it had.
static inline fenv_t floating_enter(void) {
  fenv_t before;
  fegetenv(&before);
  fesetenv(FE_DFL_ENV);
  return before;
}

static inline void floating_leave(const fenv_t *before) { fesetenv(before); }

// The default environment until the end of the block. Parallel work needs it, as the threads may be the host's own.
#define FLOATING_DEFAULTS_IN_BLOCK                                                                                     \
  __attribute__((cleanup(floating_leave), unused)) const fenv_t floating_before = floating_enter()

#endif
