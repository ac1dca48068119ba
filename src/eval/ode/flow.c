#include "solver.h"

#include "ad/loop.h"

static size_t order_of(const program_loop *rates) { return (size_t)sqrt(rates[1].outputs); }

double flow_work_size(const program_loop *loop, size_t stride) {
  size_t size = loop->outputs, explicit = explicit_scratch_size(size), stiff = stiff_scratch_size(size, order_of(loop));
  return (double)size * (double)(stride + 4 * (size_t)FLOW_LANES + KERNEL_STEP) +
         (double)pass_padded(explicit > stiff ? explicit : stiff);
}

static double given(const flow *s, size_t number, size_t row) {
  return frame_value(s->rates.outer, s->rates.arguments[number], row);
}

static double listed(const flow *s, size_t list, size_t unknown, size_t row) {
  return given(s, FLOW_SETTINGS + list * s->size + unknown, row);
}

size_t flow_component(const flow *s, size_t unknown) { return (size_t)listed(s, FLOW_COMPONENTS, unknown, 0); }

bool flow_changes_side(const flow *s, size_t state, size_t lane, double after) {
  double before = s->y[state * s->width + lane], *side = &s->sides[state * s->width + lane];
  double noise = s->tolerance * flow_floor(s, state, lane);
  if (fabs(before) > noise) *side = copysign(1, before);
  return fabs(after) > noise && *side * after <= 0;
}

bool flow_oversteps(const flow *s, size_t state, size_t lane, double after, double first_rate, double last_rate) {
  double way = copysign(1, after);
  bool has_side = s->sides[state * s->width + lane] != 0 || first_rate != 0;
  return has_side && flow_changes_side(s, state, lane, after) && way * first_rate <= 0 && way * last_rate <= 0;
}

double flow_rate_at_zero(const flow *s, size_t state, size_t lane) {
  return frame_value(s->jacobian.body, s->jacobian.loop->body.results[s->order * s->order + state], lane);
}

static double *result_of(const flow *s, size_t unknown) {
  return s->rates.body->work + unknown * s->rates.outer->stride;
}

void flow_load_arguments(const flow *s, const flow_lane *unit, size_t lane) {
  const program_loop *loop = s->rates.loop;
  size_t row = unit->row > unit->first ? unit->row - 1 : unit->first;
  for (size_t i = loop->states; i < loop->body.leaf_count; i++)
    if (loop->body.leaves[i].kind == OP_COLUMN)
      (*loops_leaf(&s->rates, i))[lane] = s->rates.outer->registers[loops_argument(&s->rates, i)][row];
}

bool flow_evaluate(const flow *s, const loop_run *body, const double *y, size_t stride, const double *t, size_t count) {
  for (size_t i = 0; i < s->size; i++) *loops_leaf(body, i) = (double *)y + i * stride;
  *loops_leaf(body, s->size) = (double *)t;
  return frame_run(body->body, &(lanes){.run = s->run, .counts = {1, 1, count}});
}

void flow_fail(flow *s, size_t lane, size_t unknown_at_fault) {
  flow_lane *unit = &s->lanes[lane];
  double mark = unit->status == LANE_DONE ? -INFINITY : INFINITY; // as it is before it starts
  for (size_t i = 0; i < s->size; i++) {
    for (size_t row = unit->row; row < unit->end; row++) result_of(s, i)[row] = i == unknown_at_fault ? mark : NAN;
    s->y[i * s->width + lane] = 1; // so that the lane does no harm while the others go on
  }
  unit->status = LANE_DONE;
}

void flow_arrive(flow *s, size_t lane) {
  flow_lane *unit = &s->lanes[lane];
  for (; unit->row < unit->end && given(s, FLOW_TIME, unit->row) == unit->t; unit->row++)
    for (size_t i = 0; i < s->size; i++) {
      double *y = &s->y[i * s->width + lane], *peak = &s->peaks[i * s->width + lane];
      result_of(s, i)[unit->row] = *y;
      *y += listed(s, FLOW_DOSES, i, unit->row);
      *peak = fmax(*peak, fabs(*y));
    }
  if (unit->row == unit->end) {
    unit->status = LANE_DONE;
    return;
  }
  unit->target = given(s, FLOW_TIME, unit->row), unit->tries = 0;
  unit->longest_step = (unit->target - unit->t) / given(s, FLOW_LEAST_STEPS, 0);
  if (unit->h == 0) unit->h = unit->longest_step / 2;
  if (!(unit->target > unit->t && isfinite(unit->target - unit->t))) flow_fail(s, lane, s->size);
}

double flow_step(const flow_lane *unit) {
  double rest = unit->target - unit->t, h = unit->h < unit->longest_step ? unit->h : unit->longest_step;
  return rest <= 1.05 * h ? rest : (unit->t + (rest < 2 * h ? rest / 2 : h)) - unit->t;
}

bool flow_advance(flow_lane *unit, double h) {
  unit->t = h >= unit->target - unit->t ? unit->target : unit->t + h;
  return unit->t == unit->target;
}

// Lanes past the last repeat the first, and are done from the start.
static void start_lane(flow *s, size_t lane, const uint32_t *starts) {
  size_t number = lane < s->count ? lane : 0, first = starts[number];
  flow_lane *unit = &s->lanes[lane];
  *unit = (flow_lane){first, first, starts[number + 1], .t = given(s, FLOW_ORIGIN, first)};
  for (size_t i = 0; i < s->size; i++) {
    s->y[i * s->width + lane] = listed(s, FLOW_INITIAL, i, first);
    s->gains[i * s->width + lane] = listed(s, FLOW_GAINS, i, first);
    s->peaks[i * s->width + lane] = fabs(s->y[i * s->width + lane]);
    s->sides[i * s->width + lane] = 0;
  }
  size_t finite = 0;
  while (finite < s->order && isfinite(s->y[finite * s->width + lane])) finite++;
  if (lane < s->count && finite < s->order) flow_fail(s, lane, finite);
  if (lane < s->count && finite == s->order) unit->status = LANE_EXPLICIT, flow_arrive(s, lane);
  flow_load_arguments(s, unit, lane);
}

static bool solve_units(flow *s, const uint32_t *starts) {
  s->width = pass_padded(s->count);
  for (size_t i = 0; i < s->size; i++) s->owners[i] = (double)(flow_component(s, i) % s->order * s->width);
  for (size_t lane = 0; lane < s->width; lane++) start_lane(s, lane, starts);
  if (!explicit_solve(s)) return false;
  for (size_t lane = 0; lane < s->count; lane++)
    if (s->lanes[lane].status == LANE_STIFF && !stiff_solve(s, lane)) return false;
  return true;
}

bool flow_run(const frame *f, const instruction *step, const lanes *on) {
  flow s = {.rates = loops_open(f, step), .jacobian = loops_open(f, step), .run = on->run};
  s.jacobian.loop++, s.jacobian.body++;
  s.size = s.rates.loop->outputs, s.order = order_of(s.rates.loop), s.tolerance = given(&s, FLOW_TOLERANCE, 0);
  s.most_tries = given(&s, FLOW_MOST_TRIES, 0);
  s.y = result_of(&s, s.size), s.peaks = s.y + s.size * FLOW_LANES, s.gains = s.peaks + s.size * FLOW_LANES;
  s.sides = s.gains + s.size * FLOW_LANES, s.owners = s.sides + s.size * FLOW_LANES;
  s.scratch = s.owners + pass_padded(s.size);
  for (size_t i = s.rates.loop->states; i < s.rates.loop->body.leaf_count; i++) {
    if (s.rates.loop->body.leaves[i].kind != OP_COLUMN)
      *loops_leaf(&s.rates, i) = f->registers[loops_argument(&s.rates, i)];
    *loops_leaf(&s.jacobian, i) = *loops_leaf(&s.rates, i);
  }
  size_t units = on->counts[VARIES_BY_UNIT], batches = (units + FLOW_LANES - 1) / FLOW_LANES;
  size_t most = pass_padded((units + batches - 1) / batches);
  for (size_t first = 0; first < units; first += most) {
    s.count = units - first < most ? units - first : most;
    if (!solve_units(&s, on->starts + first)) return false;
  }
  return true;
}
