// The operators on matrices.
#include "runtime/module.h"
#include "values/matrix_binding.h"

// A matrix, or a number that stands for every entry.
typedef struct {
  lua_matrix *matrix;
  double number;
} operand;

static bool read_operand(lua_State *L, int index, operand *x) {
  int type = lua_type(L, index);
  *x = type == LUA_TNUMBER ? (operand){NULL, lua_tonumber(L, index)} : (operand){matrix_test(L, index), 0};
  if (type == LUA_TNUMBER || x->matrix) return true;
  if (type != LUA_TTABLE && type != LUA_TUSERDATA)
    binding_fail(L, "attempt to perform arithmetic on a matrix and a %s value", lua_typename(L, type));
  return false;
}

static bool read_operands(lua_State *L, operand *a, operand *b) {
  if (!read_operand(L, 1, a) || !read_operand(L, 2, b)) return false;
  if (!a->matrix && !b->matrix) matrix_check(L, 1);
  return true;
}

// Duals, traced values and matrices of them.
static int generic(lua_State *L, const char *name) {
  module_push_hook(L, "traced_matrix_arithmetic");
  lua_pushstring(L, name);
  lua_pushvalue(L, 1);
  lua_pushvalue(L, 2);
  lua_call(L, 3, 1);
  return 1;
}

static _Noreturn void refuse_shapes(lua_State *L, const char *verb, operand a, operand b) {
  const char *first = matrix_push_shape(L, matrix_view(a.matrix));
  binding_fail(L, "cannot %s matrices of shapes %s and %s", verb, first, matrix_push_shape(L, matrix_view(b.matrix)));
}

static inline int each_entry(lua_State *L, const char *verb, operand a, operand b, double (*combine)(double, double)) {
  if (a.matrix && b.matrix && (a.matrix->rows != b.matrix->rows || a.matrix->columns != b.matrix->columns))
    refuse_shapes(L, verb, a, b);
  const lua_matrix *shape = a.matrix ? a.matrix : b.matrix;
  matrix result = matrix_result(L, shape->rows, shape->columns);
  for (size_t i = 0; i < matrix_count(result); i++)
    result.values[i] = combine(a.matrix ? a.matrix->values[i] : a.number, b.matrix ? b.matrix->values[i] : b.number);
  return 1;
}

static double sum(double a, double b) { return a + b; }
static double difference(double a, double b) { return a - b; }
static double product(double a, double b) { return a * b; }
static double quotient(double a, double b) { return a / b; }

static int add(lua_State *L) {
  operand a, b;
  return read_operands(L, &a, &b) ? each_entry(L, "add", a, b, sum) : generic(L, "add");
}

static int subtract(lua_State *L) {
  operand a, b;
  return read_operands(L, &a, &b) ? each_entry(L, "subtract", a, b, difference) : generic(L, "sub");
}

static int negate(lua_State *L) {
  return each_entry(L, "negate", (operand){NULL, 0}, (operand){matrix_check(L, 1), 0}, difference);
}

static matrix push_product(lua_State *L, matrix a, matrix b) {
  matrix result = matrix_result(L, a.rows, b.columns);
  matrix_workspace w = matrix_workspace_of(L);
  matrix_multiply(&w, a, b, result);
  return result;
}

static int multiply(lua_State *L) {
  operand a, b;
  if (!read_operands(L, &a, &b)) return generic(L, "mul");
  if (!a.matrix || !b.matrix) return each_entry(L, "multiply", a, b, product);
  if (a.matrix->columns != b.matrix->rows) refuse_shapes(L, "multiply", a, b);
  push_product(L, matrix_view(a.matrix), matrix_view(b.matrix));
  return 1;
}

static matrix push_transpose(lua_State *L, matrix a) {
  matrix result = matrix_result(L, a.columns, a.rows);
  matrix_transpose(a, result);
  return result;
}

// A / B is A B^-1, and so x / B is x B^-1.
static int divide(lua_State *L) {
  operand a, b;
  if (!read_operands(L, &a, &b)) return generic(L, "div");
  if (!b.matrix) return each_entry(L, "divide", a, b, quotient);
  if (!a.matrix) {
    matrix_push_inverse(L, "division", matrix_view(b.matrix));
    return each_entry(L, "divide", a, (operand){matrix_check(L, -1), 0}, product);
  }
  if (a.matrix->columns != b.matrix->rows || b.matrix->rows != b.matrix->columns) refuse_shapes(L, "divide", a, b);
  matrix divisor = push_transpose(L, matrix_view(b.matrix)), dividend = push_transpose(L, matrix_view(a.matrix));
  push_transpose(L, matrix_push_solution(L, "division", divisor, dividend));
  return 1;
}

// By repeated squaring.
static int power(lua_State *L) {
  int whole = 0;
  lua_Integer exponent = lua_type(L, 2) == LUA_TNUMBER ? lua_tointegerx(L, 2, &whole) : 0;
  if (!whole) binding_fail(L, "A ^ k takes a whole number k; A:map(f) works entry by entry");
  matrix base = matrix_argument(L, 1);
  if (base.rows != base.columns) binding_fail(L, "A ^ k needs a square matrix, not %s", matrix_push_shape(L, base));
  if (exponent < 0) base = matrix_push_inverse(L, "a negative power", base);
  lua_copy(L, exponent < 0 ? -1 : 1, 1);
  matrix result = matrix_result(L, base.rows, base.rows);
  matrix_set_identity(result);
  for (lua_Unsigned rest = exponent < 0 ? 0 - (lua_Unsigned)exponent : (lua_Unsigned)exponent; rest; rest /= 2) {
    if (rest % 2) {
      result = push_product(L, result, base);
      lua_remove(L, -2);
    }
    if (rest == 1) break;
    base = push_product(L, base, base);
    lua_replace(L, 1);
  }
  return 1;
}

static int equal(lua_State *L) {
  const lua_matrix *a = matrix_test(L, 1), *b = matrix_test(L, 2);
  bool same = a && b && a->rows == b->rows && a->columns == b->columns;
  for (size_t i = 0; same && i < a->rows * a->columns; i++) same = a->values[i] == b->values[i];
  lua_pushboolean(L, same);
  return 1;
}

const luaL_Reg matrix_operators[] = {{"__add", add},    {"__sub", subtract}, {"__mul", multiply}, {"__div", divide},
                                     {"__unm", negate}, {"__pow", power},    {"__eq", equal},     {NULL, NULL}};
