// Runs the loops of ad/loop.h. All the lanes of a block turn together, and one that has ended keeps its state.
#ifndef MAYER_LOOPS_H
#define MAYER_LOOPS_H

#include "frame.h"

// A loop that has turned this often is taken never to end.
enum { LOOPS_MOST_TURNS = 100000 };

bool loops_repeat(const frame *f, const instruction *step, const lanes *on);
bool loops_scan(const frame *f, const instruction *step, const lanes *on);

// Copies one state of a loop that has run.
void loops_result(const frame *f, const instruction *step, const lanes *on);

#endif
