// The command's allocator. Lua frees small blocks by the thousand, which overflows the C library's own caches, so they
// wait here, by size, to be used again.
#include "command.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#ifdef __SANITIZE_ADDRESS__
enum { MOST_WAITING_BYTES = 0 }; // so that the sanitizer sees every free
#else
enum { MOST_WAITING_BYTES = 1 << 17 };
#endif
enum { SIZES = 1024, ALIGNMENT = 16, HUGE_PAGE = 1 << 21, POOL_SIZE = 2 * HUGE_PAGE };

typedef struct waiting_block {
  struct waiting_block *next;
} waiting_block;

static struct {
  waiting_block *first;
  size_t bytes;
} lists[SIZES];

// The first small blocks are cut from huge pages, since faulting in small pages is a good part of a short run.
static char *pool;
static size_t pool_used;

static bool is_in_pool(const void *block) { return pool && (uintptr_t)block - (uintptr_t)pool < POOL_SIZE; }

// So is the C library's heap, from the first large block on. It then grows in long strides, and is slow to shrink.
static void *from_heap(void *block, size_t size) {
#if defined(__GLIBC__) && defined(MADV_HUGEPAGE) && !defined(__SANITIZE_ADDRESS__)
  enum { LARGE_BLOCK = 1 << 18, STRIDE = 8 * HUGE_PAGE };
  static char *advised;
  if (!advised && size >= LARGE_BLOCK) {
    mallopt(M_TOP_PAD, STRIDE), mallopt(M_MMAP_THRESHOLD, STRIDE), mallopt(M_TRIM_THRESHOLD, 4 * STRIDE);
    advised = sbrk(0);
  }
  block = realloc(block, size);
  if (!advised) return block;
  char *end = sbrk(0), *first = advised - (uintptr_t)advised % (uintptr_t)getpagesize();
  if (end > advised) madvise(first, (size_t)(end - first), MADV_HUGEPAGE);
  advised = end;
  return block;
#else
  return realloc(block, size);
#endif
}

static void *cut(size_t size) {
  if (MOST_WAITING_BYTES == 0 || size < sizeof(waiting_block) || size >= SIZES || pool_used + SIZES > POOL_SIZE)
    return from_heap(NULL, size);
  if (!pool) {
    pool = aligned_alloc(HUGE_PAGE, POOL_SIZE);
    if (!pool) return NULL;
#ifdef MADV_HUGEPAGE
    madvise(pool, POOL_SIZE, MADV_HUGEPAGE);
#endif
  }
  void *block = pool + pool_used;
  pool_used += (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
  return block;
}

static void *take(size_t size) {
  waiting_block *block = size < SIZES ? lists[size].first : NULL;
  if (!block) return cut(size);
  lists[size].first = block->next;
  lists[size].bytes -= size;
  return block;
}

static void give_back(void *block, size_t size) {
  bool has_room = size >= sizeof(waiting_block) && size < SIZES && lists[size].bytes + size <= MOST_WAITING_BYTES;
  if (!has_room && !is_in_pool(block)) {
    free(block);
    return;
  }
  *(waiting_block *)block = (waiting_block){lists[size].first};
  lists[size].first = block;
  lists[size].bytes += size;
}

void *command_allocate(void *unused, void *block, size_t old_size, size_t new_size) {
  (void)unused;
  if (!block) return new_size > 0 ? take(new_size) : NULL;
  if (old_size >= SIZES && new_size >= SIZES) return from_heap(block, new_size);
  void *moved = new_size > 0 ? take(new_size) : NULL;
  if (moved) memcpy(moved, block, old_size < new_size ? old_size : new_size);
  if (moved || new_size == 0) give_back(block, old_size);
  return moved;
}
