#include "data/record.h"

#include "data/number.h"
#include "data/unicode.h"

#include <string.h>

bool record_load(cursor *c, const dialect *d, const source *s, size_t first, size_t last, char *bytes) {
  *c = (cursor){.dialect = d, .at = bytes, .end = bytes + (last - first)};
  memset(bytes + (last - first), 0, RECORD_PADDING);
  bytes[last - first] = '\n'; // stops every scan
  return source_read(s, first, last - first, bytes);
}

static bool is_blank(char c) { return c == ' ' || c == '\t'; }

static bool is_separator(const dialect *d, char c) { return c == d->separator || (d->separator == ' ' && c == '\t'); }

static bool ends_cell(const dialect *d, char c) { return is_separator(d, c) || record_is_line_end(c); }

static const char *skip_padding(const dialect *d, const char *at) {
  while (*at == ' ' || (*at == '\t' && d->separator != '\t')) at++;
  return at;
}

void record_skip_line(cursor *c) {
  const char *at = c->at;
  while (!record_is_line_end(*at)) at += *at ? strcspn(at, "\r\n") : 1;
  record_close_cell(c, at);
}

// A spreadsheet's #N/A or #DIV/0! is a cell.
static bool is_comment(const dialect *d, const char *at) {
  if (*at != d->comment[0] || !*at || strncmp(at, d->comment, strlen(d->comment)) != 0) return false;
  size_t size = 0;
  while (!ends_cell(d, at[size])) size++;
  return size == 0 || !(number_is_missing(at, size, true) || number_is_formula_error(at, size));
}

// A lone "" is a row, since that is how a table of one column writes an empty cell.
static bool is_empty(const dialect *d, const char *at) {
  bool separated = false, quoted = false;
  for (;; at++) {
    if (d->quote && *at == d->quote && at[1] == d->quote && ends_cell(d, at[2])) {
      quoted = true;
      at++;
    } else if (*at == d->separator) {
      separated = true;
    } else if (!is_blank(*at) && *at != '\x1A') { // which ends a file under DOS
      return record_is_line_end(*at) && (separated || !quoted);
    }
  }
}

static const char *skip_numbering(const char *at) {
  while (is_blank(*at) || number_digit(*at) < 10) at++;
  return at;
}

void record_set_heading(dialect *d, const char *lines) {
  d->heading = lines;
  d->begins_heading[0xEF] = true;
  for (const char *line = lines; *line; line = strchr(line, '\n') + 1) {
    d->begins_heading[(unsigned char)*line] = true;
    if (line == lines || skip_numbering(line) == line) continue;
    for (const char *c = " \t0123456789"; *c; c++) d->begins_heading[(unsigned char)*c] = true;
  }
}

// The header must come again as it was, but a title may be numbered anew. A file joined on brings its byte-order mark.
static bool repeats_heading(const dialect *d, const char *line) {
  if (*line == '\xEF' && strncmp(line, "\xEF\xBB\xBF", 3) == 0) line += 3;
  for (const char *wanted = d->heading; *wanted; wanted = strchr(wanted, '\n') + 1) {
    bool is_title = wanted != d->heading;
    for (const char *at = line;; at++, wanted++) {
      if (is_title) {
        at = skip_numbering(at);
        wanted = skip_numbering(wanted);
      }
      if (*wanted == '\n' && record_is_line_end(*at)) return true;
      if (*wanted != *at) break;
    }
  }
  return false;
}

record_kind record_begin(cursor *c) {
  const dialect *d = c->dialect;
  c->cells = c->position = 0;
  c->in_record = true;
  record_kind kind = is_empty(d, c->at) ? RECORD_EMPTY : RECORD_DATA;
  if (kind == RECORD_DATA && is_comment(d, skip_padding(d, c->at))) kind = RECORD_COMMENT;
  if (kind == RECORD_DATA && d->begins_heading[(unsigned char)*c->at] && repeats_heading(d, c->at))
    kind = RECORD_HEADING;
  if (kind != RECORD_DATA) record_skip_line(c);
  return kind;
}

static cell trimmed(const char *start, const char *stop) {
  while (start < stop && is_blank(*start)) start++;
  while (start < stop && is_blank(stop[-1])) stop--;
  return (cell){.text = start, .size = (size_t)(stop - start)};
}

static cell fail(cursor *c, record_fault fault, const char *at) {
  c->fault = fault;
  c->at = at;
  record_skip_line(c);
  return (cell){.text = at};
}

static void close_cell(cursor *c, const char *at) {
  if (c->dialect->separator == ' ') {
    at = skip_padding(c->dialect, at);
    if (!record_is_line_end(*at)) at--;
  }
  record_close_cell(c, at);
}

static cell next_fixed(cursor *c) {
  const dialect *d = c->dialect;
  const char *start = c->at, *at = start;
  size_t cut = c->cells < d->cut_count ? d->cuts[c->cells] : SIZE_MAX;
  for (; c->position < cut && !record_is_line_end(*at); c->position++) unicode_next(&at, c->end);
  if (d->guessed_cuts && at > start && !is_blank(at[-1]) && !ends_cell(d, *at)) return fail(c, FAULT_MISALIGNED, at);
  if (cut == SIZE_MAX) {
    record_close_cell(c, at);
  } else {
    c->cells++;
    c->at = at;
  }
  return trimmed(start, at);
}

static cell next_bare(cursor *c, const char *start, const char *at) {
  while (!ends_cell(c->dialect, *at)) at++;
  close_cell(c, at);
  return trimmed(start, at);
}

bool record_is_formula(const char *text, size_t size) {
  size_t i = 0;
  while (i < size && text[i] == '\'') i++;
  return i < size && text[i] && strchr("=+-@\t\r", text[i]);
}

// A cell such as "Big" Jim is its own text, quotes and all, provided that they enclose nothing that ends a cell.
static cell next_quoted(cursor *c, const char *open) {
  const dialect *d = c->dialect;
  cell found = {.text = open + 1, .quoted = true};
  const char *at = found.text;
  for (;; at += 2, found.escaped = true) {
    at = memchr(at, d->quote, (size_t)(c->end - at));
    if (!at) return fail(c, FAULT_OPEN_QUOTE, c->end);
    if (at[1] != d->quote) break;
  }
  found.size = (size_t)(at - found.text);
  const char *after = d->separator == ' ' ? at + 1 : skip_padding(d, at + 1);
  if (ends_cell(d, *after)) {
    close_cell(c, after);
    found.escaped |= *found.text == '\'' && record_is_formula(found.text, found.size);
    return found;
  }
  for (const char *inside = found.text; inside < at; inside++)
    if (ends_cell(d, *inside)) return fail(c, FAULT_STRAY_QUOTE, at);
  return next_bare(c, open, at);
}

cell record_next(cursor *c) {
  const dialect *d = c->dialect;
  if (d->cut_count > 0) return next_fixed(c);
  const char *start = skip_padding(d, c->at);
  return d->quote && *start == d->quote ? next_quoted(c, start) : next_bare(c, start, start);
}

void record_survey(cursor *c) {
  size_t size = c->at < c->end ? (size_t)(c->end - c->at) : 0;
  c->is_plain = !memchr(c->at, '\r', size) && !memchr(c->at, c->dialect->quote, size);
}

void record_finish(cursor *c) {
  if (!c->in_record) return;
  const char stops[] = {'\n', '\r', c->dialect->quote, 0};
  const char *stop = c->is_plain ? memchr(c->at, '\n', (size_t)(c->end + 1 - c->at)) : c->at + strcspn(c->at, stops);
  if (record_is_line_end(*stop)) record_close_cell(c, stop);
  while (c->in_record) record_next(c);
}

// Halves doubled quotes, and takes away the apostrophe with which a writer disarms a formula.
static size_t unescape(char *text, size_t size, char quote) {
  size_t kept = 0;
  for (size_t i = *text == '\'' && record_is_formula(text, size); i < size; i++) {
    char c = text[i];
    text[kept++] = c;
    i += c == quote;
  }
  return kept;
}

bool record_decode(engine *e, const dialect *d, cell raw, buffer *text, bool *repaired) {
  bool valid = unicode_is_valid(raw.text, raw.size);
  text->size = 0;
  if (!(valid ? buffer_append(e, text, raw.text, raw.size) : buffer_reserve(e, text, 3 * raw.size))) return false;
  if (!valid) text->size = unicode_repair(raw.text, raw.size, text->bytes);
  if (raw.escaped) text->size = unescape(text->bytes, text->size, d->quote);
  *repaired |= !valid;
  return true;
}
