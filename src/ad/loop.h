// Loops with carried state. A loop's body is written on placeholders, which are column leaves that are never bound.
// The loop's one operand lists its arguments: those that its kind takes, and then the parts of the body that depend on
// no state, which are thus worked out outside it. Two more lists, which no walk enters, hold its states and outputs.
//
//   OP_REPEAT  takes a condition and the states' first values, and its outputs are their next values and a condition.
//              It turns wherever the last condition is not 0. Its results are the last states, or NaN where a condition
//              is NaN or the loop does not end. Its states vary by unit or by row, all alike.
//   OP_SCAN    takes nothing, and its outputs are the next states. It turns once for each row of a unit, from states of
//              0, and its results are the states that each row receives.
//   OP_FLOW    solves differential equations through the rows of a unit. Its states are the N unknowns and then the
//              time. It takes the settings below, and then each of the lists below, with an entry for each unknown. Its
//              outputs are the N rates; by rows the Jacobian of the first n unknowns, which are the solution; and the
//              rate that each of those would have if it alone were 0. The rates read their arguments in the row before.
//              The results are the unknowns at each row's time, before its dose; from where the solution fails they are
//              NaN, and the one at fault is infinity, or minus infinity if its initial value is not finite.
//
// A loop is the last thing to be made of a model: it has no derivative, and its arguments cannot be replaced.
#ifndef MAYER_LOOP_H
#define MAYER_LOOP_H

#include "graph.h"

enum { FLOW_TOLERANCE, FLOW_MOST_TRIES, FLOW_LEAST_STEPS, FLOW_TIME, FLOW_ORIGIN, FLOW_SETTINGS };
enum {
  FLOW_COMPONENTS, // constants that ascend: an unknown is a derivative of the one whose number is this, modulo n
  FLOW_GAINS,      // how much larger than that one it would be, were it proportional to each variable. A state's
                   // own scales the size below which its error is absolute
  FLOW_INITIAL,
  FLOW_DOSES,
  FLOW_LISTS
};

typedef struct {
  const term *members;
  size_t count;
} term_list;

// Which parts of a body stay in it though they depend on no variable. They are always parts that move, which is to say
// that they depend on a scalar leaf or on a placeholder that varies by unit.
typedef struct {
  bool rows;       // those that vary by row
  bool arithmetic; // the results of operations
} loop_keeps;

typedef struct {
  size_t moving; // how many of the parts move
  bool ties;     // whether something that depends on a variable ties rows together
} loop_parts;

// Leaves in g->order the largest parts of the outputs that depend on none of the variables.
bool loop_invariants(graph *g, term_list outputs, term_list variables, loop_keeps keeps, loop_parts *found);

term loop_make(graph *g, operation kind, term_list given, term_list states, term_list outputs);
term loop_result(graph *g, term loop, size_t state);

#endif
