// What the methods for differential equations share.
#ifndef MAYER_FLOW_SOLVER_H
#define MAYER_FLOW_SOLVER_H

#include "flow.h"

#include <math.h>

typedef enum { LANE_DONE, LANE_EXPLICIT, LANE_STIFF } lane_status;

// One unit on its way.
typedef struct {
  size_t first, row, end; // its rows in the block, and the one that it is heading for
  double t, target, longest_step;
  double h;         // the step to try next, or 0 before the first
  unsigned tries;   // since the last row
  unsigned strikes; // signs of stiffness
  lane_status status;
} flow_lane;

typedef struct {
  loop_run rates, jacobian;
  const pass *run;
  size_t size, order;  // all the unknowns, and the first ones, which are no derivatives
  size_t count, width; // the lanes, and their number when padded
  double tolerance;
  double most_tries; // of an explicit step between two rows; an implicit one gets a tenth as many
  double *y, *peaks; // `width` values for each unknown; a peak is the greatest size so far
  double *gains;     // likewise
  double *sides;     // likewise: 1 or -1, or 0 for a state that has yet to leave 0
  double *owners;    // for each, the place in those of the unknown that it is a derivative of
  double *scratch;
  flow_lane lanes[FLOW_LANES];
} flow;

// The sizes of the methods' scratch.
size_t explicit_scratch_size(size_t size);
size_t stiff_scratch_size(size_t size, size_t order);

// These return false if they were interrupted or abandoned.
bool explicit_solve(flow *s);
bool stiff_solve(flow *s, size_t lane);

size_t flow_component(const flow *s, size_t unknown);

// Whether a step takes a state clearly to another side of 0 than the one that it was last on.
bool flow_changes_side(const flow *s, size_t state, size_t lane, double after);

// Whether it does so although the state's rate at 0 points that way at neither end of the step. The error's estimate
// misses that where the rate is the same on both sides, as x / (K + x) is for a small K.
bool flow_oversteps(const flow *s, size_t state, size_t lane, double after, double first_rate, double last_rate);

// From the last run of the Jacobian's program.
double flow_rate_at_zero(const flow *s, size_t state, size_t lane);

// Gives one of the body's lanes the arguments that hold on the way to a unit's next row.
void flow_load_arguments(const flow *s, const flow_lane *unit, size_t lane);

// Runs the rates' or the Jacobian's program. Each unknown has `stride` values in y, of which `count` are wanted.
bool flow_evaluate(const flow *s, const loop_run *body, const double *y, size_t stride, const double *t, size_t count);

// Records every row that a lane has reached, and heads for the next.
void flow_arrive(flow *s, size_t lane);

void flow_fail(flow *s, size_t lane, size_t unknown_at_fault);

// The step that a lane takes next, which may end at its row.
double flow_step(const flow_lane *unit);

// Moves a lane's time by a step that it has taken. Returns whether that reached its row.
bool flow_advance(flow_lane *unit, double h);

// The size below which a state's error is absolute.
static inline double flow_floor(const flow *s, size_t state, size_t lane) {
  return 1e-6 * s->gains[state * s->width + lane] * s->peaks[state * s->width + lane];
}

// What an unknown's error is measured against: its size, or a share of its peak once it has fallen far below that.
// One that is rising from 0 has no size yet, so a share of where it is heading counts too.
static inline double flow_scale(const flow *s, size_t unknown, size_t lane, double after, double heading) {
  double before = fabs(s->y[unknown * s->width + lane]), peak = s->peaks[unknown * s->width + lane];
  double size = (before > fabs(after) ? before : fabs(after)) + (fabs(after) >= peak ? 1e-2 * fabs(heading) : 0);
  return unknown < s->order ? size + flow_floor(s, unknown, lane) : 10 * size + 1e-2 * peak;
}

// A derivative may be 0 but for rounding, which no step is short enough to follow. It is in proportion to this.
static inline double flow_rounding_scale(const flow *s, size_t unknown, size_t lane) {
  return s->gains[unknown * s->width + lane] * s->peaks[(size_t)s->owners[unknown] + lane] + 1e-270;
}

static inline bool flow_is_too_short(const flow_lane *unit) {
  return !(unit->h > 2e-16 * fabs(unit->t) && unit->h > 1e-200);
}

#endif
