// mayer.native.source: the bytes of a file, a pipe or a string. Offsets count from 0.
#include "files/files.h"

#include "data/gzip.h"

#include <string.h>

#define SOURCE_TYPE "source"

const char *data_check_path(lua_State *L, int index, const char *action) {
  if (binding_is_sandboxed(L)) binding_fail(L, "a script in a sandbox cannot %s files", action);
  size_t size = 0;
  const char *path = luaL_checklstring(L, index, &size);
  if (strlen(path) != size) binding_fail(L, "a file's name cannot hold a zero byte");
  return path;
}

// Pops the name.
static source *push_named(lua_State *L) {
  source *s = lua_newuserdatauv(L, sizeof *s, 1);
  *s = (source){0};
  binding_set_type(L, SOURCE_TYPE, "mayer.native.source");
  lua_insert(L, -2);
  lua_setiuservalue(L, -2, 1);
  return s;
}

source *data_push_source(lua_State *L, int like) {
  lua_getiuservalue(L, like, 1);
  return push_named(L);
}

source *data_check_source(lua_State *L, int index) { return luaL_checkudata(L, index, SOURCE_TYPE); }

void data_fail(lua_State *L, int index) {
  const engine *e = binding_engine(L);
  if (engine_interrupted(e)) binding_fail_engine(L);
  lua_getiuservalue(L, index, 1);
  binding_fail(L, "cannot read %s: %s", lua_tostring(L, -1), e->message);
}

void data_push_strings(lua_State *L, const dictionary *strings) {
  lua_createtable(L, (int)strings->count, 0);
  for (size_t code = 1; code <= strings->count; code++) {
    const dictionary_entry *entry = dictionary_at(strings, code);
    lua_pushlstring(L, strings->text.bytes + entry->start, entry->size);
    lua_rawseti(L, -2, (lua_Integer)code);
  }
}

// open(path, name)
static int open_path(lua_State *L) {
  const char *path = data_check_path(L, 1, "read");
  lua_settop(L, 2);
  if (!source_open(binding_engine(L), push_named(L), path)) data_fail(L, 2);
  return 1;
}

// of_text(text, name)
static int of_text(lua_State *L) {
  size_t size = 0;
  const char *text = luaL_checklstring(L, 1, &size);
  lua_settop(L, 2);
  source *s = push_named(L);
  s->memory_only = true;
  if (!source_append(binding_engine(L), s, text, size)) data_fail(L, 2);
  return 1;
}

static int close_source(lua_State *L) {
  source_close(binding_engine(L), data_check_source(L, 1));
  return 0;
}

static int size_of(lua_State *L) {
  lua_pushinteger(L, (lua_Integer)data_check_source(L, 1)->size);
  return 1;
}

// bytes(offset, most)
static int bytes(lua_State *L) {
  const source *s = data_check_source(L, 1);
  size_t offset = binding_check_size(L, 2, "an offset", s->size), size = binding_check_size(L, 3, "a size", SIZE_MAX);
  if (size > s->size - offset) size = s->size - offset;
  luaL_Buffer text;
  if (!source_read(s, offset, size, luaL_buffinitsize(L, &text, size)) && !source_fail_to_read(binding_engine(L)))
    data_fail(L, 1);
  luaL_pushresultsize(&text, size);
  return 1;
}

// excerpt(first, last, first, last, ...): a new source of these runs of bytes.
static int excerpt(lua_State *L) {
  const source *s = data_check_source(L, 1);
  engine *e = binding_engine(L);
  int count = lua_gettop(L);
  source *copy = data_push_source(L, 1);
  copy->memory_only = s->memory_only;
  for (int i = 2; i < count; i += 2) {
    size_t last = binding_check_size(L, i + 1, "an offset", s->size);
    char block[1 << 14];
    for (size_t at = binding_check_size(L, i, "an offset", last); at < last; at += sizeof block) {
      size_t size = last - at < sizeof block ? last - at : sizeof block;
      if (!(source_read(s, at, size, block) || source_fail_to_read(e)) || !source_append(e, copy, block, size))
        data_fail(L, 1);
    }
  }
  return 1;
}

static int decode(lua_State *L) {
  if (!source_decode(binding_engine(L), data_check_source(L, 1), luaL_checkstring(L, 2))) data_fail(L, 1);
  return 0;
}

static int unpack(lua_State *L) {
  source *s = data_check_source(L, 1);
  if (binding_is_sandboxed(L)) binding_fail(L, "a script in a sandbox cannot read compressed text");
  if (!gzip_unpack(binding_engine(L), s)) data_fail(L, 1);
  return 0;
}

// line(offset, returns only)
static int line(lua_State *L) {
  source *s = data_check_source(L, 1);
  size_t number =
      source_line(binding_engine(L), s, binding_check_size(L, 2, "an offset", s->size), lua_toboolean(L, 3));
  if (number == 0) data_fail(L, 1);
  lua_pushinteger(L, (lua_Integer)number);
  return 1;
}

int bind_source(lua_State *L) {
  static const luaL_Reg metamethods[] = {
      {"__gc", close_source}, {"__close", close_source}, {"__len", size_of}, {NULL, NULL}};
  static const luaL_Reg methods[] = {{"bytes", bytes},   {"excerpt", excerpt}, {"decode", decode},
                                     {"unpack", unpack}, {"line", line},       {NULL, NULL}};
  static const luaL_Reg functions[] = {{"open", open_path}, {"of_text", of_text}, {NULL, NULL}};
  binding_engine(L); // made first, so that no finalizer has to
  binding_new_type(L, SOURCE_TYPE, metamethods, methods);
  luaL_newlib(L, functions);
  return 1;
}
