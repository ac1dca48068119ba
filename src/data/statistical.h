// The files of Stata, SPSS and SAS, through ReadStat.
#ifndef MAYER_DATA_STATISTICAL_H
#define MAYER_DATA_STATISTICAL_H

#include "data/dictionary.h"
#include "data/source.h"

typedef enum { FORMAT_STATA, FORMAT_SPSS, FORMAT_POR, FORMAT_SAS, FORMAT_XPORT, FORMAT_SAS_CATALOG } statistical_format;

// Strings are codes in the file's `words`, where 0 is none.
typedef struct {
  size_t name, label, format, label_set;
  bool text;
  buffer values; // doubles: NaN is missing, and text is a code in `levels`
  dictionary levels;
  size_t declared_missing; // the values that the file declares to mean "missing", such as 99 or .a
  bool binary;             // some values were binary data, and are missing
} statistical_variable;

typedef struct {
  size_t set, label, text; // the value is `text`, or else `number`
  double number;
} statistical_label;

// All zeros before reading.
typedef struct {
  buffer variables, labels; // of the types above
  dictionary words;
  size_t rows;
  bool repaired; // some text was not valid in its encoding
} statistical_file;

// `encoding` may be NULL for the file's own. Free the result even after a failure.
bool statistical_read(engine *e, const source *s, statistical_format format, const char *encoding,
                      statistical_file *file);
void statistical_free(engine *e, statistical_file *file);

static inline statistical_variable *statistical_variables(const statistical_file *file, size_t *count) {
  *count = file->variables.size / sizeof(statistical_variable);
  return (statistical_variable *)(void *)file->variables.bytes;
}

#endif
