// The methods of linear algebra. Workspace stays on the stack, above the results, until a method returns.
#include "values/matrix_binding.h"

#include <float.h>
#include <math.h>
#include <string.h>

static void *borrow(void *owner, size_t count, size_t size) {
  luaL_checkstack(owner, 8, NULL);
  return binding_scratch(owner, count, size);
}

static void fail(void *owner, const char *message) { binding_fail(owner, "%s", message); }

matrix_workspace matrix_workspace_of(lua_State *L) { return (matrix_workspace){borrow, fail, L}; }

static matrix need_square(lua_State *L, const char *caller, matrix a) {
  if (a.rows != a.columns) binding_fail(L, "%s needs a square matrix, not %s", caller, matrix_push_shape(L, a));
  return a;
}

static matrix need_finite(lua_State *L, const char *caller, matrix a) {
  for (size_t i = 0; i < matrix_count(a); i++)
    if (!isfinite(a.values[i]))
      binding_fail(L, "%s needs finite entries, but the one at (%I, %I) is %s", caller, (lua_Integer)(i % a.rows + 1),
                   (lua_Integer)(i / a.rows + 1), isnan(a.values[i]) ? "NaN" : "infinite");
  return a;
}

static matrix check_finite(lua_State *L, const char *caller) { return need_finite(L, caller, matrix_argument(L, 1)); }

static matrix check_symmetric(lua_State *L, const char *caller) {
  matrix a = need_square(L, caller, check_finite(L, caller));
  if (!matrix_is_symmetric(a)) binding_fail(L, "%s needs a symmetric matrix; (A + A:t()) / 2 is one", caller);
  return a;
}

static int push_number(lua_State *L, double value) {
  lua_pushnumber(L, value);
  return 1;
}

static int trace(lua_State *L) {
  matrix a = need_square(L, "trace", matrix_argument(L, 1));
  double total = 0;
  for (size_t i = 0; i < a.rows; i++) total += *matrix_at(a, i, i);
  return push_number(L, total);
}

static int sum(lua_State *L) {
  matrix a = matrix_argument(L, 1);
  double total = 0;
  for (size_t i = 0; i < matrix_count(a); i++) total += a.values[i];
  return push_number(L, total);
}

static int norm(lua_State *L) { return push_number(L, matrix_norm(matrix_argument(L, 1))); }

static int is_finite(lua_State *L) {
  lua_pushboolean(L, matrix_is_finite(matrix_argument(L, 1)));
  return 1;
}

static int hadamard(lua_State *L) {
  matrix a = matrix_argument(L, 1), b = matrix_convert(L, 2);
  if (a.rows != b.rows || a.columns != b.columns) {
    const char *first = matrix_push_shape(L, a);
    binding_fail(L, "hadamard needs equal shapes, not %s and %s", first, matrix_push_shape(L, b));
  }
  matrix result = matrix_result(L, a.rows, a.columns);
  for (size_t i = 0; i < matrix_count(a); i++) result.values[i] = a.values[i] * b.values[i];
  return 1;
}

static int kronecker(lua_State *L) {
  matrix a = matrix_argument(L, 1), b = matrix_convert(L, 2);
  matrix_kronecker(a, b, matrix_result(L, a.rows * b.rows, a.columns * b.columns));
  return 1;
}

matrix matrix_push_solution(lua_State *L, const char *caller, matrix a, matrix b) {
  matrix x = matrix_result(L, need_finite(L, caller, a).columns, b.columns);
  int result = lua_gettop(L);
  matrix_workspace w = matrix_workspace_of(L);
  if (!matrix_solve(&w, a, b, x))
    binding_fail(L, "%s: the %s matrix is singular: its %s are linearly dependent, to working precision", caller,
                 matrix_push_shape(L, a), a.rows < a.columns ? "rows" : "columns");
  lua_settop(L, result);
  return x;
}

matrix matrix_push_inverse(lua_State *L, const char *caller, matrix a) {
  matrix identity = matrix_result(L, need_square(L, caller, a).rows, a.rows);
  matrix_set_identity(identity);
  matrix inverse = matrix_push_solution(L, caller, a, identity);
  lua_remove(L, -2);
  return inverse;
}

static int solve(lua_State *L) {
  matrix a = matrix_argument(L, 1), b = matrix_convert(L, 2);
  if (a.rows != b.rows) {
    const char *first = matrix_push_shape(L, a);
    binding_fail(L, "solve needs equal numbers of rows, not shapes %s and %s", first, matrix_push_shape(L, b));
  }
  matrix_push_solution(L, "solve", a, need_finite(L, "the right-hand side of solve", b));
  return 1;
}

static int inverse(lua_State *L) {
  matrix_push_inverse(L, "inv", matrix_argument(L, 1));
  return 1;
}

static matrix_determinant_parts check_determinant(lua_State *L, const char *caller) {
  matrix_workspace w = matrix_workspace_of(L);
  return matrix_determinant(&w, need_square(L, caller, check_finite(L, caller)));
}

static int determinant(lua_State *L) {
  matrix_determinant_parts parts = check_determinant(L, "det");
  return push_number(L, ldexp(parts.fraction, parts.exponent));
}

static int log_determinant(lua_State *L) {
  matrix_determinant_parts parts = check_determinant(L, "logdet");
  lua_pushnumber(L, log(fabs(parts.fraction)) + parts.exponent * M_LN2);
  lua_pushinteger(L, (parts.fraction > 0) - (parts.fraction < 0));
  return 2;
}

static int cholesky(lua_State *L) {
  matrix_workspace w = matrix_workspace_of(L);
  if (!matrix_cholesky(&w, matrix_push_copy(L, check_symmetric(L, "chol"))))
    binding_fail(L, "chol: the matrix is not positive definite: it is singular or has a negative eigenvalue");
  return 1;
}

static int spd_inverse(lua_State *L) {
  matrix a = need_square(L, "spd_inverse", matrix_argument(L, 1)), result = matrix_result(L, a.rows, a.rows);
  int top = lua_gettop(L);
  matrix_workspace w = matrix_workspace_of(L);
  double rcond = matrix_spd_inverse(&w, a, result);
  lua_settop(L, top);
  if (rcond > 0) return 1 + push_number(L, rcond);
  lua_pushnil(L);
  return 1;
}

static int qr(lua_State *L) {
  matrix a = check_finite(L, "qr"), q = matrix_result(L, a.rows, matrix_shorter_side(a));
  matrix r = matrix_result(L, q.columns, a.columns);
  int top = lua_gettop(L);
  matrix_workspace w = matrix_workspace_of(L);
  matrix_qr(&w, a, q, r);
  lua_settop(L, top);
  return 2;
}

typedef struct {
  matrix u, v;
  double *values;
  size_t count;
} singular_factors;

// Pushes the values' storage, U and V.
static singular_factors push_svd(lua_State *L, matrix a, bool full) {
  singular_factors f = {.count = matrix_shorter_side(a)};
  f.values = binding_scratch(L, f.count, sizeof(double));
  f.u = matrix_result(L, a.rows, full ? a.rows : f.count);
  f.v = matrix_result(L, a.columns, full ? a.columns : f.count);
  int top = lua_gettop(L);
  matrix_workspace w = matrix_workspace_of(L);
  if (!matrix_svd(&w, a, f.u, f.values, f.v)) binding_fail(L, "the singular value decomposition did not converge");
  lua_settop(L, top);
  return f;
}

static int svd(lua_State *L) {
  matrix a = check_finite(L, "svd");
  const char *kind = lua_isnoneornil(L, 2) ? "thin" : luaL_tolstring(L, 2, NULL);
  bool full = strcmp(kind, "full") == 0;
  if (!full && strcmp(kind, "thin") != 0) binding_fail(L, "svd takes \"thin\" or \"full\", not %s", kind);
  singular_factors f = push_svd(L, a, full);
  matrix_push_list(L, f.values, f.count, 1);
  lua_insert(L, -2);
  return 3;
}

// Singular values up to this fraction of the largest count as zero.
static double check_tolerance(lua_State *L, matrix a) {
  if (lua_isnoneornil(L, 2)) return (double)(a.rows > a.columns ? a.rows : a.columns) * DBL_EPSILON;
  if (lua_type(L, 2) != LUA_TNUMBER || !(lua_tonumber(L, 2) >= 0))
    binding_fail(L, "the tolerance must be a number that is not negative");
  return lua_tonumber(L, 2);
}

static size_t count_above(const double *values, size_t count, double tolerance) {
  size_t above = 0;
  while (above < count && values[above] > tolerance * values[0]) above++;
  return above;
}

static int pseudo_inverse(lua_State *L) {
  matrix a = check_finite(L, "pinv");
  double tolerance = check_tolerance(L, a);
  singular_factors f = push_svd(L, a, false);
  f.u.columns = f.v.columns = count_above(f.values, f.count, tolerance);
  for (size_t j = 0; j < f.v.columns; j++)
    for (size_t i = 0; i < f.v.rows; i++) *matrix_at(f.v, i, j) /= f.values[j];
  matrix ut = matrix_result(L, f.u.columns, f.u.rows);
  matrix_transpose(f.u, ut);
  matrix_workspace w = matrix_workspace_of(L);
  matrix_multiply(&w, f.v, ut, matrix_result(L, a.columns, a.rows));
  return 1;
}

static const double *push_singular_values(lua_State *L, matrix a) {
  matrix_workspace w = matrix_workspace_of(L);
  double *values = binding_scratch(L, matrix_shorter_side(a), sizeof(double));
  if (!matrix_singular_values(&w, a, values)) binding_fail(L, "the singular value decomposition did not converge");
  return values;
}

static int rank(lua_State *L) {
  matrix a = check_finite(L, "rank");
  double tolerance = check_tolerance(L, a);
  lua_pushinteger(L, (lua_Integer)count_above(push_singular_values(L, a), matrix_shorter_side(a), tolerance));
  return 1;
}

static int condition(lua_State *L) {
  matrix a = check_finite(L, "cond");
  if (matrix_count(a) == 0) return push_number(L, 1);
  const double *values = push_singular_values(L, a);
  return push_number(L, values[0] > 0 ? values[0] / values[matrix_shorter_side(a) - 1] : HUGE_VAL);
}

static int symmetric_eigen(lua_State *L) {
  matrix vectors = matrix_push_copy(L, check_symmetric(L, "eigh"));
  int result = lua_gettop(L);
  matrix_workspace w = matrix_workspace_of(L);
  double *values = binding_scratch(L, vectors.rows, sizeof(double));
  if (!matrix_symmetric_eigen(&w, vectors, values)) binding_fail(L, "the eigenvalue iteration did not converge");
  matrix_push_list(L, values, vectors.rows, 1);
  lua_pushvalue(L, result);
  return 2;
}

const luaL_Reg matrix_algebra_methods[] = {{"trace", trace},
                                           {"sum", sum},
                                           {"norm", norm},
                                           {"is_finite", is_finite},
                                           {"hadamard", hadamard},
                                           {"kron", kronecker},
                                           {"solve", solve},
                                           {"inv", inverse},
                                           {"det", determinant},
                                           {"logdet", log_determinant},
                                           {"chol", cholesky},
                                           {"spd_inverse", spd_inverse},
                                           {"qr", qr},
                                           {"svd", svd},
                                           {"pinv", pseudo_inverse},
                                           {"rank", rank},
                                           {"cond", condition},
                                           {"eigh", symmetric_eigen},
                                           {NULL, NULL}};
