// mayer.native.writer: columns as delimited text, and numbers and dates as exact text.
#include "files/files.h"
#include "values/column.h"

#include "data/calendar.h"
#include "data/decimal.h"
#include "data/replacement.h"
#include "data/writer.h"

#include <errno.h>
#include <string.h>

enum { PATH = 1, NAMES, COLUMNS, SEPARATOR, MARK, MISSING, HEADER, QUOTE_NAMES, KEPT };

static writer_text check_text(lua_State *L, int index) {
  writer_text text = {0};
  luaL_checktype(L, index, LUA_TSTRING);
  text.text = lua_tolstring(L, index, &text.size);
  return text;
}

// The levels of the column on top of the stack, in memory that the table at KEPT keeps alive.
static const writer_text *list_levels(lua_State *L) {
  column_push_levels(L, -1);
  size_t count = lua_rawlen(L, -1);
  writer_text *levels = binding_scratch(L, count, sizeof *levels);
  lua_rawseti(L, KEPT, (lua_Integer)lua_rawlen(L, KEPT) + 1);
  for (size_t i = 0; i < count; i++, lua_pop(L, 1)) {
    lua_rawgeti(L, -1, (lua_Integer)i + 1);
    levels[i] = check_text(L, -1);
  }
  return levels;
}

// write(path, names, list of columns, separator, decimal mark, missing, header, quote names)
static int write_table(lua_State *L) {
  const char *path = data_check_path(L, PATH, "write");
  luaL_checktype(L, NAMES, LUA_TTABLE);
  luaL_checktype(L, COLUMNS, LUA_TTABLE);
  lua_settop(L, QUOTE_NAMES);
  lua_newtable(L);
  writer_table table = {.width = lua_rawlen(L, NAMES),
                        .separator = *check_text(L, SEPARATOR).text,
                        .mark = *check_text(L, MARK).text,
                        .missing = check_text(L, MISSING),
                        .header = lua_toboolean(L, HEADER),
                        .quote_names = lua_toboolean(L, QUOTE_NAMES)};
  writer_column *columns = binding_scratch(L, table.width, sizeof *columns);
  for (size_t j = 0; j < table.width; j++, lua_settop(L, KEPT + 1)) {
    lua_rawgeti(L, NAMES, (lua_Integer)j + 1);
    columns[j].name = check_text(L, -1);
    lua_rawgeti(L, COLUMNS, (lua_Integer)j + 1);
    const lua_column *column = column_check(L, -1);
    luaL_argcheck(L, j == 0 || column->length == table.rows, COLUMNS, "the columns differ in length");
    table.rows = column->length;
    columns[j].values = column->values;
    columns[j].levels = column->text ? list_levels(L) : NULL;
  }
  table.columns = columns;
  engine *e = binding_engine(L);
  if (writer_write(e, &table, path)) return 0;
  if (engine_interrupted(e)) binding_fail_engine(L);
  binding_fail(L, "cannot write %s: %s", path, e->message);
}

// save(path, bytes)
static int save_bytes(lua_State *L) {
  const char *path = data_check_path(L, PATH, "write");
  writer_text bytes = check_text(L, 2);
  engine *e = binding_engine(L);
  replacement target;
  if (replacement_begin(e, &target, path)) {
    bool complete =
        fwrite(bytes.text, 1, bytes.size, target.file) == bytes.size || engine_fail(e, "%s", strerror(errno));
    if (replacement_end(e, &target, complete)) return 0;
  }
  binding_fail(L, "cannot write %s: %s", path, e->message);
}

// format(number)
static int format_number(lua_State *L) {
  char text[DECIMAL_SIZE];
  lua_pushlstring(L, text, decimal_format(luaL_checknumber(L, 1), text));
  return 1;
}

// date(seconds, their origin in seconds from 1970, kind) is nil outside the calendar.
static int format_date(lua_State *L) {
  static const char *const kinds[] = {"none", "date", "date time", "duration", "time", NULL};
  char text[CALENDAR_SIZE];
  calendar_kind kind = (calendar_kind)luaL_checkoption(L, 3, NULL, kinds);
  size_t size = calendar_format(luaL_checknumber(L, 1), luaL_checknumber(L, 2), kind, text);
  lua_pushlstring(L, text, size);
  return size > 0;
}

int bind_writer(lua_State *L) {
  static const luaL_Reg functions[] = {
      {"write", write_table}, {"save", save_bytes}, {"format", format_number}, {"date", format_date}, {NULL, NULL}};
  luaL_newlib(L, functions);
  return 1;
}
