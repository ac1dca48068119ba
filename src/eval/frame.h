// A thread's memory for one program: the table of its registers, their blocks, and a frame for each of its loops.
#ifndef MAYER_FRAME_H
#define MAYER_FRAME_H

#include "pass.h"

typedef struct frame {
  const program *code;
  double **registers;
  double *columns; // a block for each column, for when it cannot be read in place
  double *carries; // what each OP_RECUR passes to the next block
  struct frame *loops;
  double *work;  // a loop's own memory, which begins with its results, in blocks of the outer frame's stride
  size_t stride; // between blocks
} frame;

// The rows that a program runs on at once, and the units that they belong to.
typedef struct {
  const pass *run;
  size_t counts[3];        // by variation: 1, the units and the rows
  const uint32_t *starts;  // each unit's first row, and last the number of rows
  const double *places;    // by row, 0 for one that adds nothing to a total; NULL where all do
  bool continues;          // the first unit began in the block before
  const double *active[3]; // by variation, 0 where a loop has ended, so that those inside it need not run; or NULL
} lanes;

// In doubles.
double frame_size(const program *code, size_t stride);

// Lays out a frame in `memory`, all but its scalars.
void frame_place(frame *f, const program *code, size_t stride, double *memory);

static inline double *frame_column(const frame *f, uint32_t target) {
  return f->columns + (target - f->code->scalars) * f->stride;
}

static inline double frame_value(const frame *f, uint32_t source, size_t lane) {
  return f->registers[source][source < f->code->scalars ? 0 : lane];
}

// Runs a step that has no kernel. Each of these returns false if it was interrupted or abandoned.
bool frame_run_rule(const frame *f, const instruction *step, const lanes *on);

static inline bool frame_run_step(const frame *f, const instruction *step, const lanes *on) {
  if (!step->run) return frame_run_rule(f, step, on);
  double *const *r = f->registers;
  step->run(r[step->out], (const double *[]){r[step->in[0]], r[step->in[1]], r[step->in[2]]}, step->uniform,
            pass_padded(on->counts[step->varies]));
  return true;
}

// Runs the steps that vary.
bool frame_run(const frame *f, const lanes *on);

// Fills a block's padding with its first value, which is as harmless as any.
static inline void frame_pad(double *block, size_t count) {
  for (size_t t = count; t % KERNEL_STEP; t++) block[t] = block[0];
}

#endif
