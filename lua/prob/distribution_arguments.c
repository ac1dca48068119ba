#include "prob/distribution_arguments.h"

#include "runtime/binding.h"
#include "values/column.h"

#include <math.h>

static int parameter_count(const distribution_family *family) {
  int count = 0;
  while (count < DISTRIBUTION_MOST_PARAMETERS && family->parameters[count].name) count++;
  return count;
}

static const double *column_argument(lua_State *L, int index, const char *name, size_t rows) {
  const lua_column *column = column_test(L, index);
  if (!column) return NULL;
  if (column->text) binding_fail(L, "%s must be numbers, but the column holds text", name);
  if (column->length != rows)
    binding_fail(L, "%s has %I rows, but %I draws are wanted", name, (lua_Integer)column->length, (lua_Integer)rows);
  return column->values;
}

void distribution_read_arguments(lua_State *L, const distribution_family *family, int first, double *values,
                                 const double **columns, size_t rows) {
  int count = parameter_count(family);
  while (lua_gettop(L) >= first && lua_isnil(L, -1)) lua_pop(L, 1);
  if (lua_gettop(L) >= first + count)
    binding_fail(L, "%s takes at most %d parameter%s", family->name, count, count == 1 ? "" : "s");
  // integer(n) is integer(1, n), as in math.random.
  if (family->interval && family->discrete && lua_gettop(L) == first) {
    lua_pushinteger(L, 1);
    lua_insert(L, first);
  }
  for (int i = 0; i < count; i++) {
    const distribution_parameter *parameter = &family->parameters[i];
    int index = first + i, type = lua_type(L, index);
    values[i] = type == LUA_TNUMBER ? lua_tonumber(L, index) : parameter->fallback;
    if (columns) columns[i] = column_argument(L, index, parameter->name, rows);
    if (type == LUA_TNUMBER || (columns && columns[i])) continue;
    if (!lua_isnoneornil(L, index))
      binding_fail(L, "the %s of %s must be a number, not a %s", parameter->name, family->name,
                   column_test(L, index) ? "column" : lua_typename(L, type));
    if (isnan(values[i])) binding_fail(L, "%s needs its parameter %s", family->name, parameter->name);
  }
}

static const char *push_place(lua_State *L, size_t row) {
  return row ? lua_pushfstring(L, " (row %I)", (lua_Integer)row) : "";
}

void distribution_check_arguments(lua_State *L, const distribution_family *family, const double *values, size_t row) {
  for (int i = 0, count = parameter_count(family); i < count; i++) {
    const distribution_parameter *parameter = &family->parameters[i];
    const char *wanted = distribution_domain_fault(parameter->domain, values[i]);
    if (wanted)
      binding_fail(L, "the %s of %s must be %s, not %f%s", parameter->name, family->name, wanted, values[i],
                   push_place(L, row));
  }
  if (family->interval && values[0] > values[1])
    binding_fail(L, "the low of %s, %f, is above its high, %f%s", family->name, values[0], values[1],
                 push_place(L, row));
}
