// Reads the rows of a delimited table in passes: one finds and counts them, one reads numbers, one reads text.
// Threads take chunks of whole rows, so the file is never held whole, and their number changes no result.
#ifndef MAYER_DATA_DELIMITED_H
#define MAYER_DATA_DELIMITED_H

#include "data/dictionary.h"
#include "data/number.h"
#include "data/record.h"

// How often something occurs, and the offset in the source at which it first does.
typedef struct {
  size_t count, offset;
} tally;

static inline void tally_add(tally *t, tally later) {
  if (t->count == 0) t->offset = later.offset;
  t->count += later.count;
}

typedef struct {
  size_t first, last, first_row, rows;
  tally empty, comments, headings, short_rows;
  record_fault fault;
  size_t fault_offset, fault_cells;
} chunk;

typedef struct {
  // The caller sets these.
  const source *source;
  dialect dialect;
  size_t width, chunk_size;
  const dictionary *missing_words; // NULL for the usual ones
  const double *missing_numbers;
  size_t missing_number_count;

  chunk *chunks;
  size_t chunk_count, largest_chunk;
  chunk all;     // the sums over the chunks, and the first fault
  bool repaired; // some text was not UTF-8
} delimited;

// What a pass does with one column. It leaves out those without `values`.
typedef struct {
  double *values;
  number_style style;
  evidence seen;     // a result of the pass for numbers
  bool is_finite;    // another: whether all the values are
  bool verbatim;     // as text, no cell is missing
  dictionary levels; // a result of the pass for text; an entry's origin is its offset
} field;

// Each returns false with a message where the engine failed. A fault of the file is left in `all`.

// Finds the rows that begin in bytes `from` to `to` of the table, which fills bytes `first` to `last`. Unless
// `from_start`, this trusts that no quoted cell spans the line end at `from`, and checks that of `to`.
typedef struct {
  size_t first, last, from, to;
  bool from_start;
} delimited_range;
bool delimited_index(engine *e, delimited *table, delimited_range range);

// `fields` has `width` entries. Where a column shows NO_NUMBER, its values and other evidence mean nothing.
bool delimited_read_numbers(engine *e, delimited *table, field *fields);
bool delimited_read_text(engine *e, delimited *table, field *fields);

// The cell's evidence. The value is NaN where the cell is missing, or no number in this style.
evidence delimited_judge(const delimited *table, cell raw, number_style style, double *value);

void delimited_free(engine *e, delimited *table);

// For the passes: how many threads to use if each needs `bytes`; and summing the chunks into `all`.
int delimited_threads(const engine *e, const delimited *table, size_t bytes);
bool delimited_sum(engine *e, delimited *table);

// For the passes: starts the chunk's next row of data, if it has one. `row` counts the rows begun.
bool delimited_next_row(cursor *c, chunk *part, size_t *row);

#endif
