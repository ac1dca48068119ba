// The table of operations, made from operations.def.
#ifndef MAYER_OPERATIONS_H
#define MAYER_OPERATIONS_H

#include <stdbool.h>
#include <stdint.h>

typedef enum {
#define OPERATION(id, ...) OP_##id,
#define STEP OPERATION
#include "operations.def"
#undef STEP
#undef OPERATION
  OPERATION_COUNT,
  // These occur in graphs alone: see graph.h.
  OP_CONSTANT = OPERATION_COUNT,
  OP_SCALAR,
  OP_COLUMN,
  OP_FUNCTION,
  OP_LIST,
  OP_CALL,
  OP_TOTAL,
  OP_LARGEST,
  OP_RECUR,
  OP_REPEAT,
  OP_SCAN,
  OP_FLOW,
  OP_RESULT,
} operation;

// An algebra is a kind of number that chain rules can be worked in. A term is its handle on one value.
typedef uint32_t term;
typedef struct algebra {
  term (*constant)(struct algebra *self, double value);
  term (*apply)(struct algebra *self, operation op, const term operands[3]);
} algebra;

typedef struct {
  const char *name;
  int arity;
  double (*value)(double a, double b, double c);
  // seed times the derivative of `result` with respect to operands[wrt]. NULL for a step function.
  term (*chain)(algebra *on, int wrt, term seed, const term operands[3], term result);
} operation_rules;

extern const operation_rules operations[OPERATION_COUNT];

// Whether derivatives flow through this operand.
static inline bool operation_is_smooth_in(operation op, int operand) {
  bool has_order = op == OP_POLYGAMMA || (op >= OP_STIRLING && op <= OP_LOG_GAMMA_Q);
  return operations[op].chain && !(operand == 0 && (op == OP_SELECT || has_order));
}

// Why the operation with this first operand is a derivative that cannot be had; NULL for any other.
const char *operation_refusal(operation op, double first);

static inline double strong_product(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

#endif
