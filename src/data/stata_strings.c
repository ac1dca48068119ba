#include "data/stata_strings.h"

#include <stdlib.h>
#include <string.h>

#define LENGTH(text) (sizeof(text) - 1)

enum { HEADER_SIZE = 1024, MAP_SIZE = 14 * 8, BLOCK_SIZE = 1 << 18, REFERENCE_SIZE = 8 };
enum { MAP_DATA = 9, MAP_STRINGS = 10, MAP_VALUE_LABELS = 11 };
enum { TYPE_LONG_STRING = 32768, TYPE_DOUBLE = 65526, TYPE_BYTE = 65530, CONTENT_TEXT = 130 };

static uint64_t integer_at(const stata_strings *strings, const char *bytes, size_t size) {
  uint64_t value = 0;
  for (size_t i = 0; i < size; i++) value = value << 8 | (unsigned char)bytes[strings->big_endian ? i : size - 1 - i];
  return value;
}

stata_strings stata_strings_find(const source *s) {
  static const char opening[] = "<stata_dta><header><release>", before_map[] = "</header><map>";
  const stata_strings none = {0};
  char header[HEADER_SIZE + MAP_SIZE] = {0}, tag[LENGTH("<strls>GSO")];
  if (!source_read(s, 0, s->size < sizeof header ? s->size : sizeof header, header)) return none;
  if (memcmp(header, opening, LENGTH(opening)) != 0) return none;
  stata_strings found = {.big_endian = header[LENGTH(opening) + LENGTH("118</release><byteorder>")] == 'M'};
  for (size_t i = 0; i < 3; i++) found.release = found.release * 10 + (header[LENGTH(opening) + i] - '0');
  size_t map = LENGTH(before_map);
  while (map < HEADER_SIZE && memcmp(header + map - LENGTH(before_map), before_map, LENGTH(before_map)) != 0) map++;
  size_t data = integer_at(&found, header + map + (size_t)8 * MAP_DATA, 8);
  size_t first = integer_at(&found, header + map + (size_t)8 * MAP_STRINGS, 8);
  size_t last = integer_at(&found, header + map + (size_t)8 * MAP_VALUE_LABELS, 8);
  if (data >= first || first >= last || last > s->size || last - first < LENGTH("<strls>GSO</strls>")) return none;
  if (!source_read(s, first, sizeof tag, tag) || memcmp(tag, "<strls>GSO", sizeof tag) != 0) return none;
  found.types = map + MAP_SIZE + LENGTH("</map><variable_types>");
  found.data = data + LENGTH("<data>");
  found.first = first + LENGTH("<strls>");
  found.last = last - LENGTH("</strls>");
  return found;
}

void stata_strings_hide(const stata_strings *strings, size_t offset, size_t size, char *bytes) {
  static const char closing[] = "</strls>";
  if (strings->first == 0) return;
  for (size_t i = 0, at = strings->first; i < LENGTH(closing); i++, at++)
    if (at >= offset && at - offset < size) bytes[at - offset] = closing[i];
}

// A string is known by the cell in which it first occurs.
typedef struct {
  uint64_t row, column;
  const char *text;
} entry;

typedef struct {
  size_t column, offset; // within a row
} long_column;

typedef struct {
  engine *engine;
  const source *source;
  const stata_strings *strings;
  stata_string_handler *handler;
  void *context;
  buffer section, entries, long_columns, block;
  size_t rows, row_size;
  bool dangling; // some cell refers to no string
} reading;

static bool fail_as_damaged(const reading *r) {
  return engine_fail(r->engine, "it is damaged or cut short: its long strings do not match its rows");
}

static bool load(const reading *r, size_t offset, size_t size, buffer *into) {
  if (offset > r->source->size || size > r->source->size - offset) return fail_as_damaged(r);
  if (!buffer_reserve(r->engine, into, size)) return false;
  return source_read(r->source, offset, size, into->bytes) || source_fail_to_read(r->engine);
}

static int compare_entries(const void *one, const void *other) {
  const entry *a = one, *b = other;
  if (a->row != b->row) return a->row < b->row ? -1 : 1;
  return (a->column > b->column) - (a->column < b->column);
}

// Each string is "GSO", its column and row, a byte for text or binary data, its size, and its bytes.
static bool list_entries(reading *r) {
  const stata_strings *strings = r->strings;
  size_t size = strings->last - strings->first, row_bytes = strings->release == 117 ? 4 : 8, head = 12 + row_bytes;
  if (!load(r, strings->first, size, &r->section)) return false;
  for (const char *at = r->section.bytes, *end = at + size; at < end;) {
    if ((size_t)(end - at) < head || memcmp(at, "GSO", 3) != 0) return fail_as_damaged(r);
    entry added = {.column = integer_at(strings, at + 3, 4), .row = integer_at(strings, at + 7, row_bytes)};
    bool is_text = (unsigned char)at[head - 5] == CONTENT_TEXT;
    size_t length = integer_at(strings, at + head - 4, 4);
    at += head;
    if (length > (size_t)(end - at) || (is_text && length > 0 && at[length - 1] != 0)) return fail_as_damaged(r);
    if (is_text) added.text = length > 0 ? at : "";
    if (!buffer_append(r->engine, &r->entries, &added, sizeof added)) return false;
    at += length;
  }
  qsort(r->entries.bytes, r->entries.size / sizeof(entry), sizeof(entry), compare_entries);
  return true;
}

static bool list_long_columns(reading *r, size_t columns) {
  static const size_t number_sizes[] = {8, 4, 4, 2, 1};
  if (!load(r, r->strings->types, 2 * columns, &r->block)) return false;
  for (size_t j = 0; j < columns; j++) {
    size_t type = integer_at(r->strings, r->block.bytes + 2 * j, 2);
    if (type == TYPE_LONG_STRING) {
      if (!buffer_append(r->engine, &r->long_columns, &(long_column){j, r->row_size}, sizeof(long_column)))
        return false;
      r->row_size += REFERENCE_SIZE;
    } else {
      r->row_size += type >= TYPE_DOUBLE && type <= TYPE_BYTE ? number_sizes[type - TYPE_DOUBLE] : type;
    }
  }
  return true;
}

static bool resolve_row(reading *r, size_t row, const char *bytes, size_t column_bytes) {
  const long_column *columns = (const long_column *)(const void *)r->long_columns.bytes;
  for (size_t j = 0; j < r->long_columns.size / sizeof *columns; j++) {
    const char *reference = bytes + columns[j].offset;
    entry key = {.column = integer_at(r->strings, reference, column_bytes),
                 .row = integer_at(r->strings, reference + column_bytes, REFERENCE_SIZE - column_bytes)};
    if (key.column == 0 && key.row == 0) continue;
    const entry *found = bsearch(&key, r->entries.bytes, r->entries.size / sizeof key, sizeof key, compare_entries);
    r->dangling |= !found;
    if (found && !r->handler(r->context, row, columns[j].column, found->text)) return false;
  }
  return true;
}

// A reference is a column in its first `column_bytes`, and a row in the rest.
static bool resolve(reading *r, size_t column_bytes) {
  size_t block_rows = BLOCK_SIZE / (r->row_size + 1) + 1;
  r->dangling = false;
  for (size_t first = 0; first < r->rows && !r->dangling; first += block_rows) {
    size_t count = r->rows - first < block_rows ? r->rows - first : block_rows;
    if (engine_interrupted(r->engine)) return engine_fail(r->engine, "interrupted");
    if (!load(r, r->strings->data + first * r->row_size, count * r->row_size, &r->block)) return false;
    for (size_t i = 0; i < count && !r->dangling; i++)
      if (!resolve_row(r, first + i, r->block.bytes + i * r->row_size, column_bytes)) return false;
  }
  return true;
}

bool stata_strings_read(engine *e, const source *s, const stata_strings *strings, size_t rows, size_t columns,
                        stata_string_handler *handler, void *context) {
  if (strings->first == 0) return true;
  reading r = {.engine = e, .source = s, .strings = strings, .handler = handler, .context = context, .rows = rows};
  size_t column_bytes = strings->release == 117 ? 4 : strings->release == 118 ? 2 : 3;
  bool fine = list_entries(&r) && list_long_columns(&r, columns) && resolve(&r, column_bytes);
  // ReadStat, and so R's haven, writes release 119 with the references of 118.
  if (fine && r.dangling && column_bytes == 3) fine = resolve(&r, 2);
  buffer_free(e, &r.section);
  buffer_free(e, &r.entries);
  buffer_free(e, &r.long_columns);
  buffer_free(e, &r.block);
  return fine && (!r.dangling || fail_as_damaged(&r));
}
