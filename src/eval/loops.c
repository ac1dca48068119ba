#include "loops.h"

#include <math.h>
#include <string.h>

enum { TURNS_BETWEEN_CHECKS = 32 };

static double *work_block(const loop_run *l, size_t number) { return l->body->work + number * l->outer->stride; }

void loops_copy(double *to, const frame *f, uint32_t source, size_t count) {
  if (source < f->code->scalars)
    f->code->kernels->operations[OP_SPREAD](to, (const double *[3]){f->registers[source]}, 1, pass_padded(count));
  else
    memcpy(to, f->registers[source], pass_padded(count) * sizeof *to);
}

// A lane is 1 while it turns, and then 0, or NaN if it has failed.
static bool update_lanes(double *turning, const frame *f, uint32_t condition, size_t count) {
  bool any = false;
  for (size_t t = 0; t < count; t++) {
    double holds = frame_value(f, condition, t);
    if (turning[t] == 1) turning[t] = isnan(holds) ? holds : holds != 0;
    any |= turning[t] == 1;
  }
  return any;
}

// The states alternate between two sets of blocks, since one's next value may be another's last.
static void advance_states(const loop_run *l, const double *turning, size_t turn, size_t count) {
  const program *body = &l->loop->body;
  size_t states = l->loop->states, first = turn % 2 ? states : 0;
  for (size_t i = 0; i < states; i++) {
    const double *in[3] = {turning, l->body->registers[body->results[i]], *loops_leaf(l, i)};
    body->kernels->operations[OP_SELECT](work_block(l, first + i), in, body->results[i] < body->scalars ? 2 : 0,
                                         pass_padded(count));
  }
  for (size_t i = 0; i < states; i++) *loops_leaf(l, i) = work_block(l, first + i);
}

// A lane whose states stand still would turn for ever.
static void fail_stuck_lanes(const loop_run *l, double *turning, size_t count) {
  for (size_t t = 0; t < count; t++) {
    bool stuck = turning[t] == 1;
    for (size_t i = 0; stuck && i < l->loop->states; i++) {
      double now = work_block(l, i)[t], before = work_block(l, l->loop->states + i)[t];
      stuck = now == before || (isnan(now) && isnan(before));
    }
    if (stuck) turning[t] = NAN;
  }
}

bool loops_repeat(const frame *f, const instruction *step, const lanes *on) {
  loop_run l = loops_open(f, step);
  size_t states = l.loop->states, count = on->counts[l.loop->varies];
  for (size_t i = 0; i < l.loop->body.leaf_count; i++) {
    *loops_leaf(&l, i) = i < states ? work_block(&l, i) : f->registers[loops_argument(&l, i)];
    if (i < states) loops_copy(work_block(&l, i), f, l.arguments[i + 1], count);
  }
  double *turning = work_block(&l, 2 * states);
  const double *active = on->active[l.loop->varies];
  for (size_t t = 0; t < pass_padded(count); t++) turning[t] = t < count && (!active || active[t] == 1);
  lanes inside = *on;
  inside.active[l.loop->varies] = turning;
  bool any = update_lanes(turning, f, l.arguments[0], count);
  for (size_t turn = 1; any && turn <= LOOPS_MOST_TURNS; turn++) {
    if (!frame_run(l.body, &inside)) return false;
    double *before = frame_column(l.body, l.loop->body.leaves[0].target); // a state's own block is free
    memcpy(before, turning, pass_padded(count) * sizeof *before);
    any = update_lanes(turning, l.body, l.loop->body.results[states], count);
    advance_states(&l, before, turn, count);
    if (turn % TURNS_BETWEEN_CHECKS) continue;
    if (engine_interrupted(on->run->engine)) return false;
    fail_stuck_lanes(&l, turning, count);
  }
  for (size_t i = 0; i < states; i++) {
    const double *last = *loops_leaf(&l, i);
    for (size_t t = 0; t < count; t++) work_block(&l, i)[t] = turning[t] == 0 ? last[t] : NAN;
  }
  return true;
}

// In a scan the lanes are units. Those that have no such row read their last.
static size_t row_of(const lanes *on, size_t unit, size_t turn) {
  size_t row = on->starts[unit] + turn;
  return row < on->starts[unit + 1] ? row : on->starts[unit + 1] - 1;
}

static void gather_row(const loop_run *l, const lanes *on, size_t turn, size_t units) {
  for (size_t i = l->loop->states; i < l->loop->body.leaf_count; i++) {
    if (l->loop->body.leaves[i].kind != OP_COLUMN) continue;
    const double *rows = l->outer->registers[loops_argument(l, i)];
    double *block = *loops_leaf(l, i);
    for (size_t u = 0; u < units; u++) block[u] = rows[row_of(on, u, turn)];
    frame_pad(block, units);
  }
}

static void carry_states(const loop_run *l, const lanes *on, const double *turning, size_t turn, size_t units) {
  size_t states = l->loop->states;
  for (size_t i = 0; i < states; i++) loops_copy(work_block(l, states + i), l->body, l->loop->body.results[i], units);
  for (size_t i = 0; i < states; i++) {
    double *state = *loops_leaf(l, i), *rows = work_block(l, i), *next = work_block(l, states + i);
    for (size_t u = 0; u < units; u++) {
      if (turning[u] == 0) continue;
      rows[on->starts[u] + turn] = state[u];
      state[u] = next[u];
    }
  }
}

// A unit that goes on from the last block is alone there, so its states are still in the first lane.
bool loops_scan(const frame *f, const instruction *step, const lanes *on) {
  loop_run l = loops_open(f, step);
  size_t states = l.loop->states, units = on->counts[VARIES_BY_UNIT];
  for (size_t i = 0; i < l.loop->body.leaf_count; i++) {
    if (l.loop->body.leaves[i].kind != OP_COLUMN) *loops_leaf(&l, i) = f->registers[loops_argument(&l, i)];
    for (size_t u = on->continues; i < states && u < pass_padded(units); u++) (*loops_leaf(&l, i))[u] = 0;
  }
  double *turning = work_block(&l, 2 * states);
  lanes inside = {.run = on->run, .counts = {1, 1, units}, .active = {[VARIES_BY_ROW] = turning}};
  for (size_t turn = 0;; turn++) {
    for (size_t u = 0; u < units; u++) turning[u] = on->starts[u] + turn < on->starts[u + 1];
    while (units > 0 && turning[units - 1] == 0) units--;
    if (units == 0) break;
    inside.counts[VARIES_BY_ROW] = units;
    gather_row(&l, on, turn, units);
    if (!frame_run(l.body, &inside)) return false;
    carry_states(&l, on, turning, turn, units);
    if (turn % 1024 == 1023 && engine_interrupted(on->run->engine)) return false;
  }
  return true;
}

void loops_result(const frame *f, const instruction *step, const lanes *on) {
  const frame *body = &f->loops[step->in[0]];
  size_t count = on->counts[step->varies];
  memcpy(f->registers[step->out], body->work + step->in[1] * f->stride, count * sizeof(double));
  if (step->varies) frame_pad(f->registers[step->out], count);
}
