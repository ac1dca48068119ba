// Stata's long strings (strL), which lie after the data and are referred to from it. ReadStat 1.1 loses those of
// release 119 and refuses more than 1.6 million, so they are hidden from it and read here.
#ifndef MAYER_DATA_STATA_STRINGS_H
#define MAYER_DATA_STATA_STRINGS_H

#include "data/source.h"

#include <stdint.h>

// Where a file's sections have their contents. All zeros is a file without long strings.
typedef struct {
  size_t types, data, first, last;
  int release;
  bool big_endian;
} stata_strings;

stata_strings stata_strings_find(const source *s);

// Changes the bytes that were read from `offset`, so that the section of long strings seems empty.
void stata_strings_hide(const stata_strings *strings, size_t offset, size_t size, char *bytes);

// Takes a cell's string, which is NULL if it is binary data. Returns false with a message to stop.
typedef bool stata_string_handler(void *context, size_t row, size_t column, const char *text);

// Calls the handler for each cell that refers to a long string; maybe twice, and then the later call holds.
bool stata_strings_read(engine *e, const source *s, const stata_strings *strings, size_t rows, size_t columns,
                        stata_string_handler *handler, void *context);

#endif
