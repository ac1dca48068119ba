// Setting and reading variables by their paths.
#include "host/host.h"
#include "values/column.h"
#include "values/matrix.h"

#include <string.h>

void host_push_path(lua_State *L, const char *path) {
  host_push_accessor(L, "get");
  lua_pushstring(L, path);
  lua_call(L, 1, 1);
}

void host_store_path(lua_State *L, const char *path) {
  host_push_accessor(L, "set");
  lua_insert(L, -2);
  lua_pushstring(L, path);
  lua_call(L, 2, 0);
}

typedef struct {
  const char *path;
  int type;
  double number;
  const char *string;
} assignment;

static void assign(lua_State *L, void *request) {
  const assignment *to = request;
  switch (to->type) {
  case LUA_TNUMBER: lua_pushnumber(L, to->number); break;
  case LUA_TBOOLEAN: lua_pushboolean(L, to->number != 0); break;
  case LUA_TSTRING: lua_pushstring(L, to->string); break;
  default: lua_pushnil(L);
  }
  host_store_path(L, to->path);
}

mayer_status mayer_set_number(mayer_state *state, const char *path, double value) {
  if (!path) return host_misuse(state, __func__, "a path");
  return host_protect(state, assign, &(assignment){path, LUA_TNUMBER, value, NULL});
}

mayer_status mayer_set_boolean(mayer_state *state, const char *path, int value) {
  if (!path) return host_misuse(state, __func__, "a path");
  return host_protect(state, assign, &(assignment){path, LUA_TBOOLEAN, value, NULL});
}

mayer_status mayer_set_string(mayer_state *state, const char *path, const char *value) {
  if (!path || !value) return host_misuse(state, __func__, "a path and a string");
  return host_protect(state, assign, &(assignment){path, LUA_TSTRING, 0, value});
}

mayer_status mayer_unset(mayer_state *state, const char *path) {
  if (!path) return host_misuse(state, __func__, "a path");
  return host_protect_for(state, HOST_FREEING, assign, &(assignment){path, LUA_TNIL, 0, NULL});
}

typedef struct {
  const char *path;
  void *result;
  size_t count;
} query;

static void read_number(lua_State *L, void *request) {
  const query *from = request;
  host_push_path(L, from->path);
  int type = lua_type(L, -1);
  if (type != LUA_TNUMBER && type != LUA_TBOOLEAN)
    binding_fail(L, "'%s' is a %s, not a number", from->path, luaL_typename(L, -1));
  *(double *)from->result = type == LUA_TNUMBER ? lua_tonumber(L, -1) : lua_toboolean(L, -1);
}

mayer_status mayer_get_number(mayer_state *state, const char *path, double *value) {
  if (!path || !value) return host_misuse(state, __func__, "a path and room for the result");
  return host_protect_for(state, HOST_READING, read_number, &(query){path, value, 1});
}

static void read_string(lua_State *L, void *request) {
  const query *from = request;
  host_push_path(L, from->path);
  const char *text = luaL_tolstring(L, -1, NULL);
  lua_setfield(L, LUA_REGISTRYINDEX, "mayer.last_string");
  *(const char **)from->result = text;
}

mayer_status mayer_get_string(mayer_state *state, const char *path, const char **value) {
  if (!path || !value) return host_misuse(state, __func__, "a path and room for the result");
  return host_protect_for(state, HOST_READING, read_string, &(query){path, (void *)value, 1});
}

// Raises if the value on top of the stack is a table that holds something, but no list.
static void refuse_named_table(lua_State *L, const char *path) {
  int top = lua_gettop(L);
  if (lua_istable(L, top) && lua_rawlen(L, top) == 0 && luaL_getmetafield(L, top, "__len") == LUA_TNIL) {
    lua_pushnil(L);
    if (lua_next(L, top)) binding_fail(L, "'%s' is a table by name, not a list", path);
  }
  lua_settop(L, top);
}

static void read_length(lua_State *L, void *request) {
  const query *from = request;
  host_push_path(L, from->path);
  if (!lua_istable(L, -1) && !column_test(L, -1))
    binding_fail(L, "'%s' is not a list, a column or a frame", from->path);
  refuse_named_table(L, from->path);
  lua_len(L, -1);
  *(size_t *)from->result = binding_check_size(L, -1, "a length", PTRDIFF_MAX);
}

mayer_status mayer_get_length(mayer_state *state, const char *path, size_t *length) {
  if (!path || !length) return host_misuse(state, __func__, "a path and room for the result");
  return host_protect_for(state, HOST_READING, read_length, &(query){path, length, 1});
}

static void read_numbers(lua_State *L, void *request) {
  const query *from = request;
  host_push_path(L, from->path);
  refuse_named_table(L, from->path);
  if (lua_istable(L, 1)) column_push_list(L, 1, 0, lua_pushfstring(L, "'%s'", from->path));
  const lua_column *column = column_test(L, -1);
  const lua_matrix *matrix = matrix_test(L, -1);
  if (!matrix && (!column || column->text))
    binding_fail(L, "'%s' is not a list of numbers, a numeric column or a matrix", from->path);
  size_t count = matrix ? matrix->rows * matrix->columns : column->length;
  if (count != from->count)
    binding_fail(L, "'%s' has %I values, not %I", from->path, (lua_Integer)count, (lua_Integer)from->count);
  // The column may be the very buffer, lent.
  if (count > 0) memmove(from->result, matrix ? matrix->values : column->values, count * sizeof(double));
}

mayer_status mayer_get_numbers(mayer_state *state, const char *path, double *values, size_t count) {
  if (!path || (!values && count > 0)) return host_misuse(state, __func__, "a path and room for the result");
  return host_protect_for(state, HOST_READING, read_numbers, &(query){path, values, count});
}
