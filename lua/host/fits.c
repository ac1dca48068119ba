// Reading a fit, and predicting from it.
#include "host/host.h"
#include "values/column.h"

#include <string.h>

typedef struct {
  const char *accessor, *fit, *first, *second;
  double *results[2]; // each may be NULL
} fit_query;

static void read_fit(lua_State *L, void *request) {
  const fit_query *query = request;
  host_push_accessor(L, query->accessor);
  lua_pushstring(L, query->fit);
  lua_pushstring(L, query->first);
  lua_pushstring(L, query->second);
  lua_call(L, 3, 2);
  for (int i = 0; i < 2; i++)
    if (query->results[i] && lua_type(L, i + 1) != LUA_TNUMBER) binding_fail(L, "'%s' is not a fit", query->fit);
  for (int i = 0; i < 2; i++)
    if (query->results[i]) *query->results[i] = lua_tonumber(L, i + 1);
}

mayer_status mayer_estimate(mayer_state *state, const char *fit, const char *parameter, double *estimate,
                            double *standard_error) {
  if (!fit || !parameter) return host_misuse(state, __func__, "a fit's path and a parameter's name");
  return host_protect_for(state, HOST_READING, read_fit,
                          &(fit_query){"estimate", fit, parameter, NULL, {estimate, standard_error}});
}

mayer_status mayer_covariance(mayer_state *state, const char *fit, const char *first, const char *second,
                              double *covariance) {
  if (!fit || !first || !second || !covariance)
    return host_misuse(state, __func__, "a fit's path, two parameters' names and room for the result");
  return host_protect_for(state, HOST_READING, read_fit,
                          &(fit_query){"covariance", fit, first, second, {covariance, NULL}});
}

typedef struct {
  host_frame data; // its path is the fit's; copied, as a script could keep what it is handed
  double *predictions;
  size_t equations;
} prediction;

static void predict(lua_State *L, void *request) {
  const prediction *wanted = request;
  size_t rows = wanted->data.rows;
  host_push_accessor(L, "predict");
  host_push_frame(L, &wanted->data);
  lua_pushstring(L, wanted->data.path);
  lua_call(L, 2, 1);
  size_t equations = lua_istable(L, 1) ? lua_rawlen(L, 1) : 0;
  if (equations != wanted->equations)
    binding_fail(L, "'%s' predicts %I values a row, not %I", wanted->data.path, (lua_Integer)equations,
                 (lua_Integer)wanted->equations);
  for (size_t i = 0; i < equations; i++) {
    lua_rawgeti(L, 1, (lua_Integer)i + 1);
    const lua_column *column = column_test(L, -1);
    if (!column || column->text || column->length != rows)
      binding_fail(L, "'%s' did not predict one number for each row", wanted->data.path);
    if (rows > 0) memmove(wanted->predictions + i * rows, column->values, rows * sizeof(double));
    lua_pop(L, 1);
  }
}

mayer_status mayer_predict(mayer_state *state, const char *fit, const mayer_column *columns, size_t count, size_t rows,
                           double *predictions, size_t equations) {
  prediction wanted = {{fit, columns, count, rows, false}, predictions, equations};
  if (!host_frame_is_whole(&wanted.data) || (!predictions && rows > 0))
    return host_misuse(state, __func__, "a fit's path, named columns of values or text, and room for the result");
  return host_protect(state, predict, &wanted);
}
