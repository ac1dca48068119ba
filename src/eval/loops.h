// Runs the loops of ad/loop.h. All the lanes of a block turn together, and one that has ended keeps its state.
#ifndef MAYER_LOOPS_H
#define MAYER_LOOPS_H

#include "frame.h"

// A loop that has turned this often is taken never to end.
enum { LOOPS_MOST_TURNS = 100000 };

// One run of a loop.
typedef struct {
  const program_loop *loop;
  const frame *outer, *body;
  const uint32_t *arguments; // the outer frame's registers
} loop_run;

static inline loop_run loops_open(const frame *f, const instruction *step) {
  return (loop_run){&f->code->loops[step->in[0]], f, &f->loops[step->in[0]], f->code->lists + step->in[1] + 1};
}

// The body's register for one of its leaves.
static inline double **loops_leaf(const loop_run *l, size_t leaf) {
  return &l->body->registers[l->loop->body.leaves[leaf].target];
}

// The outer frame's register for one of the body's leaves that is no state.
static inline uint32_t loops_argument(const loop_run *l, size_t leaf) {
  return l->arguments[l->loop->given + leaf - l->loop->states];
}

// Fills a block from a register, be it a scalar or not.
void loops_copy(double *to, const frame *f, uint32_t source, size_t count);

bool loops_repeat(const frame *f, const instruction *step, const lanes *on);
bool loops_scan(const frame *f, const instruction *step, const lanes *on);

// Copies one state of a loop that has run.
void loops_result(const frame *f, const instruction *step, const lanes *on);

#endif
