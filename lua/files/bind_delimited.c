// mayer.native.delimited: the records of a source for guessing its layout, and the passes that read its rows.
#include "files/files.h"
#include "values/column.h"

#include "data/delimited.h"
#include "data/size_limits.h"

#include <math.h>
#include <string.h>

#define READER_TYPE "delimited reader"

enum { SOURCE = 1, COLUMNS, USER_VALUES = COLUMNS };
enum { CHUNK_SIZE = 1 << 18 };

// Owns all memory that is not the collector's, so that an error leaks nothing.
typedef struct {
  delimited table;
  field *fields;
  dictionary missing_words;
  buffer cuts, heading, missing_numbers, text;
} reader;

static const char *const fault_names[] = {NULL,         "open quote", "stray quote", "misaligned",
                                          "many cells", "long row",   "split cell",  "unreadable"};

static reader *check_reader(lua_State *L) { return luaL_checkudata(L, 1, READER_TYPE); }

static void check(lua_State *L, bool succeeded) {
  if (succeeded) return;
  lua_getiuservalue(L, 1, SOURCE);
  data_fail(L, -1);
}

static void set_size(lua_State *L, const char *name, size_t value) {
  lua_pushinteger(L, (lua_Integer)value);
  lua_setfield(L, -2, name);
}

static void set_flag(lua_State *L, const char *name, bool value) {
  if (!value) return;
  lua_pushboolean(L, true);
  lua_setfield(L, -2, name);
}

static size_t get_size(lua_State *L, int index, const char *name, size_t otherwise, size_t limit) {
  size_t value = lua_getfield(L, index, name) == LUA_TNIL ? otherwise : binding_check_size(L, -1, name, limit);
  lua_pop(L, 1);
  return value;
}

static bool get_flag(lua_State *L, int index, const char *name) {
  lua_getfield(L, index, name);
  bool value = lua_toboolean(L, -1);
  lua_pop(L, 1);
  return value;
}

// The table at `index` keeps the string alive.
static const char *get_text(lua_State *L, int index, const char *name) {
  const char *text = lua_getfield(L, index, name) == LUA_TSTRING ? lua_tostring(L, -1) : "";
  lua_pop(L, 1);
  return text;
}

static void free_fields(engine *e, reader *r) {
  for (size_t j = 0; r->fields && j < r->table.width; j++) dictionary_free(e, &r->fields[j].levels);
  engine_free(e, r->fields);
  r->fields = NULL;
}

static int close_reader(lua_State *L) {
  reader *r = check_reader(L);
  engine *e = binding_engine(L);
  free_fields(e, r);
  delimited_free(e, &r->table);
  dictionary_free(e, &r->missing_words);
  buffer_free(e, &r->cuts);
  buffer_free(e, &r->heading);
  buffer_free(e, &r->missing_numbers);
  buffer_free(e, &r->text);
  r->table = (delimited){.source = r->table.source};
  return 0;
}

static void take_cuts(lua_State *L, reader *r) {
  for (lua_Integer i = 1; lua_geti(L, -1, i) != LUA_TNIL; i++, lua_pop(L, 1)) {
    size_t cut = binding_check_size(L, -1, "a cut", INT32_MAX);
    check(L, buffer_append(binding_engine(L), &r->cuts, &cut, sizeof cut));
  }
  r->table.dialect.cuts = (const size_t *)(void *)r->cuts.bytes;
  r->table.dialect.cut_count = r->cuts.size / sizeof(size_t);
}

static void take_missing(lua_State *L, reader *r) {
  engine *e = binding_engine(L);
  for (lua_Integer i = 1; lua_geti(L, -1, i) != LUA_TNIL; i++, lua_pop(L, 1)) {
    size_t size = 0;
    const char *word = luaL_checklstring(L, -1, &size);
    double number = NAN;
    check(L, dictionary_add(e, &r->missing_words, word, size, 0) != 0);
    if (decimal_parse(word, size, &number)) check(L, buffer_append(e, &r->missing_numbers, &number, sizeof number));
  }
  r->table.missing_words = &r->missing_words;
  r->table.missing_numbers = (const double *)(void *)r->missing_numbers.bytes;
  r->table.missing_number_count = r->missing_numbers.size / sizeof(double);
}

// new(source, { separator, quote, comment, cuts, guessed_cuts, typed, missing })
static int new_reader(lua_State *L) {
  const source *s = data_check_source(L, 1);
  luaL_checktype(L, 2, LUA_TTABLE);
  reader *r = lua_newuserdatauv(L, sizeof *r, USER_VALUES);
  *r = (reader){.table.source = s};
  luaL_setmetatable(L, READER_TYPE);
  lua_pushvalue(L, 1);
  lua_setiuservalue(L, -2, SOURCE);
  lua_replace(L, 1);
  dialect *d = &r->table.dialect;
  d->separator = *get_text(L, 2, "separator");
  d->quote = *get_text(L, 2, "quote");
  d->guessed_cuts = get_flag(L, 2, "guessed_cuts");
  d->typed = get_flag(L, 2, "typed");
  snprintf(d->comment, sizeof d->comment, "%s", get_text(L, 2, "comment"));
  if (!d->separator) d->separator = '\xFF'; // one column, since UTF-8 has no such byte
  if (lua_getfield(L, 2, "cuts") == LUA_TTABLE) take_cuts(L, r);
  if (lua_getfield(L, 2, "missing") == LUA_TTABLE) take_missing(L, r);
  lua_settop(L, 1);
  return 1;
}

// pass_over(lines): from now on the header and titles, each ended by a line feed, are no rows.
static int pass_over(lua_State *L) {
  reader *r = check_reader(L);
  const char *lines = luaL_checkstring(L, 2);
  size_t size = strlen(lines);
  luaL_argcheck(L, !r->heading.bytes && size > 0 && lines[size - 1] == '\n', 2, "no first list of lines");
  check(L, buffer_append(binding_engine(L), &r->heading, lines, size + 1));
  record_set_heading(&r->table.dialect, r->heading.bytes);
  return 0;
}

// The cells, one more than the limit at most, and the fields `comment`, `quoted` (a set of positions), `all_quoted`,
// `repaired` and `fault`. Records without quotes share the empty set at index `none`.
static void push_record(lua_State *L, reader *r, cursor *c, int none) {
  bool repaired = false, all_quoted = true;
  lua_createtable(L, 8, 4);
  set_flag(L, "comment", record_begin(c) == RECORD_COMMENT);
  lua_pushvalue(L, none);
  for (lua_Integer j = 1; c->in_record && j <= LIMIT_COLUMNS + 1; j++) {
    cell raw = record_next(c);
    check(L, record_decode(binding_engine(L), c->dialect, raw, &r->text, &repaired));
    lua_pushlstring(L, r->text.bytes, r->text.size);
    lua_rawseti(L, -3, j);
    all_quoted &= raw.quoted;
    if (!raw.quoted) continue;
    if (lua_rawequal(L, -1, none)) lua_pop(L, 1), lua_newtable(L);
    lua_pushboolean(L, true);
    lua_rawseti(L, -2, j);
  }
  lua_setfield(L, -2, "quoted");
  record_finish(c);
  set_flag(L, "repaired", repaired);
  set_flag(L, "all_quoted", all_quoted);
  lua_pushstring(L, fault_names[c->fault]);
  lua_setfield(L, -2, "fault");
  c->fault = FAULT_NONE;
}

// Moves to the last of a run of comments and empty lines, if one begins here.
static void pass_gap(cursor *c) {
  for (cursor ahead = *c; ahead.at < ahead.end;) {
    const char *start = ahead.at;
    if (record_begin(&ahead) == RECORD_DATA) return;
    c->at = start;
  }
}

// records(first, last, most): the records that lie whole within these bytes, each with its `first` and `last`.
// A run of comments and empty lines is one record without cells, whose last line begins at `last_line`.
static int records(lua_State *L) {
  reader *r = check_reader(L);
  const source *s = r->table.source;
  size_t last = binding_check_size(L, 3, "an offset", s->size), first = binding_check_size(L, 2, "an offset", last);
  lua_Integer most = luaL_checkinteger(L, 4);
  char *bytes = binding_scratch(L, last - first + RECORD_PADDING, 1);
  cursor c;
  check(L, record_load(&c, &r->table.dialect, s, first, last, bytes) || source_fail_to_read(binding_engine(L)));
  lua_newtable(L);
  int none = lua_gettop(L);
  lua_newtable(L);
  for (lua_Integer count = 0; c.at < c.end && count < most;) {
    size_t start = first + (size_t)(c.at - bytes);
    pass_gap(&c);
    size_t last_line = first + (size_t)(c.at - bytes);
    push_record(L, r, &c, none);
    set_size(L, "last_line", last_line);
    set_size(L, "first", start);
    set_size(L, "last", c.at < c.end ? first + (size_t)(c.at - bytes) : last);
    if (c.at < c.end || last == s->size)
      lua_rawseti(L, -2, ++count);
    else
      lua_pop(L, 1);
  }
  return 1;
}

static void set_tally(lua_State *L, const char *name, tally t) {
  if (t.count == 0) return;
  lua_createtable(L, 0, 2);
  set_size(L, "count", t.count);
  set_size(L, "offset", t.offset);
  lua_setfield(L, -2, name);
}

// What the passes so far have found.
static int findings(lua_State *L) {
  const delimited *table = &check_reader(L)->table;
  lua_createtable(L, 0, 8);
  set_size(L, "rows", table->all.rows);
  set_tally(L, "empty", table->all.empty);
  set_tally(L, "comments", table->all.comments);
  set_tally(L, "headings", table->all.headings);
  set_tally(L, "short_rows", table->all.short_rows);
  set_flag(L, "repaired", table->repaired);
  lua_pushstring(L, fault_names[table->all.fault]);
  lua_setfield(L, -2, "fault");
  set_size(L, "offset", table->all.fault_offset);
  set_size(L, "cells", table->all.fault_cells);
  return 1;
}

// index{ width, first, last, from, to, from_start, chunk_size }
static int index_rows(lua_State *L) {
  reader *r = check_reader(L);
  engine *e = binding_engine(L);
  delimited_range range = {.from_start = get_flag(L, 2, "from_start")};
  range.last = get_size(L, 2, "last", 0, r->table.source->size);
  range.to = get_size(L, 2, "to", range.last, range.last);
  range.first = get_size(L, 2, "first", 0, range.to);
  range.from = get_size(L, 2, "from", range.first, range.to);
  free_fields(e, r);
  lua_newtable(L);
  lua_setiuservalue(L, 1, COLUMNS);
  r->table.width = get_size(L, 2, "width", 0, LIMIT_COLUMNS);
  r->table.chunk_size = get_size(L, 2, "chunk_size", CHUNK_SIZE, CHUNK_SIZE);
  luaL_argcheck(L, r->table.chunk_size > 0 && range.from >= range.first, 2, "no such range");
  check(L, delimited_index(e, &r->table, range));
  r->fields = engine_allocate(e, r->table.width, sizeof *r->fields);
  check(L, r->fields != NULL);
  return 0;
}

// Sets the fields from argument 2, a table of requests by position. Leaves the reader's columns at index 3.
static reader *take_requests(lua_State *L) {
  reader *r = check_reader(L);
  luaL_argcheck(L, r->fields && !r->table.all.fault, 1, "its rows have not been found");
  lua_settop(L, 2);
  lua_getiuservalue(L, 1, COLUMNS);
  for (size_t j = 0; j < r->table.width; j++, lua_settop(L, 3)) {
    field *f = &r->fields[j];
    f->values = NULL;
    if (lua_geti(L, 2, (lua_Integer)j + 1) != LUA_TTABLE) continue;
    f->style = (number_style){*get_text(L, 4, "mark") == ',' ? ',' : '.', get_flag(L, 4, "percent_points")};
    f->verbatim = get_flag(L, 4, "verbatim");
    if (lua_rawgeti(L, 3, (lua_Integer)j + 1) == LUA_TNIL) column_push(L, r->table.all.rows);
    lua_column *column = lua_touserdata(L, -1);
    f->values = (double *)column->values;
    column->is_finite = false;
    lua_rawseti(L, 3, (lua_Integer)j + 1);
  }
  return r;
}

// numbers{ [position] = { mark, percent_points } } gives each request its `values` and `evidence`.
static int read_numbers(lua_State *L) {
  reader *r = take_requests(L);
  check(L, delimited_read_numbers(binding_engine(L), &r->table, r->fields));
  for (size_t j = 0; j < r->table.width && !r->table.all.fault; j++, lua_settop(L, 3)) {
    if (!r->fields[j].values) continue;
    lua_geti(L, 2, (lua_Integer)j + 1);
    set_size(L, "evidence", r->fields[j].seen);
    lua_rawgeti(L, 3, (lua_Integer)j + 1);
    ((lua_column *)lua_touserdata(L, -1))->is_finite = r->fields[j].is_finite;
    lua_setfield(L, 4, "values");
  }
  return 0;
}

// text{ [position] = { verbatim } } gives each request its `values`, in the storage that held its numbers; its
// `levels` in the order of the file; and the `offsets` at which they first occur.
static int read_text(lua_State *L) {
  reader *r = take_requests(L);
  engine *e = binding_engine(L);
  check(L, delimited_read_text(e, &r->table, r->fields));
  for (size_t j = 0; j < r->table.width && !r->table.all.fault; j++, lua_settop(L, 3)) {
    dictionary *levels = &r->fields[j].levels;
    if (!r->fields[j].values) continue;
    lua_geti(L, 2, (lua_Integer)j + 1);
    double *offsets = column_push(L, levels->count);
    for (size_t i = 0; i < levels->count; i++) offsets[i] = (double)dictionary_at(levels, i + 1)->origin;
    lua_setfield(L, 4, "offsets");
    lua_rawgeti(L, 3, (lua_Integer)j + 1);
    data_push_strings(L, levels);
    dictionary_free(e, levels);
    lua_pushvalue(L, -1);
    lua_setfield(L, 4, "levels");
    column_make_text(L);
    lua_setfield(L, 4, "values");
    lua_pushnil(L);
    lua_rawseti(L, 3, (lua_Integer)j + 1);
  }
  return 0;
}

// judge(text, mark, quoted) gives a cell's evidence, which is 0 for a missing value, and its number.
static int judge(lua_State *L) {
  const reader *r = check_reader(L);
  cell raw = {.quoted = lua_toboolean(L, 4)};
  raw.text = luaL_checklstring(L, 2, &raw.size);
  double value = NAN;
  lua_pushinteger(L, delimited_judge(&r->table, raw, (number_style){.mark = *luaL_optstring(L, 3, ".")}, &value));
  lua_pushnumber(L, value);
  return 2;
}

int bind_delimited(lua_State *L) {
  static const luaL_Reg metamethods[] = {{"__gc", close_reader}, {"__close", close_reader}, {NULL, NULL}};
  static const luaL_Reg methods[] = {
      {"records", records},   {"index", index_rows}, {"numbers", read_numbers}, {"text", read_text},
      {"findings", findings}, {"judge", judge},      {"pass_over", pass_over},  {NULL, NULL}};
  static const luaL_Reg functions[] = {{"new", new_reader}, {NULL, NULL}};
  binding_new_type(L, READER_TYPE, metamethods, methods);
  luaL_newlib(L, functions);
#define CONSTANT(name) set_size(L, #name, name)
  CONSTANT(NOT_WITH_POINT), CONSTANT(NOT_WITH_COMMA), CONSTANT(NO_NUMBER), CONSTANT(DOUBTFUL_POINT);
  CONSTANT(DOUBTFUL_COMMA), CONSTANT(MEASURED), CONSTANT(LEADING_ZERO), CONSTANT(TOO_LONG), CONSTANT(PERCENT);
  CONSTANT(NO_PERCENT), CONSTANT(BRACKETS), CONSTANT(NO_BRACKETS), CONSTANT(FORMULA_ERROR), CONSTANT(FIRST_CURRENCY);
  CONSTANT(AS_TEXT), CONSTANT(AS_NUMBER);
  CONSTANT(LIMIT_COLUMNS), CONSTANT(LIMIT_ROW_MEGABYTES), CONSTANT(LIMIT_FREE_CELLS), CONSTANT(LIMIT_CELLS_PER_BYTE);
#undef CONSTANT
  return 1;
}
