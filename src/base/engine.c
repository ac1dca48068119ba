#include "base/engine.h"

#include <omp.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__
#error "Mayer marks missing values by NaN, so it cannot be compiled with -ffast-math or -ffinite-math-only"
#endif

// The host's allocator wants each block's size back.
typedef union {
  size_t bytes;
  long double alignment;
} block_header;

// In a child, GCC's OpenMP would wait for the parent's idle threads. So they end before the fork, and each process
// starts new ones when it needs them. LLVM's OpenMP sees to this itself.
static void end_idle_threads(void) {
#ifndef KMP_VERSION_MAJOR
  omp_pause_resource_all(omp_pause_soft);
#endif
}

static void watch_forks(void) { pthread_atfork(end_idle_threads, NULL, NULL); }

void engine_watch_forks(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, watch_forks);
}

int engine_default_threads(void) {
  long threads = omp_get_num_procs();
  const char *setting = getenv("MAYER_THREADS");
  long cap = setting ? strtol(setting, NULL, 10) : 0;
  if (cap >= 1 && cap < threads) threads = cap;
  return threads < ENGINE_MAX_THREADS ? (int)threads : ENGINE_MAX_THREADS;
}

void *engine_resize(engine *e, void *block, size_t count, size_t size) {
  block_header *old = block ? (block_header *)block - 1 : NULL, *resized = NULL;
  size_t bytes = count * size + sizeof(block_header);
  if (size == 0 || count <= PTRDIFF_MAX / 2 / size) resized = e->reallocate(e->owner, old, old ? old->bytes : 0, bytes);
  if (!resized) {
    engine_fail(e, "not enough memory");
    return NULL;
  }
  resized->bytes = bytes;
  return resized + 1;
}

void *engine_allocate(engine *e, size_t count, size_t size) {
  void *block = engine_resize(e, NULL, count, size);
  return block ? memset(block, 0, count * size) : NULL;
}

void engine_free(engine *e, void *block) {
  if (!block) return;
  block_header *header = (block_header *)block - 1;
  e->reallocate(e->owner, header, header->bytes, 0);
}

bool engine_fail(engine *e, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(e->message, sizeof e->message, format, arguments);
  va_end(arguments);
  return false;
}

bool engine_fail_in_callee(engine *e, const char *message) {
  static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
  pthread_mutex_lock(&lock);
  if (!e->callee_failed) engine_fail(e, "%s", message);
  e->callee_failed = true;
  pthread_mutex_unlock(&lock);
  return false;
}
