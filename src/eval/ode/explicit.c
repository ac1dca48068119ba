// The Runge-Kutta method of order 8 by Dormand and Prince, with the error estimate of Hairer, Norsett and Wanner
// (1993).
#include "solver.h"

#include "ad/loop.h"

enum { STAGES = 12, TURNS_BETWEEN_CHECKS = 16 };

static const double nodes[STAGES] = {0,
                                     0.05260015195876773,
                                     0.0789002279381516,
                                     0.1183503419072274,
                                     0.2816496580927726,
                                     0.3333333333333333,
                                     0.25,
                                     0.3076923076923077,
                                     0.6512820512820513,
                                     0.6,
                                     0.8571428571428571,
                                     1.0};
static const double coupling[STAGES][STAGES] = {
    {0},
    {0.05260015195876773},
    {0.0197250569845379, 0.0591751709536137},
    {0.02958758547680685, 0, 0.08876275643042054},
    {0.2413651341592667, 0, -0.8845494793282861, 0.924834003261792},
    {0.037037037037037035, 0, 0, 0.17082860872947386, 0.12546768756682242},
    {0.037109375, 0, 0, 0.17025221101954405, 0.06021653898045596, -0.017578125},
    {0.03709200011850479, 0, 0, 0.17038392571223998, 0.10726203044637328, -0.015319437748624402, 0.008273789163814023},
    {0.6241109587160757, 0, 0, -3.3608926294469414, -0.868219346841726, 27.59209969944671, 20.154067550477894,
     -43.48988418106996},
    {0.47766253643826434, 0, 0, -2.4881146199716677, -0.590290826836843, 21.230051448181193, 15.279233632882423,
     -33.28821096898486, -0.020331201708508627},
    {-0.9371424300859873, 0, 0, 5.186372428844064, 1.0914373489967295, -8.149787010746927, -18.52006565999696,
     22.739487099350505, 2.4936055526796523, -3.0467644718982196},
    {2.273310147516538, 0, 0, -10.53449546673725, -2.0008720582248625, -17.9589318631188, 27.94888452941996,
     -2.8589982771350235, -8.87285693353063, 12.360567175794303, 0.6433927460157636}};
static const double weights[STAGES] = {0.054293734116568765,
                                       0,
                                       0,
                                       0,
                                       0,
                                       4.450312892752409,
                                       1.8915178993145003,
                                       -5.801203960010585,
                                       0.3111643669578199,
                                       -0.1521609496625161,
                                       0.20136540080403034,
                                       0.04471061572777259};
static const double fifth_order_error[STAGES] = {0.01312004499419488,
                                                 0,
                                                 0,
                                                 0,
                                                 0,
                                                 -1.2251564463762044,
                                                 -0.4957589496572502,
                                                 1.6643771824549864,
                                                 -0.35032884874997366,
                                                 0.3341791187130175,
                                                 0.08192320648511571,
                                                 -0.022355307863886294};
static const double third_order_error[STAGES] = {-0.18980075407240762,
                                                 0,
                                                 0,
                                                 0,
                                                 0,
                                                 4.450312892752409,
                                                 1.8915178993145003,
                                                 -5.801203960010585,
                                                 -0.4226823213237919,
                                                 -0.1521609496625161,
                                                 0.20136540080403034,
                                                 0.02265179219836082};

// Each of the lists has `width` values for each unknown.
typedef struct {
  flow *s;
  const kernel_set *kernels;
  size_t length;
  double *slopes, *next, *fifth, *third;
  double h[FLOW_LANES], t[FLOW_LANES];
} stepper;

size_t explicit_scratch_size(size_t size) { return (STAGES + 3) * size * FLOW_LANES; }

static void combine(const stepper *w, const double *factors, size_t stages, double *sum) {
  const double *slopes[STAGES];
  double used[STAGES];
  size_t count = 0;
  for (size_t j = 0; j < stages; j++)
    if (factors[j] != 0) slopes[count] = w->slopes + j * w->length, used[count++] = factors[j];
  w->kernels->combine(sum, slopes, used, count, w->length);
}

// next = y + h * the sum of the slopes times the factors.
static void move(const stepper *w, const double *factors, size_t stages) {
  combine(w, factors, stages, w->next);
  for (size_t i = 0; i < w->length; i += w->s->width)
    w->kernels->operations[OP_MUL](w->next + i, (const double *[3]){w->next + i, w->h}, 0, w->s->width);
  w->kernels->operations[OP_ADD](w->next, (const double *[3]){w->next, w->s->y}, 0, w->length);
}

static bool find_slopes(stepper *w, size_t stage) {
  const flow *s = w->s;
  if (stage > 0) move(w, coupling[stage], stage);
  for (size_t lane = 0; lane < s->width; lane++) w->t[lane] = s->lanes[lane].t + nodes[stage] * w->h[lane];
  if (!flow_evaluate(s, &s->rates, stage > 0 ? w->next : s->y, s->width, w->t, s->count)) return false;
  for (size_t i = 0; i < s->size; i++)
    loops_copy(w->slopes + stage * w->length + i * s->width, s->rates.body, s->rates.loop->body.results[i], s->width);
  return true;
}

static bool any_changes_side(const stepper *w) {
  for (size_t i = 0; i < w->s->order; i++)
    for (size_t lane = 0; lane < w->s->count; lane++)
      if (flow_changes_side(w->s, i, lane, w->next[i * w->s->width + lane])) return true;
  return false;
}

// Makes the error undefined for each state that oversteps 0.
static bool mark_oversteps(stepper *w) {
  const flow *s = w->s;
  double *last_rates = w->slopes + w->length; // that stage has served its turn
  if (!any_changes_side(w)) return true;
  if (!flow_evaluate(s, &s->jacobian, w->next, s->width, w->t, s->count)) return false;
  bool is_doubtful = false;
  for (size_t lane = 0; lane < s->count; lane++) {
    for (size_t i = 0, at = lane; i < s->order; i++, at += s->width) {
      last_rates[at] = flow_rate_at_zero(s, i, lane);
      is_doubtful |= flow_oversteps(s, i, lane, w->next[at], -w->next[at], last_rates[at]);
    }
    w->t[lane] = s->lanes[lane].t;
  }
  if (!is_doubtful) return true;
  if (!flow_evaluate(s, &s->jacobian, s->y, s->width, w->t, s->count)) return false;
  for (size_t lane = 0; lane < s->count; lane++)
    for (size_t i = 0, at = lane; i < s->order; i++, at += s->width)
      if (flow_oversteps(s, i, lane, w->next[at], flow_rate_at_zero(s, i, lane), last_rates[at])) w->fifth[at] = NAN;
  return true;
}

// A step's error over what is allowed.
static double error_of(const stepper *w, size_t lane) {
  const flow *s = w->s;
  const flow_lane *unit = &s->lanes[lane];
  double fifth = 0, third = 0, is_defined = 0;
  for (size_t i = 0, at = lane; i < s->size; i++, at += s->width) {
    double slope = w->slopes[(STAGES - 1) * w->length + at];
    is_defined += 0 * (w->next[at] + w->fifth[at]);
    double scale = flow_scale(s, i, lane, w->next[at], slope * (unit->target - unit->t));
    double weight = 1 / (s->tolerance * scale + (i < s->order ? 0 : 1e-14) * flow_rounding_scale(s, i, lane) + 1e-290);
    if (fabs(w->fifth[at]) * weight > fifth) fifth = fabs(w->fifth[at]) * weight;
    if (fabs(w->third[at]) * weight > third) third = fabs(w->third[at]) * weight;
  }
  double ratio = fifth > 0 ? third / fifth : 0;
  return is_defined + w->h[lane] * fifth / sqrt(1 + 0.01 * ratio * ratio);
}

static void judge_step(const stepper *w, size_t lane) {
  flow *s = w->s;
  flow_lane *unit = &s->lanes[lane];
  for (size_t i = 0; i < s->size; i++)
    if (!isfinite(w->slopes[i * s->width + lane])) {
      flow_fail(s, lane, i);
      return;
    }
  double error = error_of(w, lane), h = w->h[lane], factor = 0.85 / sqrt(sqrt(sqrt(error)));
  factor = factor > 5 ? 5 : factor > 0.1 ? factor : 0.1;
  unit->h =
      error <= 1 && factor > 1 && unit->h > h * factor ? unit->h : h * factor; // a row may have cut this one short
  if (++unit->tries > s->most_tries || flow_is_too_short(unit)) unit->status = LANE_STIFF;
  if (!(error <= 1)) return;
  for (size_t at = lane; at < w->length; at += s->width) {
    s->y[at] = w->next[at];
    if (fabs(s->y[at]) > s->peaks[at]) s->peaks[at] = fabs(s->y[at]);
  }
  if (!flow_advance(unit, h)) return;
  flow_arrive(s, lane);
  flow_load_arguments(s, unit, lane);
}

// Roughly the size of the Jacobian's greatest eigenvalue, whatever the unknowns' units.
static double fastest_rate(const flow *s, size_t lane) {
  const uint32_t *entries = s->jacobian.loop->body.results;
  double square = 0;
  for (size_t i = 0; i < s->order; i++)
    for (size_t j = 0; j <= i; j++)
      square = fmax(square, fabs(frame_value(s->jacobian.body, entries[i * s->order + j], lane) *
                                 frame_value(s->jacobian.body, entries[j * s->order + i], lane)));
  return sqrt(square);
}

// How fast the solution itself changes, in proportion to its size.
static double pace_of(const stepper *w, size_t lane) {
  double pace = 0;
  for (size_t i = 0, at = lane; i < w->s->order; i++, at += w->s->width)
    pace = fmax(pace, fabs(w->slopes[at]) / (fabs(w->s->y[at]) + flow_floor(w->s, i, lane)));
  return pace;
}

// A unit is stiff where a rate far faster than its solution keeps holding its step, and many such steps are to come.
static bool find_stiff_lanes(stepper *w) {
  flow *s = w->s;
  for (size_t lane = 0; lane < s->width; lane++) w->t[lane] = s->lanes[lane].t;
  if (!flow_evaluate(s, &s->jacobian, s->y, s->width, w->t, s->count)) return false;
  for (size_t lane = 0; lane < s->count; lane++) {
    flow_lane *unit = &s->lanes[lane];
    if (unit->status != LANE_EXPLICIT) continue;
    double rate = fastest_rate(s, lane), least_step = rate > 100 * pace_of(w, lane) ? 0.05 : 1.5;
    unit->strikes = unit->h * rate > least_step ? unit->strikes + 1 : 0;
    double rest = frame_value(s->rates.outer, s->rates.arguments[FLOW_TIME], unit->end - 1) - unit->t;
    if (unit->strikes >= 2 && rest / unit->h > 500 + 20 * (double)(unit->end - unit->row)) unit->status = LANE_STIFF;
  }
  return true;
}

static bool choose_steps(stepper *w) {
  bool any = false;
  for (size_t lane = 0; lane < w->s->width; lane++) {
    bool moves = w->s->lanes[lane].status == LANE_EXPLICIT;
    w->h[lane] = moves ? flow_step(&w->s->lanes[lane]) : 0;
    any |= moves;
  }
  return any;
}

bool explicit_solve(flow *s) {
  size_t length = s->size * s->width;
  double *next = s->scratch + STAGES * length;
  stepper w = {s, s->rates.loop->body.kernels, length, s->scratch, next, next + length, next + 2 * length, {0}, {0}};
  for (size_t turn = 1; choose_steps(&w); turn++) {
    for (size_t stage = 0; stage < STAGES; stage++)
      if (!find_slopes(&w, stage)) return false;
    move(&w, weights, STAGES);
    combine(&w, fifth_order_error, STAGES, w.fifth);
    combine(&w, third_order_error, STAGES, w.third);
    if (!mark_oversteps(&w)) return false;
    for (size_t lane = 0; lane < s->count; lane++)
      if (s->lanes[lane].status == LANE_EXPLICIT) judge_step(&w, lane);
    if (turn % TURNS_BETWEEN_CHECKS) continue;
    if (engine_interrupted(s->run->engine) || !find_stiff_lanes(&w)) return false;
  }
  return true;
}
