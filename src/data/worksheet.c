#include "data/worksheet.h"

#include "data/calendar.h"
#include "data/decimal.h"
#include "data/number.h"
#include "data/size_limits.h"
#include "data/unicode.h"
#include "data/writer.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

// The format's own limits, and the days from its first days to 1970.
enum { LAST_ROW = 1 << 20, LAST_COLUMN = 1 << 14, EPOCH_1900 = 25569, EPOCH_1904 = 24107, FLUSH_SIZE = 1 << 16 };

// Gathers the text of <v> and <t>, but not the readings that <rPh> adds to Japanese.
typedef struct {
  engine *engine;
  buffer text;
  bool inside, phonetic;
} gatherer;

static bool is(const char *name, const char *wanted) { return *name == *wanted && strcmp(name, wanted) == 0; }

static void gather_between(gatherer *g, const char *name, bool opening) {
  if (is(name, "rPh")) g->phonetic = opening;
  g->inside = opening && !g->phonetic && (is(name, "v") || is(name, "t"));
}

static bool gather(void *context, const char *text, size_t size) {
  gatherer *g = context;
  if (g->text.size + size > (size_t)LIMIT_ROW_MEGABYTES << 20)
    return engine_fail(g->engine, "a cell is longer than the limit of %d MB", LIMIT_ROW_MEGABYTES);
  return !g->inside || buffer_append(g->engine, &g->text, text, size);
}

// The character that _x000D_ or its like stands for, or 0.
static uint32_t escaped_character(const char *at, const char *end) {
  char digits[5] = {0};
  if (end - at < 7 || at[0] != '_' || at[1] != 'x' || at[6] != '_') return 0;
  memcpy(digits, at + 2, 4);
  uint32_t code = strspn(digits, "0123456789ABCDEFabcdef") == 4 ? (uint32_t)strtoul(digits, NULL, 16) : 0;
  return code >= 0xD800 && code < 0xE000 ? 0 : code;
}

// Undoes those escapes, and makes every line end a line feed.
static void unescape(buffer *text) {
  size_t kept = 0;
  bool after_return = false;
  for (size_t i = 0; i < text->size;) {
    uint32_t code = escaped_character(text->bytes + i, text->bytes + text->size);
    if (code == 0) text->bytes[kept] = text->bytes[i];
    size_t size = code ? unicode_put(code, text->bytes + kept) : 1;
    char first = text->bytes[kept];
    if (first == '\r') text->bytes[kept] = '\n';
    if (first != '\n' || !after_return) kept += size;
    after_return = first == '\r';
    i += code ? 7 : 1;
  }
  text->size = kept;
}

typedef struct {
  gatherer gatherer;
  shared_strings *strings;
} string_walk;

static bool open_string(void *context, const char *name, const char **attributes) {
  (void)attributes;
  gather_between(context, name, true);
  return true;
}

static bool close_string(void *context, const char *name) {
  string_walk *w = context;
  gatherer *g = &w->gatherer;
  gather_between(g, name, false);
  if (!is(name, "si")) return true;
  unescape(&g->text);
  size_t size = g->text.size, end = w->strings->text.size + size;
  g->text.size = 0;
  return buffer_append(g->engine, &w->strings->text, g->text.bytes, size) &&
         buffer_append(g->engine, &w->strings->ends, &end, sizeof end);
}

bool worksheet_read_strings(engine *e, archive *a, const char *member, shared_strings *strings) {
  string_walk w = {.gatherer.engine = e, .strings = strings};
  bool walked = archive_walk(e, a, member, (xml_handlers){open_string, close_string, gather, &w});
  buffer_free(e, &w.gatherer.text);
  return walked;
}

void worksheet_free_strings(engine *e, shared_strings *strings) {
  buffer_free(e, &strings->text);
  buffer_free(e, &strings->ends);
}

typedef enum { CELL_NUMBER, CELL_SHARED, CELL_BOOLEAN, CELL_ERROR, CELL_TEXT } cell_type;

// The value of a merged range, as it was put out, and the last row that it stands for.
typedef struct {
  buffer text;
  size_t last_row;
} merged_value;

typedef struct {
  gatherer gatherer;
  const archive *archive;
  worksheet *sheet;
  source *output;
  buffer pending;
  size_t row, column;               // of the element being read, from 1
  size_t output_row, output_column; // where the text has got to
  size_t row_cells, style;
  cell_type type;
  bool in_data, has_formula, has_value;
  merged_value *above;                  // by column, up to `merged_width`
  size_t merged_width, merged_last_row; // how far the ranges met so far reach
  size_t next_range;
} sheet_walk;

static bool fail_as_damaged(const sheet_walk *w, const char *detail) {
  return engine_fail(w->gatherer.engine, "it is damaged: near row %zu, %s", w->output_row, detail);
}

static size_t number_of(const char *text, size_t otherwise) { return text ? strtoul(text, NULL, 10) : otherwise; }

// AB12 is in column 28.
static size_t column_of(const char *reference) {
  size_t column = 0;
  for (; (*reference | 32) >= 'a' && (*reference | 32) <= 'z' && column <= LAST_COLUMN; reference++)
    column = column * 26 + (size_t)((*reference | 32) - 'a' + 1);
  return column;
}

static bool open_cell(sheet_walk *w, const char **attributes) {
  const char *reference = xml_attribute(attributes, "r"), *type = xml_attribute(attributes, "t");
  size_t column = reference ? column_of(reference) : w->column + 1;
  if (w->row == 0 || column <= w->column || column > LAST_COLUMN) return fail_as_damaged(w, "a cell is out of place");
  w->column = column;
  w->style = number_of(xml_attribute(attributes, "s"), 0);
  w->type = !type || is(type, "n") ? CELL_NUMBER : is(type, "s") ? CELL_SHARED : CELL_TEXT;
  if (type && is(type, "b")) w->type = CELL_BOOLEAN;
  if (type && is(type, "e")) w->type = CELL_ERROR;
  w->has_formula = w->has_value = false;
  w->gatherer.text.size = 0;
  return true;
}

static size_t row_of(const char *reference) { return number_of(strpbrk(reference, "0123456789"), 0); }

// The reference is like A2:A5.
static bool add_range(sheet_walk *w, const char *reference) {
  const char *end = reference ? strchr(reference, ':') : NULL;
  if (!end) return true;
  merged_range range = {row_of(reference), column_of(reference), row_of(end + 1), column_of(end + 1)};
  w->sheet->counts.merged_across += range.last_column > range.column;
  if (range.last_column != range.column || range.last_row <= range.row) return true;
  w->sheet->counts.merged_down++;
  return w->sheet->fill_merged || buffer_append(w->gatherer.engine, w->sheet->merged, &range, sizeof range);
}

static bool open_element(void *context, const char *name, const char **attributes) {
  sheet_walk *w = context;
  w->in_data |= is(name, "sheetData");
  if (!w->in_data) return !is(name, "mergeCell") || add_range(w, xml_attribute(attributes, "ref"));
  gather_between(&w->gatherer, name, true);
  w->has_formula |= is(name, "f");
  w->has_value |= w->gatherer.inside;
  if (is(name, "c")) return open_cell(w, attributes);
  if (!is(name, "row")) return true;
  size_t row = number_of(xml_attribute(attributes, "r"), w->row + 1);
  if (row <= w->row || row > LAST_ROW) return fail_as_damaged(w, "a row is out of place");
  w->row = row;
  w->column = w->row_cells = 0;
  return true;
}

static bool repeat(sheet_walk *w, char c, size_t count) {
  if (!buffer_reserve(w->gatherer.engine, &w->pending, count)) return false;
  memset(w->pending.bytes + w->pending.size, c, count);
  w->pending.size += count;
  return true;
}

static bool flush(sheet_walk *w) {
  engine *e = w->gatherer.engine;
  size_t size = w->pending.size, total = w->output->size + size;
  w->pending.size = 0;
  if (total >> 20 >= LIMIT_UNPACKED_MEGABYTES ||
      total > LIMIT_FREE_CELLS + LIMIT_CELLS_PER_BYTE * archive_unpacked(w->archive))
    return engine_fail(e, "the sheet is too large or too sparse; save the table alone as CSV");
  return source_append(e, w->output, w->pending.bytes, size);
}

static bool is_blank(char c) { return c == ' ' || c == '\t'; }

// Text goes bare where it can, so that NA means what it does in a text file.
static bool put_text(sheet_walk *w, const char *text, size_t size) {
  engine *e = w->gatherer.engine;
  bool bare = !memchr(text, ',', size) && !memchr(text, '"', size) && !memchr(text, '\n', size);
  for (; bare && size > 0 && is_blank(*text); size--) text++;
  while (bare && size > 0 && is_blank(text[size - 1])) size--;
  double value = NAN;
  if (bare && size > 0) bare = number_read(text, size, (number_style){.mark = '.'}, &value) == NO_NUMBER;
  return bare ? buffer_append(e, &w->pending, text, size) : writer_quote(e, &w->pending, text, size, *text == '\'');
}

static bool put_shared(sheet_walk *w, double index) {
  const shared_strings *strings = w->sheet->strings;
  const size_t *ends = (const size_t *)(const void *)strings->ends.bytes, count = strings->ends.size / sizeof *ends;
  if (!(index >= 0 && index < (double)count)) return fail_as_damaged(w, "a cell's text is missing");
  size_t start = index >= 1 ? ends[(size_t)index - 1] : 0;
  return put_text(w, strings->text.bytes + start, ends[(size_t)index] - start);
}

static bool put_number(sheet_walk *w, double value) {
  char text[CALENDAR_SIZE];
  const worksheet *sheet = w->sheet;
  calendar_kind kind = w->style < sheet->style_count ? (calendar_kind)sheet->style_kinds[w->style] : CALENDAR_NONE;
  // The days from 1900 include a 29 February that never was.
  double origin = sheet->from_1904 ? -EPOCH_1904 : -EPOCH_1900 + (value < 60);
  size_t size = kind ? calendar_format(value * SECONDS_A_DAY, origin * SECONDS_A_DAY, kind, text) : 0;
  if (size == 0) size = decimal_format(value, text);
  return buffer_append(w->gatherer.engine, &w->pending, text, size);
}

static bool put_value(sheet_walk *w) {
  buffer *raw = &w->gatherer.text;
  double value = NAN;
  if (w->type != CELL_TEXT && !decimal_parse(raw->bytes, raw->size, &value)) value = NAN;
  if (w->type == CELL_SHARED) return put_shared(w, value);
  if (w->type == CELL_BOOLEAN && !isnan(value)) return value != 0 ? put_text(w, "TRUE", 4) : put_text(w, "FALSE", 5);
  if (!isnan(value)) return put_number(w, value);
  bool known = number_is_formula_error(raw->bytes, raw->size) || number_is_missing(raw->bytes, raw->size, true);
  if (w->type == CELL_ERROR && !known) return put_text(w, "#VALUE!", 7);
  unescape(raw);
  return put_text(w, raw->bytes, raw->size);
}

static int compare_ranges(const void *one, const void *other) {
  const merged_range *a = one, *b = other;
  if (a->row != b->row) return a->row < b->row ? -1 : 1;
  return (a->column > b->column) - (a->column < b->column);
}

// If a merged range begins at this cell, keeps the text that was put out from `start`.
static bool keep_if_merged(sheet_walk *w, size_t start) {
  const merged_range *ranges = (const merged_range *)(const void *)w->sheet->merged->bytes;
  const merged_range here = {.row = w->row, .column = w->column};
  size_t count = w->sheet->merged->size / sizeof *ranges;
  while (w->next_range < count && compare_ranges(&ranges[w->next_range], &here) < 0) w->next_range++;
  if (w->next_range == count || compare_ranges(&ranges[w->next_range], &here) > 0) return true;
  merged_value *value = &w->above[w->column];
  value->last_row = ranges[w->next_range].last_row;
  value->text.size = 0;
  if (value->last_row > w->merged_last_row) w->merged_last_row = value->last_row;
  if (w->column > w->merged_width) w->merged_width = w->column;
  return buffer_append(w->gatherer.engine, &value->text, w->pending.bytes + start, w->pending.size - start);
}

// Puts out the row ends and separators that lead to this column of the present row.
static bool move_to(sheet_walk *w, size_t column) {
  if (w->row > w->output_row) w->output_column = 1;
  if (column < w->output_column) return fail_as_damaged(w, "a cell is out of place");
  if (w->pending.size >= FLUSH_SIZE && !flush(w)) return false;
  if (!repeat(w, '\r', w->row - w->output_row) || !repeat(w, ',', column - w->output_column)) return false;
  w->output_row = w->row;
  w->output_column = column;
  w->sheet->counts.wide_rows += ++w->row_cells == 2;
  if (column > w->sheet->counts.width) w->sheet->counts.width = column;
  return true;
}

// Puts out the merged values that reach down into this row, left of the column `before`.
static bool fill_merged(sheet_walk *w, size_t before) {
  if (w->row > w->merged_last_row) return true;
  for (size_t column = w->row_cells ? w->output_column + 1 : 1; column < before && column <= w->merged_width;
       column++) {
    const merged_value *value = &w->above[column];
    if (value->last_row < w->row) continue;
    if (!move_to(w, column) || !buffer_append(w->gatherer.engine, &w->pending, value->text.bytes, value->text.size))
      return false;
  }
  return true;
}

static void count_formula(sheet_walk *w) {
  const buffer *text = &w->gatherer.text;
  worksheet_counts *counts = &w->sheet->counts;
  if (text->size == 0 && w->has_value && w->type == CELL_TEXT)
    counts->empty_formulas++;
  else if (text->size == 0)
    counts->uncomputed++;
  else if (text->size == 1 && *text->bytes == '0' && w->type == CELL_NUMBER)
    counts->zero_formulas++;
  else
    counts->computed++;
}

static bool close_cell(sheet_walk *w) {
  if (w->has_formula) count_formula(w);
  if (w->gatherer.text.size == 0 || (w->has_formula && w->sheet->without_formulas)) return true;
  if (!fill_merged(w, w->column) || !move_to(w, w->column)) return false;
  size_t start = w->pending.size;
  if (!put_value(w)) return false;
  w->gatherer.text.size = 0;
  return !w->above || keep_if_merged(w, start);
}

static bool close_element(void *context, const char *name) {
  sheet_walk *w = context;
  if (is(name, "sheetData")) w->in_data = false;
  gather_between(&w->gatherer, name, false);
  if (!w->in_data) return true;
  if (is(name, "row") && w->row_cells > 0) return fill_merged(w, SIZE_MAX);
  return !is(name, "c") || close_cell(w);
}

bool worksheet_convert(engine *e, archive *a, const char *member, worksheet *sheet, source *text) {
  sheet_walk w = {
      .gatherer.engine = e, .archive = a, .sheet = sheet, .output = text, .output_row = 1, .output_column = 1};
  if (!sheet->fill_merged) sheet->merged->size = 0;
  if (sheet->merged->size > 0) {
    qsort(sheet->merged->bytes, sheet->merged->size / sizeof(merged_range), sizeof(merged_range), compare_ranges);
    w.above = engine_allocate(e, LAST_COLUMN + 1, sizeof *w.above);
    if (!w.above) return false;
  }
  bool walked = archive_walk(e, a, member, (xml_handlers){open_element, close_element, gather, &w}) &&
                repeat(&w, '\r', 1) && flush(&w);
  for (size_t column = 1; w.above && column <= w.merged_width; column++) buffer_free(e, &w.above[column].text);
  engine_free(e, w.above);
  buffer_free(e, &w.gatherer.text);
  buffer_free(e, &w.pending);
  return walked;
}
