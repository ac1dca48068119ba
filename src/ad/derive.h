// Derivatives on the graph. A variable may be any node, and the variables of one call must differ.
#ifndef MAYER_DERIVE_H
#define MAYER_DERIVE_H

#include "graph.h"

// partials[i] = seed * d root / d variables[i], in one backward sweep. A structural zero is GRAPH_ZERO.
// The sweep stays within a row, so it holds totals fixed: `totals` lists each that moves, and seed * d root / d it.
bool derive_gradient(graph *g, term root, term seed, const term *variables, size_t count, term *partials, term *totals);

// Leaves in g->order the root's indices. The first `linear` are the largest parts of it that are linear in the
// variables. The rest are curved, and are taken whole: its totals; its calls by row, unless it is one itself; and a
// value that many others flow through. With u the indices and s the root's slopes in them, the Hessian is the sum of
// grad(u) grad(s)' and of s times the Hessian of u.
bool derive_indices(graph *g, term root, const term *variables, size_t count, size_t *linear);

#endif
