// The first pass. A thread cannot know whether its chunk begins inside quotes, so it supposes not; the few chunks
// that then fail to meet their predecessors are scanned again in order.
#include "data/delimited.h"

#include "base/team.h"
#include "data/size_limits.h"

#include <omp.h>

enum { OVERRUN = 1 << 13, MOST_FOR_THREADS = 1 << 27, LONGEST_ROW = LIMIT_ROW_MEGABYTES << 20 };

static size_t least(size_t a, size_t b) { return a < b ? a : b; }

int delimited_threads(const engine *e, const delimited *table, size_t bytes) {
  size_t threads = least(least((size_t)e->threads, table->chunk_count), MOST_FOR_THREADS / bytes);
  return threads > 1 ? (int)threads : 1;
}

// Counts the records that begin from `first` and before `bound`, reading no further than `limit`. Unless `aligned`,
// it first passes over a line. False if a record runs into the limit, and the table goes on.
static bool scan(const delimited *table, chunk *part, size_t first, bool aligned, size_t bound, size_t limit,
                 size_t table_end, char *bytes) {
  cursor c;
  *part = (chunk){.first = first, .last = first, .fault = FAULT_UNREADABLE};
  if (!record_load(&c, &table->dialect, table->source, first, limit, bytes)) return true;
  if (!aligned) record_skip_line(&c);
  record_survey(&c);
  part->first = part->last = least(first + (size_t)(c.at - bytes), limit);
  while (part->last < bound && !c.fault) {
    part->fault_offset = part->last;
    record_kind kind = record_begin(&c);
    record_finish(&c);
    if (kind == RECORD_DATA) part->rows++;
    if (kind == RECORD_EMPTY) tally_add(&part->empty, (tally){1, part->last});
    if (kind == RECORD_COMMENT) tally_add(&part->comments, (tally){1, part->last});
    if (kind == RECORD_HEADING) tally_add(&part->headings, (tally){1, part->last});
    part->last = least(first + (size_t)(c.at - bytes), limit);
    if (part->last - part->fault_offset > LONGEST_ROW) c.fault = FAULT_LONG_ROW;
  }
  part->fault = c.fault;
  return part->last < limit || limit == table_end;
}

// As scan, with as much room as the records need.
static bool scan_patiently(engine *e, const delimited *table, chunk *part, size_t first, bool aligned, size_t bound,
                           size_t table_end) {
  buffer room = {0};
  for (size_t overrun = OVERRUN;; overrun *= 8) {
    size_t limit = least((bound > first ? bound : first) + least(overrun, LONGEST_ROW + 2), table_end);
    if (!buffer_reserve(e, &room, limit - first + RECORD_PADDING)) break;
    bool whole = scan(table, part, first, aligned, bound, limit, table_end, room.bytes);
    if (!whole && overrun <= LONGEST_ROW) continue;
    if (!whole && !part->fault) part->fault = FAULT_LONG_ROW;
    buffer_free(e, &room);
    return true;
  }
  buffer_free(e, &room);
  return false;
}

static bool scan_in_parallel(engine *e, delimited *table, size_t from, size_t to, size_t table_end) {
  size_t room = least(table->chunk_size + OVERRUN, table_end - from) + RECORD_PADDING + 1;
  int threads = delimited_threads(e, table, room);
  char *bytes = engine_resize(e, NULL, (size_t)threads, room);
  if (!bytes) return false;
#pragma omp parallel for schedule(dynamic) num_threads(team_size(threads))
  for (size_t i = 0; i < table->chunk_count; i++) {
    size_t first = from + i * table->chunk_size, bound = least(first + table->chunk_size, to);
    size_t limit = least(bound + OVERRUN, table_end);
    char *own = bytes + (size_t)omp_get_thread_num() * room;
    if (engine_interrupted(e) || !scan(table, &table->chunks[i], first - (i > 0), i == 0, bound, limit, table_end, own))
      table->chunks[i].first = SIZE_MAX;
  }
  engine_free(e, bytes);
  return true;
}

// Makes the chunks of the records that begin from `from`, which is the start of one, and before `to`.
static bool make_chunks(engine *e, delimited *table, size_t from, size_t to, size_t table_end) {
  delimited_free(e, table);
  size_t count = to > from ? (to - from - 1) / table->chunk_size + 1 : 0, next = from;
  table->chunks = engine_allocate(e, count, sizeof *table->chunks);
  if (!table->chunks) return false;
  table->chunk_count = count;
  if (!scan_in_parallel(e, table, from, to, table_end)) return false;
  for (size_t i = 0; i < table->chunk_count; i++) {
    chunk *part = &table->chunks[i];
    size_t bound = least(from + (i + 1) * table->chunk_size, to);
    if (engine_interrupted(e)) return engine_fail(e, "interrupted");
    if (next >= bound) *part = (chunk){.first = next, .last = next};
    if (part->first != next && !scan_patiently(e, table, part, next, true, bound, table_end)) return false;
    if (part->fault) table->chunk_count = i + 1;
    next = part->last;
  }
  table->all.last = next;
  return delimited_sum(e, table);
}

// The start of the first line at or after `offset`.
static bool find_line(engine *e, const delimited *table, delimited_range range, size_t offset, size_t *start) {
  chunk found = {.first = offset};
  bool inside = offset > range.first && offset < range.last;
  if (inside && !scan_patiently(e, table, &found, offset - 1, false, offset - 1, range.last)) return false;
  *start = found.first;
  return found.fault != FAULT_UNREADABLE || source_fail_to_read(e);
}

bool delimited_index(engine *e, delimited *table, delimited_range range) {
  size_t start = 0, stop = 0;
  if (range.from_start) {
    if (!make_chunks(e, table, range.first, range.from, range.last)) return false;
    return table->all.fault || make_chunks(e, table, table->all.last, range.to, range.last);
  }
  if (!find_line(e, table, range, range.from, &start) || !find_line(e, table, range, range.to, &stop) ||
      !make_chunks(e, table, start, range.to, range.last))
    return false;
  if (!table->all.fault && table->all.last != stop) {
    table->all.fault = FAULT_SPLIT_CELL;
    table->all.fault_offset = stop;
  }
  return true;
}

bool delimited_sum(engine *e, delimited *table) {
  if (engine_interrupted(e)) return engine_fail(e, "interrupted");
  chunk all = {.last = table->all.last};
  for (size_t i = 0; i < table->chunk_count && !all.fault; i++) {
    chunk *part = &table->chunks[i];
    part->first_row = all.rows;
    all.rows += part->rows;
    tally_add(&all.empty, part->empty);
    tally_add(&all.comments, part->comments);
    tally_add(&all.headings, part->headings);
    tally_add(&all.short_rows, part->short_rows);
    all.fault = part->fault;
    all.fault_offset = part->fault_offset;
    all.fault_cells = part->fault_cells;
    if (part->last - part->first > table->largest_chunk) table->largest_chunk = part->last - part->first;
  }
  table->all = all;
  return all.fault != FAULT_UNREADABLE || source_fail_to_read(e);
}

bool delimited_next_row(cursor *c, chunk *part, size_t *row) {
  while (!c->fault && c->at < c->end) {
    part->fault_offset = part->last - (size_t)(c->end - c->at);
    if (record_begin(c) != RECORD_DATA) continue;
    if ((*row)++ < part->rows) return true;
    break;
  }
  part->fault = c->fault || *row == part->rows ? c->fault : FAULT_UNREADABLE;
  return false;
}

void delimited_free(engine *e, delimited *table) {
  engine_free(e, table->chunks);
  table->chunks = NULL;
  table->chunk_count = table->largest_chunk = 0;
  table->all = (chunk){0};
}
