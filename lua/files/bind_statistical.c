// mayer.native.statistical: the variables and value labels of a Stata, SPSS or SAS file.
#include "files/files.h"
#include "values/column.h"

#include "data/statistical.h"

#include <string.h>

#define FILE_TYPE "statistical file"

static int close_file(lua_State *L) {
  statistical_free(binding_engine(L), luaL_checkudata(L, 1, FILE_TYPE));
  return 0;
}

enum { WORDS = 5 };

static void set_word(lua_State *L, const char *name, size_t code) {
  lua_rawgeti(L, WORDS, (lua_Integer)code);
  lua_setfield(L, -2, name);
}

// Frees each part once it is copied, so that the file is never held twice.
static void push_variable(lua_State *L, statistical_variable *variable, size_t rows) {
  lua_createtable(L, 0, 6);
  set_word(L, "name", variable->name);
  set_word(L, "label", variable->label);
  set_word(L, "format", variable->format);
  set_word(L, "label_set", variable->label_set);
  lua_pushinteger(L, (lua_Integer)variable->declared_missing);
  lua_setfield(L, -2, "declared_missing");
  lua_pushboolean(L, variable->binary);
  lua_setfield(L, -2, "binary");
  double *values = column_push(L, rows);
  if (rows > 0) memcpy(values, variable->values.bytes, rows * sizeof *values);
  buffer_free(binding_engine(L), &variable->values);
  if (variable->text) {
    data_push_strings(L, &variable->levels);
    dictionary_free(binding_engine(L), &variable->levels);
    column_make_text(L);
  }
  lua_setfield(L, -2, "values");
}

static void push_label(lua_State *L, const statistical_label *label) {
  lua_createtable(L, 0, 3);
  set_word(L, "set", label->set);
  set_word(L, "label", label->label);
  lua_pushnumber(L, label->number);
  lua_setfield(L, -2, "value");
  if (label->text) set_word(L, "value", label->text);
}

// read(source, format, encoding) gives the list of variables, that of value labels, and whether text was repaired.
static int read_file(lua_State *L) {
  static const char *const formats[] = {"stata", "spss", "por", "sas", "xport", "catalog", NULL};
  const source *s = data_check_source(L, 1);
  statistical_format format = (statistical_format)luaL_checkoption(L, 2, NULL, formats);
  const char *encoding = luaL_optstring(L, 3, NULL);
  if (binding_is_sandboxed(L)) binding_fail(L, "a script in a sandbox cannot read Stata, SPSS or SAS files");
  lua_settop(L, 3);
  statistical_file *file = lua_newuserdatauv(L, sizeof *file, 0);
  *file = (statistical_file){0};
  luaL_setmetatable(L, FILE_TYPE);
  lua_toclose(L, -1);
  if (!statistical_read(binding_engine(L), s, format, encoding, file)) data_fail(L, 1);
  data_push_strings(L, &file->words);
  size_t count = 0;
  statistical_variable *variables = statistical_variables(file, &count);
  lua_newtable(L);
  for (size_t j = 0; j < count; j++) {
    push_variable(L, &variables[j], file->rows);
    lua_rawseti(L, -2, (lua_Integer)j + 1);
  }
  const statistical_label *labels = (const statistical_label *)(void *)file->labels.bytes;
  lua_newtable(L);
  for (size_t i = 0; i < file->labels.size / sizeof *labels; i++) {
    push_label(L, &labels[i]);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  lua_pushboolean(L, file->repaired);
  return 3;
}

int bind_statistical(lua_State *L) {
  static const luaL_Reg metamethods[] = {{"__gc", close_file}, {"__close", close_file}, {NULL, NULL}};
  static const luaL_Reg functions[] = {{"read", read_file}, {NULL, NULL}};
  binding_new_type(L, FILE_TYPE, metamethods, NULL);
  luaL_newlib(L, functions);
  return 1;
}
