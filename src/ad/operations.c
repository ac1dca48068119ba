#include "operations.h"

#include "prob/special.h"

#include <math.h>
#include <stddef.h>

// Lua's %, whose result has the sign of b.
static double floored_remainder(double a, double b) {
  double remainder = fmod(a, b);
  return (remainder > 0 && b < 0) || (remainder < 0 && b > 0) ? remainder + b : remainder;
}

#define STEP(id, name, arity, value)                                                                                   \
  static double value_##id(double a, double b, double c) {                                                             \
    (void)b, (void)c;                                                                                                  \
    return value;                                                                                                      \
  }
#define OPERATION(id, name, arity, value, rule) STEP(id, name, arity, value)
#include "operations.def"
#undef OPERATION
#undef STEP

static term apply(algebra *on, operation op, term a, term b, term c) { return on->apply(on, op, (term[]){a, b, c}); }

// The notation of the chain rules.
#define K(number) on->constant(on, number)
#define F(id, x) apply(on, OP_##id, x, 0, 0)
#define F2(id, x, y) apply(on, OP_##id, x, y, 0)
#define F3(id, x, y, w) apply(on, OP_##id, x, y, w)
#define IF(condition, x, y) apply(on, OP_SELECT, condition, x, y)
#define NEG(x) F(NEG, x)
#define TIMES(x, y) F2(TIMES, x, y)
#define OVER(x, y) TIMES(x, F2(DIV, K(1), y))

// The derivative of binormcdf(x, y, rho) in x, or in rho, which is the density.
static term binormal_slope(algebra *on, term x, term y, term rho, bool in_rho) {
  term sd = F(SQRT, F2(MUL, F2(SUB, K(1), rho), F2(ADD, K(1), rho)));
  term given_x = F2(DIV, F2(SUB, y, TIMES(rho, x)), sd);
  return TIMES(F(NORMPDF, x), in_rho ? OVER(F(NORMPDF, given_x), sd) : F(NORMCDF, given_x));
}

static operation log_beta_partial(int i, int j, int k) {
  int order = i + j + k, place = order * (order + 1) * (order + 2) / 6 + (j + k) * (j + k + 1) / 2 + k;
  return place < OP_UNAVAILABLE - OP_LOG_BETA_000 ? (operation)(OP_LOG_BETA_000 + place) : OP_UNAVAILABLE;
}

const char *operation_refusal(operation op, double first) {
  bool is_limited = op == OP_BESSELI || op == OP_LOG_GAMMA_P || op == OP_LOG_GAMMA_Q;
  if (op != OP_UNAVAILABLE && !(is_limited && special_first_order(first) + special_second_order(first) > 4))
    return NULL;
  return op == OP_BESSELI ? "besseli has derivatives in its order up to the fourth only"
                          : "the incomplete gamma and beta functions have derivatives up to the fourth order only";
}

#define STEP(...)
#define OPERATION(id, name, arity, value, rule)                                                                        \
  static term chain_##id(algebra *on, int wrt, term d, const term operands[3], term z) {                               \
    term a = operands[0], b = operands[1], c = operands[2];                                                            \
    (void)on, (void)wrt, (void)a, (void)b, (void)c, (void)z;                                                           \
    return rule;                                                                                                       \
  }
#include "operations.def"
#undef OPERATION
#undef STEP

const operation_rules operations[OPERATION_COUNT] = {
#define STEP(id, name, arity, value) {name, arity, value_##id, NULL},
#define OPERATION(id, name, arity, value, rule) {name, arity, value_##id, chain_##id},
#include "operations.def"
};
