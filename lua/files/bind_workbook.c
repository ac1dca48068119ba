// mayer.native.workbook: the elements of an xlsx file's small members, and its sheets as text.
#include "files/files.h"

#include "data/worksheet.h"

#include <string.h>

#define WORKBOOK_TYPE "workbook"

enum { MOST_ELEMENT_BYTES = 1 << 25 };

typedef struct {
  archive *archive;
  shared_strings strings;
  buffer elements, merged;
} workbook;

static workbook *check_workbook(lua_State *L) {
  workbook *book = luaL_checkudata(L, 1, WORKBOOK_TYPE);
  luaL_argcheck(L, book->archive, 1, "it is closed");
  return book;
}

static void check(lua_State *L, bool succeeded) {
  if (succeeded) return;
  lua_getiuservalue(L, 1, 1);
  data_fail(L, -1);
}

static int close_workbook(lua_State *L) {
  workbook *book = luaL_checkudata(L, 1, WORKBOOK_TYPE);
  engine *e = binding_engine(L);
  archive_close(e, book->archive);
  book->archive = NULL;
  worksheet_free_strings(e, &book->strings);
  buffer_free(e, &book->elements);
  buffer_free(e, &book->merged);
  return 0;
}

// open(source)
static int open_workbook(lua_State *L) {
  const source *s = data_check_source(L, 1);
  if (binding_is_sandboxed(L)) binding_fail(L, "a script in a sandbox cannot read xlsx files");
  workbook *book = lua_newuserdatauv(L, sizeof *book, 1);
  *book = (workbook){0};
  luaL_setmetatable(L, WORKBOOK_TYPE);
  lua_pushvalue(L, 1);
  lua_setiuservalue(L, -2, 1);
  book->archive = archive_open(binding_engine(L), s);
  if (!book->archive) data_fail(L, 1);
  return 1;
}

static int has(lua_State *L) {
  lua_pushboolean(L, archive_has(check_workbook(L)->archive, luaL_checkstring(L, 2)));
  return 1;
}

// A Lua error must not pass through the XML parser, so elements are first noted down as zero-ended strings:
// a name, the attributes' names and values, and an empty string.
typedef struct {
  engine *engine;
  buffer *notes;
  const char *parent;
  size_t depth; // below the parent's own element, or 0 outside it
} listing;

static bool note(listing *l, const char *text) {
  if (l->notes->size > MOST_ELEMENT_BYTES) return engine_fail(l->engine, "it has too many sheets or styles");
  return buffer_append(l->engine, l->notes, text, strlen(text) + 1);
}

static bool open_element(void *context, const char *name, const char **attributes) {
  listing *l = context;
  if (l->depth > 0 || strcmp(name, l->parent) == 0) l->depth++;
  if (l->depth != 2) return true;
  bool noted = note(l, name);
  for (; noted && *attributes; attributes += 2)
    if (*xml_local_name(*attributes)) noted = note(l, xml_local_name(*attributes)) && note(l, attributes[1]);
  return noted && note(l, "");
}

static bool close_element(void *context, const char *name) {
  (void)name;
  listing *l = context;
  l->depth -= l->depth > 0;
  return true;
}

// children(member, parent): the elements directly inside `parent`, each its attributes with its name at [1].
static int children(lua_State *L) {
  workbook *book = check_workbook(L);
  listing l = {.engine = binding_engine(L), .notes = &book->elements, .parent = luaL_checkstring(L, 3)};
  xml_handlers handlers = {.open = open_element, .close = close_element, .context = &l};
  l.notes->size = 0;
  check(L, archive_walk(l.engine, book->archive, luaL_checkstring(L, 2), handlers));
  lua_newtable(L);
  for (size_t at = 0; at < l.notes->size; at++) {
    lua_newtable(L);
    at += strlen(lua_pushstring(L, l.notes->bytes + at)) + 1;
    lua_rawseti(L, -2, 1);
    while (l.notes->bytes[at]) {
      for (int i = 0; i < 2; i++) at += strlen(lua_pushstring(L, l.notes->bytes + at)) + 1;
      lua_rawset(L, -3);
    }
    lua_rawseti(L, -2, (lua_Integer)lua_rawlen(L, -2) + 1);
  }
  return 1;
}

static int read_strings(lua_State *L) {
  workbook *book = check_workbook(L);
  check(L, worksheet_read_strings(binding_engine(L), book->archive, luaL_checkstring(L, 2), &book->strings));
  return 0;
}

// sheet(member, a byte for each style's calendar_kind, from 1904, fill merged, without formulas) gives a source of
// text, and the worksheet's counts. The ranges to fill are those of the sheet that was last converted.
static int convert_sheet(lua_State *L) {
  workbook *book = check_workbook(L);
  const char *member = luaL_checkstring(L, 2);
  worksheet sheet = {.strings = &book->strings,
                     .merged = &book->merged,
                     .from_1904 = lua_toboolean(L, 4),
                     .fill_merged = lua_toboolean(L, 5),
                     .without_formulas = lua_toboolean(L, 6)};
  sheet.style_kinds = luaL_checklstring(L, 3, &sheet.style_count);
  lua_getiuservalue(L, 1, 1);
  check(L, worksheet_convert(binding_engine(L), book->archive, member, &sheet, data_push_source(L, -1)));
  lua_newtable(L);
#define COUNT(name) lua_pushinteger(L, (lua_Integer)sheet.counts.name), lua_setfield(L, -2, #name)
  COUNT(width), COUNT(wide_rows), COUNT(uncomputed), COUNT(empty_formulas), COUNT(zero_formulas), COUNT(computed);
  COUNT(merged_down), COUNT(merged_across);
#undef COUNT
  return 2;
}

int bind_workbook(lua_State *L) {
  static const luaL_Reg metamethods[] = {{"__gc", close_workbook}, {"__close", close_workbook}, {NULL, NULL}};
  static const luaL_Reg methods[] = {
      {"has", has}, {"children", children}, {"read_strings", read_strings}, {"sheet", convert_sheet}, {NULL, NULL}};
  static const luaL_Reg functions[] = {{"open", open_workbook}, {NULL, NULL}};
  binding_new_type(L, WORKBOOK_TYPE, metamethods, methods);
  luaL_newlib(L, functions);
  return 1;
}
