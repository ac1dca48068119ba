// Derivatives on the graph. A variable may be any node, and the variables of one call must differ.
#ifndef MAYER_DERIVE_H
#define MAYER_DERIVE_H

#include "graph.h"

// partials[i] = seed * d root / d variables[i], in one backward sweep. A structural zero is GRAPH_ZERO.
// The sweep stays within a row, so it holds totals fixed: `totals` lists each that moves, and seed * d root / d it.
bool derive_gradient(graph *g, term root, term seed, const term *variables, size_t count, term *partials, term *totals);

// Leaves in g->order the root's indices: the largest parts of it that are linear in the variables, and totals.
// With u the indices, the Hessian is the sum over k of grad(u_k) grad(d root / d u_k)', and what totals add.
bool derive_indices(graph *g, term root, const term *variables, size_t count);

#endif
