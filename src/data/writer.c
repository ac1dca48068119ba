#include "data/writer.h"

#include "data/decimal.h"
#include "data/record.h"
#include "data/replacement.h"

#include <errno.h>
#include <math.h>
#include <string.h>

enum { FLUSH_SIZE = 1 << 16 };

bool writer_quote(engine *e, buffer *out, const char *text, size_t size, bool disarm) {
  if (!buffer_reserve(e, out, 2 * size + 3)) return false;
  char *to = out->bytes + out->size;
  *to++ = '"';
  if (disarm && record_is_formula(text, size)) *to++ = '\'';
  for (size_t i = 0; i < size; i++) {
    if (text[i] == '"') *to++ = '"';
    *to++ = text[i];
  }
  *to++ = '"';
  out->size = (size_t)(to - out->bytes);
  return true;
}

static bool put_value(engine *e, buffer *out, const writer_table *table, const writer_column *column, double value) {
  if (isnan(value)) return buffer_append(e, out, table->missing.text, table->missing.size);
  if (column->levels) {
    writer_text level = column->levels[(size_t)value - 1];
    return writer_quote(e, out, level.text, level.size, true);
  }
  if (isinf(value)) return buffer_append(e, out, value < 0 ? "-Inf" : "Inf", value < 0 ? 4 : 3);
  char text[DECIMAL_SIZE + 1];
  size_t size = decimal_format(value, text);
  char *point = memchr(text, '.', size);
  if (point) *point = table->mark;
  // One more zero keeps 1,234 from passing for a thousand.
  bool doubtful =
      point && text + size - point == 4 && !memchr(text, 'e', size) && fabs(value) >= 1 && fabs(value) < 1e3;
  if (doubtful && (table->mark == ',' || table->separator == ';')) text[size++] = '0';
  return buffer_append(e, out, text, size);
}

static bool end_cell(engine *e, buffer *out, const writer_table *table, size_t j) {
  return buffer_append(e, out, j + 1 < table->width ? &table->separator : "\n", 1);
}

static bool flush(engine *e, buffer *out, FILE *file) {
  if (engine_interrupted(e)) return engine_fail(e, "interrupted");
  if (out->size > 0 && fwrite(out->bytes, 1, out->size, file) != out->size)
    return engine_fail(e, "%s", strerror(errno));
  out->size = 0;
  return true;
}

// A row of empty cells would pass for an empty line.
static bool would_be_empty(const writer_table *table, size_t row) {
  for (size_t j = 0; j < table->width; j++)
    if (table->missing.size > 0 || !isnan(table->columns[j].values[row])) return false;
  return true;
}

static bool put_table(engine *e, buffer *out, const writer_table *table, FILE *file) {
  for (size_t j = 0; table->header && j < table->width; j++) {
    writer_text name = table->columns[j].name;
    bool put = table->quote_names ? writer_quote(e, out, name.text, name.size, true)
                                  : buffer_append(e, out, name.text, name.size);
    if (!put || !end_cell(e, out, table, j)) return false;
  }
  for (size_t row = 0; row < table->rows; row++) {
    if (would_be_empty(table, row) && !buffer_append(e, out, "NA", 2)) return false;
    for (size_t j = 0; j < table->width; j++) {
      const writer_column *column = &table->columns[j];
      if (!put_value(e, out, table, column, column->values[row]) || !end_cell(e, out, table, j)) return false;
    }
    if (out->size >= FLUSH_SIZE && !flush(e, out, file)) return false;
  }
  return flush(e, out, file);
}

bool writer_write(engine *e, const writer_table *table, const char *path) {
  replacement target;
  if (!replacement_begin(e, &target, path)) return false;
  buffer out = {0};
  bool complete = put_table(e, &out, table, target.file);
  buffer_free(e, &out);
  return replacement_end(e, &target, complete);
}
