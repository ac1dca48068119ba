#include "data/gzip.h"

#ifndef MAYER_ZLIB_LIBRARY

bool gzip_unpack(engine *e, source *s) {
  (void)s;
  return engine_fail(e, "it is compressed, and this build of Mayer unpacks nothing; unpack it, or install zlib "
                        "(zlib1g-dev) and build Mayer again");
}

#else

#include "data/library.h"
#include "data/size_limits.h"

#include <zlib.h>

#define ZLIB_FUNCTIONS(X) X(inflateInit2_) X(inflate) X(inflateReset) X(inflateEnd)

enum { BLOCK_SIZE = 1 << 16, GZIP_ONLY = 16 };

typedef struct {
  struct {
    ZLIB_FUNCTIONS(LIBRARY_FIELD)
  } call;
  z_stream stream;
  Bytef input[BLOCK_SIZE], output[BLOCK_SIZE];
} unpacker;

static voidpf allocate(voidpf e, uInt count, uInt size) { return engine_allocate(e, count, size); }

static void release(voidpf e, voidpf block) { engine_free(e, block); }

static bool fail_as_damaged(engine *e, const char *detail) {
  return engine_fail(e, "it is compressed with gzip, but damaged or cut short (%s)", detail);
}

// Unpacks the block of input. `*between` says whether a member has just ended, after which zeros are padding.
static bool unpack_block(engine *e, unpacker *u, source *unpacked, bool *between) {
  z_stream *z = &u->stream;
  do {
    for (; *between && z->avail_in > 0 && *z->next_in == 0; z->avail_in--) z->next_in++;
    if (*between && z->avail_in == 0) return true;
    z->next_out = u->output;
    z->avail_out = BLOCK_SIZE;
    int status = u->call.inflate(z, Z_NO_FLUSH);
    if (status == Z_MEM_ERROR) return false;
    if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR)
      return fail_as_damaged(e, z->msg ? z->msg : "its data are not valid");
    size_t size = BLOCK_SIZE - z->avail_out;
    if (size > 0 && !source_append(e, unpacked, (const char *)u->output, size)) return false;
    *between = status == Z_STREAM_END;
    if (*between) u->call.inflateReset(z);
  } while (z->avail_in > 0 || z->avail_out == 0);
  return true;
}

static bool unpack(engine *e, unpacker *u, const source *s, source *unpacked) {
  bool between = false;
  for (size_t offset = 0; offset < s->size; offset += BLOCK_SIZE) {
    size_t size = s->size - offset < BLOCK_SIZE ? s->size - offset : BLOCK_SIZE;
    if (engine_interrupted(e) || !source_read(s, offset, size, (char *)u->input)) return source_fail_to_read(e);
    u->stream.next_in = u->input;
    u->stream.avail_in = (uInt)size;
    if (!unpack_block(e, u, unpacked, &between)) return false;
    if (unpacked->size >> 20 >= LIMIT_UNPACKED_MEGABYTES && unpacked->size / LIMIT_GZIP_RATIO > s->size)
      return engine_fail(e, "it unpacks to more than %d MB, and %d times its size; unpack it first",
                         LIMIT_UNPACKED_MEGABYTES, LIMIT_GZIP_RATIO);
  }
  return between || fail_as_damaged(e, "its end is missing");
}

static bool start(engine *e, unpacker *u) {
  static const char *const names[] = {ZLIB_FUNCTIONS(LIBRARY_NAME) NULL};
  if (!library_load(e, MAYER_ZLIB_LIBRARY, "zlib (zlib1g)", names, &u->call)) return false;
  u->stream = (z_stream){.zalloc = allocate, .zfree = release, .opaque = e};
  int status = u->call.inflateInit2_(&u->stream, MAX_WBITS + GZIP_ONLY, ZLIB_VERSION, (int)sizeof u->stream);
  return status == Z_OK || (status != Z_MEM_ERROR && engine_fail(e, "zlib is not of the version that Mayer needs"));
}

bool gzip_unpack(engine *e, source *s) {
  unpacker *u = engine_allocate(e, 1, sizeof *u);
  source unpacked = {.memory_only = s->memory_only};
  bool started = u && start(e, u), whole = started && unpack(e, u, s, &unpacked);
  if (started) u->call.inflateEnd(&u->stream);
  engine_free(e, u);
  source_close(e, s);
  *s = unpacked;
  return whole;
}

#endif
