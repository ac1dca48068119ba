// Sets a compiled plan up to run on Lua's values.
#ifndef MAYER_LUA_PASSES_H
#define MAYER_LUA_PASSES_H

#include "eval/pass.h"
#include "runtime/arena.h"

#define PLAN_TYPE "plan"

// Raises the reason why a pass or a solve was abandoned.
_Noreturn void keeper_fail(const keeper *k);

// A pass, without workspace, of the plan at `index` over `rows` rows. The table at `bindings` gives each leaf that is
// no unknown its number, column or function. If a column that it reads is shared out, so is the pass. A plan that
// ties rows takes their units, or a function that gives them, from the field `units`, and wants whole columns on every
// rank.
pass passes_prepare(keeper *k, int index, int bindings, size_t rows);

// The `count` rows of a shared-out pass that come before this rank's, as pass_long_run wants them.
const double *passes_rows_before(keeper *k, const pass *run, const double *unknowns, size_t count);

#endif
