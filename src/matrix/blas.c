#include "matrix/blas.h"

#include "matrix/fortran.h"

#include <pthread.h>
#include <sys/mman.h>

// Absent from other BLAS libraries.
int openblas_get_num_threads(void) __attribute__((weak));
void openblas_set_num_threads(int count) __attribute__((weak));

// OpenBLAS maps a buffer of up to 128 MiB for each call in progress, and keeps it. If refused, it retries for ever.
static const size_t buffer_bytes = (size_t)129 << 20;

// OpenBLAS has one setting for the process, so all states share this.
static struct {
  pthread_mutex_t lock;
  pthread_cond_t idle;
  size_t calls; // in progress
  int host_threads;
  bool has_buffer, allows_threads;
} blas = {.lock = PTHREAD_MUTEX_INITIALIZER, .idle = PTHREAD_COND_INITIALIZER};

static bool has_room(size_t buffers) {
  size_t bytes = buffers * buffer_bytes;
  void *room = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  return room != MAP_FAILED && munmap(room, bytes) == 0;
}

static bool claim_buffer(void) {
  if (!has_room(1)) return false;
  int one = 1, pivot = 0, info = 0;
  double entry = 1;
  dgetrf_(&one, &one, &entry, &one, &pivot, &info);
  return true;
}

static void lock(void) { pthread_mutex_lock(&blas.lock); }
static void unlock(void) { pthread_mutex_unlock(&blas.lock); }

static void restore_threads(void) {
  if (blas.host_threads > 1) openblas_set_num_threads(blas.host_threads);
}

// The calls of the parent's other threads never end in a child, and keep their buffers.
static void reset_in_child(void) {
  if (blas.calls > 0) blas.has_buffer = false;
  blas.calls = 0;
  pthread_cond_init(&blas.idle, NULL);
  unlock();
}

static void watch_forks(void) { pthread_atfork(lock, unlock, reset_in_child); }

void blas_enter(matrix_workspace *w) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  if (!openblas_get_num_threads) return;
  pthread_once(&once, watch_forks);
  lock();
  // Without room for a buffer each, the calls take turns.
  while (blas.calls > 0 && !has_room(blas.calls)) pthread_cond_wait(&blas.idle, &blas.lock);
  if (!blas.has_buffer) blas.has_buffer = claim_buffer();
  bool ready = blas.has_buffer;
  if (ready && blas.calls++ == 0) {
    blas.host_threads = blas.allows_threads ? 0 : openblas_get_num_threads();
    if (blas.host_threads > 1) openblas_set_num_threads(1);
  }
  unlock();
  if (!ready) w->fail(w->owner, "OpenBLAS needs 128 MiB of address space (see ulimit -v): not enough memory");
}

void blas_leave(void) {
  if (!openblas_get_num_threads) return;
  lock();
  if (--blas.calls == 0) {
    restore_threads();
    pthread_cond_broadcast(&blas.idle);
  }
  unlock();
}

void blas_allow_threads(void) { blas.allows_threads = true; }
