// The pass that reads each cell as a number, gathers the evidence on each column, and checks the rows' widths.
#include "data/delimited.h"

#include "base/floating.h"
#include "base/team.h"
#include "data/summary.h"

#include <math.h>
#include <omp.h>

// A thread keeps this beside the evidence.
static const evidence NOT_FINITE = 1U << 31;

static bool is_missing(const delimited *table, cell raw, evidence *seen) {
  if (table->missing_words) return raw.size == 0 || dictionary_find(table->missing_words, raw.text, raw.size);
  if (!number_is_formula_error(raw.text, raw.size)) return number_is_missing(raw.text, raw.size, false);
  *seen = FORMULA_ERROR;
  return true;
}

static evidence declared_type(const dialect *d, cell raw) {
  return raw.quoted && (d->typed || !memchr(raw.text, d->separator, raw.size)) ? AS_TEXT : 0;
}

evidence delimited_judge(const delimited *table, cell raw, number_style style, double *value) {
  evidence seen = 0;
  *value = NAN;
  if (is_missing(table, raw, &seen)) return seen;
  if (table->dialect.typed && !raw.quoted) {
    // A sheet's own number says nothing of the mark that its text cells use.
    seen = number_read(raw.text, raw.size, (number_style){'.', style.percent_points}, value);
    if (!isnan(*value)) return (seen & ~(evidence)(NOT_WITH_COMMA | DOUBTFUL_POINT)) | AS_NUMBER;
  }
  seen = number_read(raw.text, raw.size, style, value);
  return seen == 0 || seen == NO_NUMBER ? seen : seen | declared_type(&table->dialect, raw);
}

static evidence read_cell(const delimited *table, cell raw, number_style style, double *value) {
  evidence seen = 0;
  if (!table->dialect.typed && number_read_plain(raw.text, style.mark, value, &seen) == raw.text + raw.size)
    seen |= declared_type(&table->dialect, raw);
  else
    seen = delimited_judge(table, raw, style, value);
  for (size_t i = 0; i < table->missing_number_count; i++)
    if (*value == table->missing_numbers[i]) *value = NAN;
  return seen;
}

// Empty cells after the last column do no harm.
static void check_surplus(cursor *c, chunk *part) {
  while (c->in_record)
    if (record_next(c).size > 0) part->fault_cells = c->cells;
  if (part->fault_cells > 0 && !c->fault) c->fault = FAULT_MANY_CELLS;
}

// Reads plain numbers for as long as each fills its cell, without splitting the cells first.
static inline void read_plain_run(cursor *c, const field *fields, size_t width, size_t row, evidence *seen) {
  const char separator = c->dialect->separator, *at = c->at;
  size_t j = c->cells;
  for (; j < width && fields[j].values && fields[j].style.mark != separator; j++) {
    evidence found = 0;
    const char *stop = number_read_plain(at, fields[j].style.mark, &fields[j].values[row], &found);
    if (!stop || (*stop != separator && !record_is_line_end(*stop))) break;
    seen[j] |= found;
    if (*stop != separator) {
      c->cells = j;
      record_close_cell(c, stop);
      return;
    }
    at = stop + 1;
  }
  c->cells = j;
  c->at = at;
}

static void read_chunk(const delimited *table, chunk *part, const field *fields, evidence *seen, char *bytes) {
  cursor c;
  if (!record_load(&c, &table->dialect, table->source, part->first, part->last, bytes)) c.fault = FAULT_UNREADABLE;
  bool plain = table->dialect.separator != ' ' && !table->dialect.typed && !table->missing_words;
  part->short_rows = (tally){0};
  for (size_t begun = 0; delimited_next_row(&c, part, &begun);) {
    size_t row = part->first_row + begun - 1;
    while (c.in_record && c.cells < table->width) {
      if (plain) read_plain_run(&c, fields, table->width, row, seen);
      size_t j = c.cells;
      if (!c.in_record || j == table->width) break;
      cell raw = record_next(&c);
      if (fields[j].values && (seen[j] & NO_NUMBER) != NO_NUMBER)
        seen[j] |= read_cell(table, raw, fields[j].style, &fields[j].values[row]);
    }
    if (c.cells < table->width) tally_add(&part->short_rows, (tally){1, part->fault_offset});
    for (size_t j = c.cells; j < table->width; j++)
      if (fields[j].values) fields[j].values[row] = NAN;
    check_surplus(&c, part);
  }
  for (size_t j = 0; j < table->width && !part->fault; j++) {
    if (!fields[j].values || (seen[j] & NO_NUMBER) == NO_NUMBER) continue;
    if (summary_first_not_finite(fields[j].values + part->first_row, part->rows) < part->rows) seen[j] |= NOT_FINITE;
  }
}

bool delimited_read_numbers(engine *e, delimited *table, field *fields) {
  // Each thread has its evidence, then its text, which keeps threads off each other's cache lines.
  size_t slots = table->width + (table->largest_chunk + RECORD_PADDING) / sizeof(evidence) + 16;
  int threads = delimited_threads(e, table, slots * sizeof(evidence));
  evidence *room = engine_allocate(e, (size_t)threads, slots * sizeof *room);
  if (!room) return false;
#pragma omp parallel for schedule(guided) num_threads(team_size(threads))
  for (size_t i = 0; i < table->chunk_count; i++) {
    FLOATING_DEFAULTS_IN_BLOCK;
    evidence *seen = room + (size_t)omp_get_thread_num() * slots;
    chunk part = table->chunks[i];
    if (!engine_interrupted(e)) read_chunk(table, &part, fields, seen, (char *)(seen + table->width));
    table->chunks[i] = part;
  }
  for (size_t j = 0; j < table->width; j++) {
    evidence seen = 0;
    for (size_t thread = 0; thread < (size_t)threads; thread++) seen |= room[thread * slots + j];
    fields[j].seen = (seen & NO_NUMBER) == NO_NUMBER ? NO_NUMBER : seen & ~NOT_FINITE;
    fields[j].is_finite = fields[j].seen != NO_NUMBER && !(seen & NOT_FINITE);
  }
  engine_free(e, room);
  return delimited_sum(e, table);
}
