// Runs an OP_FLOW. Up to FLOW_LANES units go through an explicit method together, each with its own step, and any that
// proves stiff is finished alone by an implicit one.
#ifndef MAYER_FLOW_H
#define MAYER_FLOW_H

#include "eval/loops.h"

enum { FLOW_LANES = 64 };

// In doubles.
double flow_work_size(const program_loop *loop, size_t stride);

bool flow_run(const frame *f, const instruction *step, const lanes *on);

#endif
