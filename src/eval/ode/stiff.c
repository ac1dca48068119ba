// The implicit Radau IIA method of order 5 (Hairer and Wanner, 1996, section IV.8), for one unit. Its three stages are
// three lanes of the rates' program. Every derivative of the solution has the solution's own Jacobian, so Newton's
// method factors one small matrix, however many derivatives there are.
#include "solver.h"

#include <string.h>

enum { STAGES = 3, MOST_NEWTON_STEPS = 12 };

#define ROOT_6 2.449489742783178098197284
static const double nodes[STAGES] = {(4 - ROOT_6) / 10, (4 + ROOT_6) / 10, 1};
static const double coupling[STAGES][STAGES] = {
    {(88 - 7 * ROOT_6) / 360, (296 - 169 * ROOT_6) / 1800, (-2 + 3 * ROOT_6) / 225},
    {(296 + 169 * ROOT_6) / 1800, (88 + 7 * ROOT_6) / 360, (-2 - 3 * ROOT_6) / 225},
    {(16 - ROOT_6) / 36, (16 + ROOT_6) / 36, 1.0 / 9}};
static const double error_weights[STAGES] = {(-13 - 7 * ROOT_6) / 3, (-13 + 7 * ROOT_6) / 3, -1.0 / 3};
static const double real_eigenvalue = 0.27488882959567736775; // of the coupling

// A square matrix by rows, and once factored, the row that each was swapped with.
typedef struct {
  size_t order;
  double *entries, *swaps;
} lu_matrix;

typedef struct {
  flow *s;
  size_t lane;
  double h, tolerance;
  double *trial; // KERNEL_STEP values for each unknown: its stages, and then its value at the step's start
  double *moves, *last_moves, *residuals; // STAGES values for each
  double *first_slopes, *errors, *jacobian, *block;
  lu_matrix stages, smoother;
  size_t worst; // the unknown that last held the step back
} radau;

size_t stiff_scratch_size(size_t size, size_t order) {
  return (KERNEL_STEP + 3 * STAGES + 2) * size + (STAGES * STAGES + 2) * order * order + (2 * STAGES + 1) * order;
}

static void factor(const lu_matrix *m) {
  size_t n = m->order;
  double *a = m->entries;
  for (size_t k = 0; k < n; k++) {
    size_t pivot = k;
    for (size_t i = k + 1; i < n; i++) pivot = fabs(a[i * n + k]) > fabs(a[pivot * n + k]) ? i : pivot;
    m->swaps[k] = (double)pivot;
    for (size_t j = 0; pivot != k && j < n; j++) {
      double held = a[k * n + j];
      a[k * n + j] = a[pivot * n + j], a[pivot * n + j] = held;
    }
    for (size_t i = k + 1; i < n; i++) {
      double share = a[i * n + k] /= a[k * n + k];
      for (size_t j = k + 1; share != 0 && j < n; j++) a[i * n + j] -= share * a[k * n + j];
    }
  }
}

static void solve(const lu_matrix *m, double *b) {
  size_t n = m->order;
  for (size_t i = 0; i < n; i++) {
    double sum = b[(size_t)m->swaps[i]];
    b[(size_t)m->swaps[i]] = b[i];
    for (size_t j = 0; j < i; j++) sum -= m->entries[i * n + j] * b[j];
    b[i] = sum;
  }
  for (size_t i = n; i-- > 0;) {
    for (size_t j = i + 1; j < n; j++) b[i] -= m->entries[i * n + j] * b[j];
    b[i] /= m->entries[i * n + i];
  }
}

// Solves for the solution's part of `values`, and then for each derivative's. Each unknown has `each` values.
static void solve_blocks(const radau *r, const lu_matrix *m, double *values, size_t each) {
  const flow *s = r->s;
  for (size_t first = 0, end = 0; first < s->size; first = end) {
    memset(r->block, 0, m->order * sizeof *r->block);
    for (; end < s->size && flow_component(s, end) / s->order == flow_component(s, first) / s->order; end++)
      memcpy(r->block + flow_component(s, end) % s->order * each, values + end * each, each * sizeof *values);
    solve(m, r->block);
    for (size_t i = first; i < end; i++)
      memcpy(values + i * each, r->block + flow_component(s, i) % s->order * each, each * sizeof *values);
  }
}

static double y_of(const radau *r, size_t unknown) { return r->s->y[unknown * r->s->width + r->lane]; }

static double allowed_error(const radau *r, size_t i) {
  const flow *s = r->s;
  double move = r->moves[i * STAGES + STAGES - 1], rest = s->lanes[r->lane].target - s->lanes[r->lane].t;
  double peak = s->peaks[i * s->width + r->lane], heading = peak == 0 ? move / r->h * rest : 0;
  return r->tolerance * flow_scale(s, i, r->lane, y_of(r, i) + move, heading) +
         (i < s->order ? 1e-16 : 1e-11) * flow_rounding_scale(s, i, r->lane);
}

// The greatest of the values over what is allowed.
static double measure(radau *r, const double *values, size_t each) {
  double greatest = 0;
  for (size_t i = 0; i < r->s->size * each; i++) {
    size_t unknown = i / each;
    double size = fabs(values[i]) / allowed_error(r, unknown);
    if (!(size <= greatest) && !isnan(greatest)) greatest = size, r->worst = unknown;
  }
  return greatest;
}

static bool evaluate(const radau *r, const loop_run *body) {
  const flow *s = r->s;
  double t[KERNEL_STEP];
  for (size_t k = 0; k < KERNEL_STEP; k++) {
    t[k] = s->lanes[r->lane].t + (k < STAGES ? nodes[k] * r->h : 0);
    for (size_t i = 0; i < s->size; i++)
      r->trial[i * KERNEL_STEP + k] = y_of(r, i) + (k < STAGES ? r->moves[i * STAGES + k] : 0);
  }
  return flow_evaluate(s, body, r->trial, KERNEL_STEP, t, STAGES + 1);
}

static double output(const loop_run *body, size_t number, size_t lane) {
  return frame_value(body->body, body->loop->body.results[number], lane);
}

// The Jacobian is taken at the middle stage's first guess.
static bool factor_matrices(const radau *r) {
  size_t n = r->s->order, wide = STAGES * n;
  if (!evaluate(r, &r->s->jacobian)) return false;
  for (size_t i = 0; i < n * n; i++) {
    double entry = output(&r->s->jacobian, i, 1);
    r->jacobian[i] = isfinite(entry) ? entry : 0;
    r->smoother.entries[i] = (i / n == i % n) - r->h * real_eigenvalue * r->jacobian[i];
  }
  for (size_t i = 0; i < wide; i++)
    for (size_t j = 0; j < wide; j++)
      r->stages.entries[i * wide + j] =
          (i == j) - r->h * coupling[i % STAGES][j % STAGES] * r->jacobian[i / STAGES * n + j / STAGES];
  factor(&r->stages);
  factor(&r->smoother);
  return true;
}

// Sets `change` to Newton's last correction over what is allowed.
static bool correct(radau *r, double *change) {
  const flow *s = r->s;
  if (!evaluate(r, &s->rates)) return false;
  for (size_t i = 0; i < s->size; i++) {
    r->first_slopes[i] = output(&s->rates, i, STAGES);
    for (size_t k = 0; k < STAGES; k++) {
      double sum = 0;
      for (size_t j = 0; j < STAGES; j++) sum += coupling[k][j] * output(&s->rates, i, j);
      r->residuals[i * STAGES + k] = r->h * sum - r->moves[i * STAGES + k];
    }
  }
  solve_blocks(r, &r->stages, r->residuals, STAGES);
  for (size_t i = 0; i < s->size * STAGES; i++) r->moves[i] += r->residuals[i];
  *change = measure(r, r->residuals, STAGES);
  return true;
}

// The first guess continues the polynomial through the last step's stages, which was `ratio` times shorter.
static void guess_moves(const radau *r, double ratio) {
  memset(r->moves, 0, r->s->size * STAGES * sizeof *r->moves);
  for (size_t k = 0; ratio > 0 && k < STAGES; k++)
    for (size_t j = 0; j < STAGES; j++) {
      double at = 1 + nodes[k] * ratio, share = at / nodes[j];
      for (size_t m = 0; m < STAGES; m++) share *= m == j ? 1 : (at - nodes[m]) / (nodes[j] - nodes[m]);
      share -= j == STAGES - 1;
      for (size_t i = 0; i < r->s->size; i++) r->moves[i * STAGES + k] += share * r->last_moves[i * STAGES + j];
    }
}

// Sets `error` to the step's error over what is allowed, or to NaN where Newton's method fails.
static bool try_step(radau *r, double *error) {
  const double settled = 1e-3;
  double change = INFINITY, least = INFINITY;
  if (!factor_matrices(r)) return false;
  for (int k = 0; k < MOST_NEWTON_STEPS && change > settled && (k < 5 || change <= least); k++) {
    if (!correct(r, &change)) return false;
    least = fmin(least, change);
  }
  *error = NAN;
  if (!(change <= settled)) return true;
  for (size_t i = 0; i < r->s->order; i++) {
    double after = y_of(r, i) + r->moves[i * STAGES + STAGES - 1];
    if (!flow_changes_side(r->s, i, r->lane, after)) continue;
    if (!evaluate(r, &r->s->jacobian)) return false;
    double first_rate = flow_rate_at_zero(r->s, i, STAGES), last_rate = flow_rate_at_zero(r->s, i, STAGES - 1);
    if (flow_oversteps(r->s, i, r->lane, after, first_rate, last_rate)) return r->worst = i, true;
  }
  for (size_t i = 0; i < r->s->size; i++) {
    double sum = r->h * r->first_slopes[i];
    for (size_t k = 0; k < STAGES; k++) sum += error_weights[k] * r->moves[i * STAGES + k];
    r->errors[i] = real_eigenvalue * sum;
  }
  solve_blocks(r, &r->smoother, r->errors, 1);
  *error = measure(r, r->errors, 1);
  return true;
}

static void take_step(const radau *r) {
  flow *s = r->s;
  for (size_t i = 0, at = r->lane; i < s->size; i++, at += s->width) {
    s->y[at] += r->moves[i * STAGES + STAGES - 1];
    s->peaks[at] = fmax(s->peaks[at], fabs(s->y[at]));
  }
  memcpy(r->last_moves, r->moves, s->size * STAGES * sizeof *r->moves);
}

// To follow a state on to overflow would take thousands of steps more.
static bool has_exploded(radau *r) {
  for (size_t i = 0; i < r->s->size && flow_component(r->s, i) < r->s->order; i++)
    if (fabs(y_of(r, i)) > 1e80) return r->worst = i, true;
  return false;
}

// A state that blows up drags along those that it feeds, so the one to blame is that which grows fastest for its size.
static size_t culprit_of(const radau *r) {
  size_t culprit = r->worst;
  double fastest = 1e6;
  for (size_t i = 0; i < r->s->order; i++) {
    double growth = r->s->lanes[r->lane].t * r->first_slopes[i] / y_of(r, i);
    if (isfinite(growth) && growth > fastest) culprit = i, fastest = growth;
  }
  return culprit;
}

static double *take(double **memory, size_t count) { return (*memory += count) - count; }

// The estimate is of order 3, and so far greater than the error itself. The tolerance allows for that.
static radau open_radau(flow *s, size_t lane) {
  size_t size = s->size, n = s->order;
  double *memory = s->scratch;
  radau r = {s, lane, .tolerance = 0.5 * pow(s->tolerance, 2.0 / 3), .trial = take(&memory, KERNEL_STEP * size)};
  r.moves = take(&memory, STAGES * size), r.last_moves = take(&memory, STAGES * size);
  r.residuals = take(&memory, STAGES * size), r.first_slopes = take(&memory, size), r.errors = take(&memory, size);
  r.jacobian = take(&memory, n * n), r.block = take(&memory, STAGES * n);
  r.stages.order = STAGES * n, r.stages.entries = take(&memory, STAGES * n * STAGES * n);
  r.stages.swaps = take(&memory, STAGES * n);
  r.smoother.order = n, r.smoother.entries = take(&memory, n * n), r.smoother.swaps = take(&memory, n);
  return r;
}

bool stiff_solve(flow *s, size_t lane) {
  radau r = open_radau(s, lane);
  flow_lane *unit = &s->lanes[lane];
  double last_h = 0, error = 0;
  unit->tries = 0, unit->h = fmax(unit->h, 1e-12 * (unit->target - unit->t));
  while (unit->status == LANE_STIFF) {
    for (size_t k = 0; unit->tries == 0 && k < KERNEL_STEP; k++) flow_load_arguments(s, unit, k);
    r.h = flow_step(unit);
    guess_moves(&r, last_h > 0 && r.h < 10 * last_h && !isnan(error) ? r.h / last_h : 0);
    if (engine_interrupted(s->run->engine) || !try_step(&r, &error)) return false;
    double factor = isnan(error) ? 0.25 : fmin(fmax(0.85 / sqrt(sqrt(error)), 0.1), 6);
    unit->h = error <= 1 && factor > 1 ? fmax(unit->h, r.h * factor) : r.h * factor;
    unit->tries++;
    if (error <= 1) take_step(&r), last_h = r.h;
    if (error <= 1 && flow_advance(unit, r.h))
      flow_arrive(s, lane), last_h = 0;
    else if (unit->tries > s->most_tries / 10 || flow_is_too_short(unit) || has_exploded(&r))
      flow_fail(s, lane, culprit_of(&r));
  }
  return true;
}
