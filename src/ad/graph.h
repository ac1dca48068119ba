// The expression graph. Equal nodes are one node, constants are folded, and nothing else is rearranged, so a graph
// rounds as the arithmetic that built it does. Besides the operations, a node may be:
//   OP_CONSTANT                        its `value`
//   OP_SCALAR, OP_COLUMN, OP_FUNCTION  a leaf, bound when a program runs; `value` is its serial number
//   OP_LIST (head, rest)               a list, ended by GRAPH_ZERO
//   OP_CALL (function, arguments, by)  result number `value` of an outside function, differentiated with respect
//                                      to the argument numbers in the sorted list `by`
//   OP_TOTAL (a), OP_LARGEST (a)       the sum, and the greatest value, of a over the rows of a unit
//   OP_RECUR (slope, offset)           0 in a unit's first row, and after that the last row's slope * itself + offset
//   OP_REPEAT, OP_SCAN, OP_FLOW        loops, and OP_RESULT (loop) their state number `value`: see loop.h
#ifndef MAYER_GRAPH_H
#define MAYER_GRAPH_H

#include "base/engine.h"
#include "operations.h"

enum { GRAPH_ZERO, GRAPH_ONE };
enum { GRAPH_MOST_NODES = 1 << 24 };

// How often a value changes. A unit is a run of rows that belong together. An operation that varies by row takes an
// operand that varies by unit through an OP_SPREAD.
typedef enum { VARIES_NEVER, VARIES_BY_UNIT, VARIES_BY_ROW } variation;

typedef struct {
  double value;
  term operands[3];
  uint32_t visit, place; // set by graph_walk
  uint8_t op;
  uint8_t varies; // a variation
} graph_node;

typedef struct {
  engine *engine;
  graph_node *nodes;
  term count, capacity;
  term *table; // open addressing, 2 * capacity buckets
  term *order; // the last walk
  term order_count;
  uint32_t visit, leaves;
  // Once memory runs out, builders return GRAPH_ZERO and set this. The caller checks it, and clears it.
  bool failed;
} graph;

bool graph_open(graph *g, engine *e);
void graph_close(graph *g);

term graph_constant(graph *g, double value);
// A function whose results vary as `varies` says sees all the rows of a unit, and has no derivative in an argument
// that varies by row. With VARIES_NEVER it sees one value of each argument, and its results vary as they do.
term graph_leaf(graph *g, operation kind, variation varies);
// A column leaf that is bound to positions, from 1, and stands in each row for the program's unknown at that row's
// position. At a negative position it is 0. Derivatives take it for a variable of its own.
// One that varies by unit takes the position in the unit's first row.
term graph_gathered_leaf(graph *g, variation varies);
static inline bool graph_is_gathered(const graph_node *node) { return node->op == OP_COLUMN && node->operands[1]; }
// Operands past the operation's arity are ignored. Takes OP_LIST, OP_TOTAL, OP_LARGEST and OP_RECUR too.
term graph_apply(graph *g, operation op, term a, term b, term c);
term graph_call(graph *g, term function, term arguments, term by, double result);
term graph_list(graph *g, const term *members, size_t count);
size_t graph_list_length(const graph *g, term list);

// The node of these parts, which are taken as they are. It varies by unit or by row if it says so, and else as its
// operands do.
term graph_intern(graph *g, graph_node node);

// The strong product, regrouped so that what is the same in all rows is multiplied once, outside the row loop.
term graph_times(graph *g, term a, term b);

// node = factor * rest, where the factor is the same in all rows, and the rest varies or is GRAPH_ONE.
typedef struct {
  term factor, rest;
} graph_product;
graph_product graph_split(graph *g, term node);

int graph_arity(const graph_node *node);

// Whether a node's value in one row depends on its operands in other rows.
bool graph_ties_rows(const graph *g, const graph_node *node);

// Fills g->order with the `stops`, which must differ, and then all that the roots reach without passing through a
// stop, operands first. Each node's `place` is its position there. The order depends on the expressions alone,
// never on what else the graph holds.
bool graph_walk(graph *g, const term *roots, size_t root_count, const term *stops, size_t stop_count);

// Replaces each root with itself under from[i] := to[i].
bool graph_substitute(graph *g, term *roots, size_t root_count, const term *from, const term *to, size_t count);

#endif
