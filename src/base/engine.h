// What the engine borrows from its host: memory, threads, a way to be stopped, and room for one message.
#ifndef MAYER_ENGINE_H
#define MAYER_ENGINE_H

#include <stdbool.h>
#include <stddef.h>

enum { ENGINE_MESSAGE_SIZE = 1024, ENGINE_MAX_THREADS = 256 };

typedef struct engine {
  // Has the contract of lua_Alloc. Only the thread that entered the engine may allocate.
  void *(*reallocate)(void *owner, void *block, size_t old_size, size_t new_size);
  void *owner;
  int threads;
  // Optional, and safe to call from any thread. Long work polls it, and gives up once it is true.
  bool (*interrupted)(void *watcher);
  void *watcher;
  struct ranks *ranks; // NULL unless several processes share the run
  bool callee_failed;  // an outside function has ended a pass, and the message says why
  char message[ENGINE_MESSAGE_SIZE];
} engine;

// Lets the child of a fork start threads of its own. Call it before any parallel work.
void engine_watch_forks(void);

// The number of cores, capped by MAYER_THREADS.
int engine_default_threads(void);

// These return NULL, with a message, where memory runs out or the size overflows. engine_allocate zeroes its
// block. engine_resize does not, takes NULL for a new block, and keeps the old block on failure.
void *engine_allocate(engine *e, size_t count, size_t size);
void *engine_resize(engine *e, void *block, size_t count, size_t size);
void engine_free(engine *e, void *block);

// Stores the message and returns false.
bool engine_fail(engine *e, const char *format, ...) __attribute__((format(printf, 2, 3)));

// For an outside function that a pass calls, on any thread: stores the first such message, and returns false.
bool engine_fail_in_callee(engine *e, const char *message);

static inline bool engine_interrupted(const engine *e) { return e->interrupted && e->interrupted(e->watcher); }

#endif
