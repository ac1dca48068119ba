// The sizes past which a reader refuses a file. docs/data.md states them.
#ifndef MAYER_DATA_SIZE_LIMITS_H
#define MAYER_DATA_SIZE_LIMITS_H

enum {
  LIMIT_COLUMNS = 100000,
  LIMIT_ROW_MEGABYTES = 32, // and so a cell's
  LIMIT_UNPACKED_MEGABYTES = 2048,
  LIMIT_GZIP_RATIO = 100, // a gzip file may unpack to more, up to this many times its size
  // A file may stand for this many cells, and for so many more with each of its bytes.
  LIMIT_FREE_CELLS = 1 << 22,
  LIMIT_CELLS_PER_BYTE = 64,
};

#endif
