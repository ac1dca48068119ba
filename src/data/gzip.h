// Files that gzip has compressed, through zlib.
#ifndef MAYER_DATA_GZIP_H
#define MAYER_DATA_GZIP_H

#include "data/source.h"

// Replaces the bytes with what they unpack to. Members that follow one another, as bgzip writes them, are joined.
bool gzip_unpack(engine *e, source *s);

#endif
