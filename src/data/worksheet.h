// Turns an xlsx worksheet into comma-separated text, so that one reader finds the table in both. Each row of the
// sheet, filled or not, ends with a return, and no cell holds one. Text that looks like a number is in quotes.
#ifndef MAYER_DATA_WORKSHEET_H
#define MAYER_DATA_WORKSHEET_H

#include "data/archive.h"

// The workbook's shared strings. All zeros is none.
typedef struct {
  buffer text, ends; // size_t: where each ends in `text`
} shared_strings;

bool worksheet_read_strings(engine *e, archive *a, const char *member, shared_strings *strings);
void worksheet_free_strings(engine *e, shared_strings *strings);

// Cells that are merged into one. Rows and columns count from 1.
typedef struct {
  size_t row, column, last_row, last_column;
} merged_range;

typedef struct {
  size_t width, wide_rows; // the last column in use, and the rows with several cells
  // Formulas: with no value; with empty text or 0, which some programs save in place of one; and with another value.
  size_t uncomputed, empty_formulas, zero_formulas, computed;
  size_t merged_down, merged_across; // the ranges within one column, and the others
} worksheet_counts;

typedef struct {
  const shared_strings *strings;
  const char *style_kinds; // a calendar_kind for each cell style
  size_t style_count;
  bool from_1904, without_formulas;
  // Of merged_range, within one column. A sheet lists them after its cells, so a first conversion gathers them here,
  // and a second with `fill_merged` repeats the value of each in those of its rows that hold anything else.
  buffer *merged;
  bool fill_merged;
  worksheet_counts counts; // the results
} worksheet;

bool worksheet_convert(engine *e, archive *a, const char *member, worksheet *sheet, source *text);

#endif
