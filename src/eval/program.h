// A graph compiled for blocks of rows. Values live in registers: first the scalars, which are worked out once
// for all rows, then the data columns, then the slots that hold one block each of a value that varies.
// The body of a loop is a program too, whose leaves are the loop's states and then its invariant arguments.
#ifndef MAYER_PROGRAM_H
#define MAYER_PROGRAM_H

#include "ad/graph.h"
#include "kernels.h"

typedef struct {
  kernel run; // or NULL, for the operation's scalar rule
  // A call has: its function, the start of its `lists`, and its result number. A loop has its number and the start of
  // its `lists`; a result, the numbers of its loop and its state; and an OP_RECUR, last, the number of its carry.
  uint32_t out, in[3];
  uint8_t op, uniform;
  uint8_t varies, operand_varies; // the second is that of the first operand
} instruction;

typedef struct {
  term node;
  uint8_t kind; // OP_SCALAR, OP_COLUMN or OP_FUNCTION
  bool is_result;
  uint8_t gathered; // how it varies if it is gathered, and else VARIES_NEVER
  uint32_t target;  // its register, which for a function holds the number of this leaf
  int32_t unknown;  // its position among the unknowns, or -1
} program_leaf;

// What a program needs to know of the units: nothing, where they begin, or all their rows at once.
typedef enum { TIES_NONE, TIES_FORWARD, TIES_WHOLE } program_ties;

typedef struct program_loop program_loop;

typedef struct {
  const kernel_set *kernels;
  uint32_t scalars, columns, slots, row_slots;
  double *constants; // the scalars' first values
  instruction *scalar_steps, *row_steps;
  size_t scalar_step_count, row_step_count;
  program_leaf *leaves; // the unknowns first
  size_t leaf_count, unknown_count;
  uint32_t *lists;   // for each call or loop: the arity, the arguments' registers, the order, and what it is derived by
  uint32_t *results; // the register of each root
  bool *sparse;      // by register: a result that is zero in most rows, as a dummy variable is
  size_t result_count, block;
  size_t row_cost;   // roughly, in additions
  size_t unit_steps; // those whose lanes are units, in its loops too
  program_loop *loops;
  uint32_t loop_count, carries;
  program_ties ties;
} program;

// An OP_FLOW is two of these, one after the other: for its rates, and for its Jacobian.
struct program_loop {
  program body;
  term node;
  uint32_t states, given;
  uint32_t first_output, outputs;
  uint8_t op;
  uint8_t varies; // as its states do
};

// The unknowns are scalar leaves whose values come with each run. On failure, the program is still fit to be freed.
bool program_compile(program *code, graph *g, const term *roots, size_t root_count, const term *unknowns,
                     size_t unknown_count, const kernel_set *kernels);
void program_free(program *code, engine *e);

static inline size_t program_registers(const program *code) {
  return (size_t)code->scalars + code->columns + code->slots;
}

#endif
