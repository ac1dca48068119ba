// The entry points: lay out the workspace, find a defined start, run a method, and report.
#include "optim/solver.h"

_Static_assert(sizeof(size_t) <= sizeof(double), "indices are kept in the workspace");

typedef struct {
  double *base; // NULL while only counting
  size_t used;
} arena;

static void *take(arena *a, size_t count) {
  a->used += count;
  return a->base ? a->base + (a->used - count) : NULL;
}

static void lay_out_point(solver_point *point, arena *a, size_t p, size_t r, size_t square) {
  point->x = take(a, p);
  point->gradient = take(a, p);
  point->matrix = take(a, square);
  point->violation = take(a, r);
  point->jacobian = take(a, r * p);
}

static bool gradient_only(const solver *s) { return s->problem->offers < OPTIM_CURVATURE; }

static void lay_out(solver *s, arena *a) {
  size_t p = s->p, r = s->r, square = gradient_only(s) && p > DENSE_LIMIT ? 0 : (p + 1) * (p + 1);
  solver_tangent *tangent = &s->tangent;
  solver_model *model = &s->model;
  solver_products *products = &s->products;
  double **vectors[] = {&s->lower,
                        &s->upper,
                        &s->start,
                        &s->sensitivity,
                        &s->peak,
                        &s->scale,
                        &s->size,
                        &s->step,
                        &s->reduced_step,
                        &s->scratch,
                        &s->direction,
                        &s->milestone,
                        &s->old_milestone,
                        &s->reviewed,
                        &s->reviewed_influence,
                        &model->gradient,
                        &model->norm,
                        &model->newton,
                        &model->weak,
                        &tangent->correction,
                        &tangent->origin,
                        &products->x,
                        &products->direction,
                        &products->image,
                        &products->reduced,
                        &products->nearby};
  for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++) *vectors[i] = take(a, p + 1);
  lay_out_point(&s->here, a, p, r, square);
  lay_out_point(&s->trial, a, p, r, square);
  lay_out_point(&s->kept, a, p, r, square);
  lay_out_point(&s->spare, a, p, r, s->problem->offers & OPTIM_HESSIAN ? 0 : square);
  s->role = take(a, p / sizeof(double) + 1);
  s->geometric = take(a, p / sizeof(double) + 1);
  s->history = take(a, gradient_only(s) ? p * 2 * LBFGS_PAIRS : 0);
  s->multipliers = take(a, r);
  tangent->basic = take(a, r);
  tangent->weight = take(a, r);
  tangent->tableau = take(a, r * (p + r));
  tangent->normal = take(a, r * (r + 2));
  model->free = take(a, p);
  model->system = take(a, square);
  model->triangle = take(a, square);
  model->damped = take(a, square);
  model->bend = take(a, square);
}

size_t optim_workspace_size(const optim_problem *problem) {
  solver s = {.problem = problem, .p = problem->size, .r = problem->restrictions};
  arena counter = {0};
  lay_out(&s, &counter);
  return counter.used;
}

static void read_options(solver *s, const optim_options *options) {
  unsigned offers = s->problem->offers;
  optim_options given = options ? *options : (optim_options){0};
  s->frugal = given.frugal;
  s->precision = DBL_EPSILON;
  s->max_iterations = given.max_iterations > 0 ? given.max_iterations : gradient_only(s) ? 20000 : 2000;
  s->tolerance = given.tolerance > 0 ? given.tolerance : given.frugal ? 1e-8 : 1e-10;
  s->least_squares = offers & OPTIM_FACTOR;
  s->usual = offers & OPTIM_CURVATURE ? OPTIM_CURVATURE
             : offers & OPTIM_FACTOR  ? OPTIM_FACTOR
             : gradient_only(s)       ? OPTIM_GRADIENT
                                      : OPTIM_HESSIAN;
}

static bool read_start(solver *s, const double *x) {
  const optim_problem *problem = s->problem;
  bool consistent = true;
  for (size_t j = 0; j < s->p; j++) {
    s->lower[j] = problem->lower ? problem->lower[j] : -INFINITY;
    s->upper[j] = problem->upper ? problem->upper[j] : INFINITY;
    s->bounded |= isfinite(s->lower[j]) || isfinite(s->upper[j]);
    consistent &= s->lower[j] <= s->upper[j];
    s->start[j] = s->here.x[j] = within_bounds(s, j, x[j]);
    s->size[j] = fabs(s->start[j]);
    s->scale[j] = s->size[j] > 0 ? 1 / s->size[j] : 1;
    s->peak[j] = s->sensitivity[j] = s->reviewed[j] = s->reviewed_influence[j] = 0;
    s->geometric[j] = false;
    s->result->marks[j] = 0;
  }
  vector_fill(s->r, s->multipliers, 0);
  if (!consistent) return solver_stop(s, OPTIM_INFEASIBLE, "a lower bound is above its upper bound");
  return vector_finite(s->p, s->start) || solver_stop(s, OPTIM_UNDEFINED_START, "a starting value is not finite");
}

// On a bound, as at sqrt(0) or log(0), the objective may be undefined and yet be sound just inside.
static bool step_off_bounds(solver *s) {
  bool moved = false;
  for (size_t j = 0; j < s->p; j++) {
    if (!at_bound(s, s->start, j) || s->lower[j] == s->upper[j]) continue;
    double move = 1e-3 * smaller(s->upper[j] - s->lower[j], s->start[j] != 0 ? fabs(s->start[j]) : 1);
    s->here.x[j] += at_lower(s, s->start, j) ? move : -move;
    moved = true;
  }
  if (moved && point_evaluate(s, &s->here, s->usual)) return true;
  vector_copy(s->p, s->here.x, s->start);
  return false;
}

static bool evaluate_start(solver *s) {
  if (s->r > 0) return feasible_start(s);
  return point_evaluate(s, &s->here, s->usual) || step_off_bounds(s) ||
         solver_stop(s, OPTIM_UNDEFINED_START, "the objective or a derivative is not finite at the start");
}

// A minimum is a root only if its residuals are rounding error, or the negligible last step would remove them.
static void judge_root(solver *s) {
  optim_status status = s->result->status;
  if (status != OPTIM_CONVERGED && status != OPTIM_FLAT) return;
  if (s->here.value > s->noise + s->model.decrement + squared(s->tolerance * s->reach))
    solver_stop(s, OPTIM_STALLED, "the sum of squares has a local minimum that is not a root");
}

static void report(solver *s, double *x) {
  optim_result *result = s->result;
  if (s->abandoned) solver_stop(s, OPTIM_ABANDONED, "the search was abandoned");
  vector_copy(s->p, x, s->here.x);
  if (result->multipliers) vector_copy(s->r, result->multipliers, s->multipliers);
  // No caller should take rounding error for a lower point.
  result->value = s->here.value + (s->noisy && result->status > OPTIM_FLAT ? s->here.rounding : 0);
  result->rounding = s->noise;
  result->noisy = s->noisy || s->precision > DBL_EPSILON;
  for (size_t j = 0; j < s->p; j++) {
    if (at_lower(s, x, j)) result->marks[j] |= OPTIM_AT_LOWER;
    if (at_upper(s, x, j)) result->marks[j] |= OPTIM_AT_UPPER;
  }
}

static void solve(solver *s, const optim_options *options, double *x, double *workspace) {
  optim_result *result = s->result;
  s->p = s->problem->size;
  s->r = s->problem->restrictions;
  lay_out(s, &(arena){.base = workspace});
  read_options(s, options);
  result->iterations = result->evaluations = 0;
  result->offset = INFINITY;
  s->here.value = NAN;
  if (read_start(s, x) && evaluate_start(s)) {
    s->start_value = s->milestone_value = s->here.value;
    vector_copy(s->p, s->milestone, s->here.x);
    vector_copy(s->p, s->old_milestone, s->here.x);
    (gradient_only(s) ? lbfgs_run : search_run)(s);
    if (s->root) judge_root(s);
  }
  report(s, x);
}

void optim_minimize(const optim_problem *problem, const optim_options *options, double *x, double *workspace,
                    optim_result *result) {
  solve(&(solver){.problem = problem, .result = result}, options, x, workspace);
}

void optim_root(const optim_problem *problem, const optim_options *options, double *x, double *workspace,
                optim_result *result) {
  solve(&(solver){.problem = problem, .result = result, .root = true}, options, x, workspace);
}

bool optim_factor(const optim_problem *problem, optim_request matrix, const double *x, double *workspace,
                  double *triangle, optim_result *result) {
  optim_problem unconstrained = *problem;
  unconstrained.lower = unconstrained.upper = NULL;
  size_t p = problem->size;
  solver s = {.problem = &unconstrained, .result = result, .p = p};
  lay_out(&s, &(arena){.base = workspace});
  read_options(&s, NULL);
  result->status = OPTIM_CONVERGED;
  if (!(problem->multiplies & problem->offers & matrix) || !read_start(&s, x)) return false;
  conjugate_outcome outcome = {.defined = point_evaluate(&s, &s.here, matrix)};
  if (outcome.defined) {
    scale_update(&s);
    tangent_choose_roles(&s);
    model_build_plain(&s);
    outcome = conjugate_factor(&s, 1e-13); // above that, a search has judged it
  }
  if (s.abandoned) return solver_stop(&s, OPTIM_ABANDONED, "the search was abandoned");
  if (!outcome.defined || outcome.negative) return false;
  for (size_t j = 0; j < p; j++)
    for (size_t i = 0; i < p; i++) triangle[i + j * p] = s.model.triangle[i * (p + 1) + j] * s.scale[j];
  return true;
}
