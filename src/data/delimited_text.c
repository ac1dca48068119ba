// The pass that turns text into codes. Threads look cells up in the levels known so far; after each round of chunks,
// the calling thread, which alone may allocate, adds the new ones in the order of the file.
#include "data/delimited.h"

#include "base/team.h"

#include <math.h>

// Until it has a code, a value holds the bits of its cell's place in the chunk, with the sign set.
enum { PLACE_BITS = 30, ESCAPED_BIT = 60, PENDING_BIT = 63 };

static void put_pending(double *value, cell raw, const char *bytes) {
  uint64_t bits = UINT64_C(1) << PENDING_BIT | (uint64_t)raw.escaped << ESCAPED_BIT |
                  (uint64_t)(raw.text - bytes) << PLACE_BITS | raw.size;
  memcpy(value, &bits, sizeof bits);
}

static bool get_pending(const double *value, cell *raw, const char *bytes) {
  uint64_t bits = 0, mask = (UINT64_C(1) << PLACE_BITS) - 1;
  memcpy(&bits, value, sizeof bits);
  if (bits >> PENDING_BIT == 0) return false;
  *raw = (cell){.text = bytes + (bits >> PLACE_BITS & mask), .size = bits & mask, .escaped = bits >> ESCAPED_BIT & 1};
  return true;
}

static bool is_missing(const delimited *table, cell raw) {
  if (raw.size == 0) return true;
  if (table->missing_words) return dictionary_find(table->missing_words, raw.text, raw.size) != 0;
  return !raw.quoted && number_is_missing(raw.text, raw.size, true);
}

static void look_up_chunk(const delimited *table, chunk *part, const field *fields, size_t width, char *bytes) {
  cursor c;
  if (!record_load(&c, &table->dialect, table->source, part->first, part->last, bytes)) c.fault = FAULT_UNREADABLE;
  for (size_t begun = 0; delimited_next_row(&c, part, &begun); record_finish(&c)) {
    for (size_t j = 0; j < width; j++) {
      bool present = c.in_record;
      cell raw = present ? record_next(&c) : (cell){0};
      if (!fields[j].values) continue;
      double *value = &fields[j].values[part->first_row + begun - 1];
      if (!present || (!fields[j].verbatim && is_missing(table, raw))) {
        *value = NAN;
        continue;
      }
      size_t code = raw.escaped ? 0 : dictionary_find(&fields[j].levels, raw.text, raw.size);
      *value = (double)code;
      if (code == 0) put_pending(value, raw, bytes);
    }
  }
}

static bool add_levels(engine *e, delimited *table, const chunk *part, field *column, const char *bytes, buffer *text) {
  for (size_t row = part->first_row; column->values && row < part->first_row + part->rows; row++) {
    cell raw;
    if (!get_pending(&column->values[row], &raw, bytes)) continue;
    if (!record_decode(e, &table->dialect, raw, text, &table->repaired)) return false;
    size_t code = dictionary_add(e, &column->levels, text->bytes, text->size, part->first + (size_t)(raw.text - bytes));
    if (code == 0) return false;
    column->values[row] = (double)code;
  }
  return true;
}

bool delimited_read_text(engine *e, delimited *table, field *fields) {
  enum { CHUNKS_A_THREAD = 4 };
  size_t room = table->largest_chunk + RECORD_PADDING, width = table->width;
  while (width > 0 && !fields[width - 1].values) width--;
  int threads = delimited_threads(e, table, CHUNKS_A_THREAD * room);
  size_t round = threads > 1 ? CHUNKS_A_THREAD * (size_t)threads : 1;
  char *bytes = engine_resize(e, NULL, round, room);
  buffer text = {0};
  bool fine = bytes != NULL, faulty = false;
  for (size_t first = 0; fine && !faulty && first < table->chunk_count && !engine_interrupted(e); first += round) {
    size_t count = table->chunk_count - first < round ? table->chunk_count - first : round;
    chunk *parts = table->chunks + first;
#pragma omp parallel for schedule(dynamic) num_threads(team_size(threads))
    for (size_t i = 0; i < count; i++) {
      chunk part = parts[i];
      look_up_chunk(table, &part, fields, width, bytes + i * room);
      parts[i] = part;
    }
    for (size_t i = 0; i < count; i++) {
      faulty |= parts[i].fault != FAULT_NONE;
      for (size_t j = 0; fine && !faulty && j < width; j++)
        fine = add_levels(e, table, &parts[i], &fields[j], bytes + i * room, &text);
    }
  }
  buffer_free(e, &text);
  engine_free(e, bytes);
  return fine && delimited_sum(e, table);
}
