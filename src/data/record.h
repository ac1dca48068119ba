// Splits delimited text into records and cells. Every pass over a file goes through here, so all agree on them.
#ifndef MAYER_DATA_RECORD_H
#define MAYER_DATA_RECORD_H

#include "data/buffer.h"
#include "data/source.h"

typedef struct {
  char separator;     // a space stands for any run of spaces and tabs
  char quote;         // or 0
  char comment[8];    // what a comment line begins with, or ""
  const size_t *cuts; // for fixed widths: the character positions at which the cells after the first begin
  size_t cut_count;
  bool guessed_cuts; // then a cut through a word is a fault
  bool typed;        // as in a sheet: a number without quotes has a decimal point, whatever those in quotes have
  // Lines to pass over where they come again: the header, then any titles. Each ends in a line feed. May be NULL.
  const char *heading;
  bool begins_heading[256]; // by a line's first byte: whether it may be one of those
} dialect;

typedef struct {
  const char *text; // without the blanks or quotes around it
  size_t size;
  bool quoted, escaped; // if `escaped`, only record_decode gives the true text
} cell;

typedef enum { RECORD_DATA, RECORD_EMPTY, RECORD_COMMENT, RECORD_HEADING } record_kind;

typedef enum {
  FAULT_NONE,
  FAULT_OPEN_QUOTE,
  FAULT_STRAY_QUOTE,
  FAULT_MISALIGNED,
  FAULT_MANY_CELLS,
  FAULT_LONG_ROW,
  FAULT_SPLIT_CELL, // a quoted cell runs from one part of the file into the next
  FAULT_UNREADABLE
} record_fault;

// Walks over text that record_load has read.
typedef struct {
  const dialect *dialect;
  const char *at, *end;
  size_t cells, position; // the cells taken from this record; with fixed widths, also the characters
  bool in_record;
  bool is_plain;      // after record_survey: no quote or carriage return lies ahead
  record_fault fault; // ends the record
} cursor;

// record_load needs this much room after the text, for a line end and for reading several bytes at once.
enum { RECORD_PADDING = 16 };

// Sets the dialect's heading, which must outlive it.
void record_set_heading(dialect *d, const char *lines);

// Reads bytes `first` to `last` (exclusive) into `bytes`, and sets the cursor on them.
bool record_load(cursor *c, const dialect *d, const source *s, size_t first, size_t last, char *bytes);

// Looks over the rest of the text, which makes record_finish quicker where that is plain.
void record_survey(cursor *c);

// Starts the record at the cursor. One that is not data is passed over whole.
record_kind record_begin(cursor *c);

// The next cell, while `in_record`.
cell record_next(cursor *c);

// Passes over what is left of the record.
void record_finish(cursor *c);

// Passes over the rest of a line, blind to quotes.
void record_skip_line(cursor *c);

static inline bool record_is_line_end(char c) { return c == '\n' || c == '\r'; }

// Moves past the separator or line end at `at`, which closes a cell.
static inline void record_close_cell(cursor *c, const char *at) {
  c->cells++;
  c->in_record = !record_is_line_end(*at);
  c->at = at + 1;
  if (*at == '\r' && c->at < c->end && *c->at == '\n') c->at++;
}

// Replaces the contents of `text` with the cell's, in UTF-8. Sets `*repaired` if they were not.
bool record_decode(engine *e, const dialect *d, cell raw, buffer *text, bool *repaired);

// Whether a spreadsheet would take the text for a formula, once any leading apostrophes were gone.
bool record_is_formula(const char *text, size_t size);

#endif
