// The trust-region iteration, for least squares, scoring and Newton's method alike. They differ only in the matrix
// asked for, which may change from step to step.
#include "optim/solver.h"

// Cross-products lose twice the digits that QR does: below these eigenvalues, QR is used next, and at once.
static const double PREFER_FACTOR = 1e-8, NEED_FACTOR = 1e-11;
// The last step is taken unseen only if it is within this many tolerances.
static const double UNSEEN_STEP = 3e3;

typedef struct {
  optim_request next;             // the matrix to ask for at the next trial point
  bool consulted;                 // the Hessian has been tried since the value last fell
  bool saddle;                    // and it had a negative eigenvalue
  bool bold;                      // no step has been tried with this radius, so the Newton step goes first
  int misfits;                    // consecutive steps on which the usual matrix had the wrong curvature
  int hesitations;                // damped steps with the present matrix
  int setbacks;                   // times that the Hessian took over and did no better
  int idle;                       // consecutive steps that lowered neither the value nor the decrement
  int drifting;                   // consecutive Newton steps that did not shrink
  double relative, last_relative; // the Newton step's size beside the parameters, here and at the last point
  double last_decrement;          // zero unless the last step was a Newton step
  double least_decrement;         // since the value last fell
  double rate;                    // the factor by which the last step shrank the Newton step
  double last_weakest;            // the model's least eigenvalue at the last point
  double precision;               // the one with which the model was built
} search_state;

static bool offers(const solver *s, optim_request request) { return (s->problem->offers & request) != 0; }
static bool on_second_opinion(const solver *s) { return s->here.kind == OPTIM_HESSIAN && s->usual != OPTIM_HESSIAN; }

static void choose_least_squares_matrix(solver *s, search_state *state) {
  if (!s->least_squares || s->here.kind == OPTIM_HESSIAN || !offers(s, OPTIM_CURVATURE)) return;
  double weakest = s->model.shape == SHAPE_REGULAR ? s->model.weakest : 0;
  s->usual = weakest < PREFER_FACTOR ? OPTIM_FACTOR : OPTIM_CURVATURE;
  if (state->next != OPTIM_HESSIAN) state->next = s->usual;
  if (s->here.kind == OPTIM_CURVATURE && weakest < NEED_FACTOR && point_refresh(s, OPTIM_FACTOR)) model_rebuild(s);
}

// The offset is the Newton step's size beside the parameters or, in hundreds, beside the residuals, whichever is
// greater: the second guards a parameter that is far from zero but sharply determined. A frugal solve is content
// with a step that is a small part of a standard error.
static void measure_offset(solver *s, search_state *state) {
  state->relative = state->rate = s->result->offset = INFINITY;
  if (s->model.shape == SHAPE_INDEFINITE) return;
  model_expand(s, s->model.newton, s->step);
  double relative = state->relative = scale_relative(s, s->step), length = sqrt(2 * fabs(s->here.value));
  // A constant in the value must not loosen the test.
  if (!s->least_squares) length = smaller(length, 100 * s->reach);
  double effect = s->model.decrement > 0 ? sqrt(s->model.decrement) : 0;
  double statistical = effect > 0 ? effect / (length + 1e-4 * s->reach) : 0;
  if (s->frugal && relative < 1e-2 && length > 0)
    relative = smaller(effect / length * (s->least_squares ? 0.1 : 10), relative);
  s->result->offset = larger(statistical / 100, relative);
  if (state->last_decrement > 0)
    state->rate = larger(state->relative / state->last_relative, sqrt(s->model.decrement / state->last_decrement));
}

// On a curved ridge of minima the Hessian is singular only in the limit: its weakest eigenvalue follows the step.
static bool curvature_in_doubt(const solver *s, const search_state *state) {
  if (s->here.kind != OPTIM_HESSIAN || s->model.factored) return false; // a factor's weak curvature has been checked
  return s->model.shape == SHAPE_REGULAR && s->model.weakest < 100 * state->relative;
}

// Is the Newton step slight enough for a search that is stuck? A parameter that is far from zero flatters the offset.
static bool is_close(const solver *s) {
  double slight = 1e-7 * (fabs(s->here.value) + fabs(s->start_value)) + 100 * s->noise;
  return s->result->offset < 1e-6 && s->model.decrement <= slight;
}

static bool may_step_unseen(const solver *s, const search_state *state) {
  return smaller(state->relative, s->result->offset) <= UNSEEN_STEP * s->tolerance;
}

// Will the Newton step land within the tolerance?
static bool settled(const solver *s, const search_state *state) {
  double offset = s->result->offset;
  if (curvature_in_doubt(s, state)) return false;
  if (offset <= s->tolerance) return true;
  if (state->relative <= 100 * s->precision && s->model.decrement <= 8 * s->noise) return true;
  if (s->model.shape != SHAPE_REGULAR || !may_step_unseen(s, state) || !(state->rate < 0.1)) return false;
  // Convergence is quadratic on the Hessian, and linear on a stand-in.
  bool quadratic = s->here.kind == OPTIM_HESSIAN && offers(s, OPTIM_HESSIAN);
  return (quadratic ? 20 * state->rate : 2) * state->rate * offset <= s->tolerance;
}

// The Hessian takes over where the value is quadratic along the steps, but not with the usual matrix's curvature.
// It gives way again if its own steps stay damped, as in a curved valley, where Gauss-Newton does better.
static void choose_next_matrix(const solver *s, search_state *state, const solver_step *step, double decrement) {
  if (s->usual == OPTIM_HESSIAN) return;
  double error = fabs(step->fall - step->predicted), value = s->here.value;
  bool brisk = s->least_squares && step->fall > 0.2 * value;
  if (on_second_opinion(s)) {
    state->hesitations += !step->full;
    bool setback = state->hesitations > 3 + state->setbacks;
    state->setbacks += setback;
    if (brisk || setback) state->next = s->usual, state->misfits = state->hesitations = 0;
    return;
  }
  bool small_residuals = s->least_squares && decrement > 0.5 * value && step->fall > 1e-3 * value;
  bool misfit = error > 0.1 * step->predicted && !(fabs(step->fall - step->trapezoid) > 0.2 * error);
  // The usual matrix knows nothing of the restrictions' curvature.
  bool bent = s->r > 0 && error > 0.02 * step->predicted;
  state->misfits = !brisk && (bent || (misfit && !small_residuals)) ? state->misfits + 1 : 0;
  state->hesitations = step->full || brisk ? 0 : state->hesitations + 1;
  int patience = (offers(s, OPTIM_HESSIAN) ? 2 : 4 + (int)(s->p / 2)) + state->setbacks;
  if (state->consulted || (state->misfits < patience && state->hesitations < 15 * patience)) return;
  state->next = OPTIM_HESSIAN;
  state->hesitations = 0;
}

static void record_step(solver *s, search_state *state, const solver_step *step) {
  bool fell = s->here.value - s->trial.value > 4 * s->noise;
  bool closer = step->full && s->model.decrement < 0.5 * state->least_decrement;
  if (fell || closer) state->least_decrement = step->full ? s->model.decrement : INFINITY;
  if (s->here.value - s->trial.value > 1e3 * s->noise) state->consulted = state->saddle = false;
  state->idle = fell || closer ? 0 : state->idle + 1;
  state->drifting = step->full && state->relative > 0.7 * state->last_relative ? state->drifting + 1 : 0;
  state->last_relative = state->relative;
  state->last_decrement = step->full ? s->model.decrement : 0;
}

static void restart(solver *s, search_state *state, bool consulted) {
  scale_update(s);
  s->radius = scale_natural_radius(s);
  *state = (search_state){.next = s->here.kind, .consulted = consulted, .bold = true, .least_decrement = INFINITY};
}

// Takes the last step unseen: the model gives the value there, and the gradient for the multipliers.
static bool converge(solver *s, const search_state *state) {
  if (!may_step_unseen(s, state))
    return solver_stop(s, OPTIM_CONVERGED, "the gradient is zero to rounding and the curvature is positive");
  model_expand(s, s->model.newton, s->step);
  if (point_place(s, s->step, 1)) {
    double value = s->here.value - s->model.decrement / 2;
    s->trial.value = s->least_squares ? larger(value, 0) : value;
    if (s->r > 0) model_gradient_after(s, s->step, s->trial.gradient);
    point_swap(&s->here, &s->trial);
    if (s->r > 0) tangent_choose_roles(s);
  }
  return solver_stop(s, OPTIM_CONVERGED, "the Newton step is negligible and the curvature is positive");
}

// A stand-in for the Hessian is positive on a saddle too. Steps lead away from one unless a symmetry holds them,
// which leaves a parameter unmoved; where the Hessian is dear, only that calls for it.
static bool needs_second_opinion(const solver *s) {
  if (s->least_squares && s->here.value <= 1e3 * s->noise) return false;
  if (offers(s, OPTIM_HESSIAN) && !s->frugal) return true;
  for (size_t k = 0; k < s->model.m; k++) {
    size_t j = s->model.free[k];
    double moved = fabs(s->here.x[j] - s->start[j]);
    if (s->frugal ? moved == 0 && s->here.gradient[j] == 0 : moved <= 1e-6 * s->size[j]) return true;
  }
  return false;
}

// Does the model at hand show a strict minimum, given that the gradient is as small as it can be?
static bool shows_minimum(solver *s, const search_state *state, bool slow) {
  if (s->model.shape != SHAPE_REGULAR || state->relative > 1e-4 || state->saddle) return false;
  // Newton's method closes in slowly only where the curvature vanishes, as it does at an inflection.
  if (s->here.kind == OPTIM_HESSIAN && (slow || (s->usual == OPTIM_HESSIAN && !offers(s, OPTIM_HESSIAN)))) return false;
  if (on_second_opinion(s) && curvature_in_doubt(s, state)) return false;
  return verdict_faint_are_sound(s);
}

// Noise can halt a search, and can pass for a weak curvature. True if there is more than the model allows for.
static bool finds_noise(solver *s, const search_state *state) {
  if (s->model.m == 0) return false;
  model_expand(s, s->model.weak, s->direction);
  noise_sample(s);
  if (s->r > 0) tangent_choose_roles(s);
  return s->precision > 2 * state->precision;
}

static bool curvature_is_noise(solver *s, const search_state *state) {
  if (s->model.shape != SHAPE_REGULAR || s->model.m == 0) return false;
  // A far origin leaves a curvature this weak, but so does an asymptote whose slope the gradient has rounded away.
  if ((s->noisy || s->model.weakest < 1e-12) && !verdict_weak_curvature_shows(s)) return true;
  if (s->usual != OPTIM_HESSIAN || s->model.factored) return false;
  bool weak = s->model.weakest < smaller(1e-5, larger(100 * state->relative, 1e4 * s->precision));
  return weak && !valley_curvature_holds(s);
}

// Beside the floor of a narrow valley that bends, the slight slope across it passes for curvature along it. That
// curvature is about the distance from the floor over the radius of the bend, and is gone after the Newton step.
static bool is_beside_valley(solver *s) {
  const solver_model *model = &s->model;
  if (s->here.kind != OPTIM_HESSIAN || model->shape != SHAPE_REGULAR || model->m < 2) return false;
  double doubtful = larger(1e-4, 10 * sqrt(model->decrement) / scale_least_bend(s));
  return model->weakest > 1e-11 && model->weakest < doubtful && !valley_curvature_holds(s);
}

// The search has settled or is stuck. It tries the other matrix, then probes. Returns true if it should go on.
static bool conclude(solver *s, search_state *state, bool is_settled) {
  bool exact = s->here.kind == OPTIM_HESSIAN, slow = is_settled && isfinite(state->rate) && state->rate > 0.3;
  if (!s->frugal || !is_settled || s->model.shape != SHAPE_REGULAR) point_rounding(s, &s->here);
  bool reflected = s->model.reflected;
  if (reflected) model_build_plain(s);
  if (s->model.shape == SHAPE_INDEFINITE) model_factor(s, 1e-7);
  if (curvature_is_noise(s, state)) model_factor(s, 20 * s->model.weakest);
  measure_offset(s, state);
  bool indefinite = reflected || s->model.shape == SHAPE_INDEFINITE;
  bool stationary = !indefinite && (is_settled || s->model.decrement <= 8 * s->noise || is_close(s));
  bool shown = stationary && shows_minimum(s, state, slow);
  if (shown && is_beside_valley(s)) shown = stationary = false;
  bool plain = shown && is_settled && (s->frugal || s->model.weakest > 1e-6);
  if (!plain && finds_noise(s, state)) return restart(s, state, state->consulted), true;
  if (shown && (exact || state->consulted || (is_settled && !needs_second_opinion(s)))) return converge(s, state);
  if (on_second_opinion(s) || (!exact && !state->consulted)) {
    if (point_refresh(s, exact ? s->usual : OPTIM_HESSIAN)) {
      restart(s, state, true);
      state->saddle = exact && indefinite;
      return true;
    }
    if (shown) return converge(s, state);
  }
  kink_outcome kink = stationary ? KINK_NONE : kink_follow(s);
  if (kink == KINK_MINIMUM)
    return solver_stop(s, OPTIM_CONVERGED, "the minimum lies on a kink, where the gradient changes sign");
  if (kink == KINK_FOLLOWED || verdict_examine(s, stationary, state->saddle)) return restart(s, state, false), true;
  if (s->result->status != OPTIM_CONVERGED) return false;
  model_rebuild(s);
  if (is_beside_valley(s)) return solver_stop(s, OPTIM_STALLED, "the search is in a valley too narrow to follow");
  return converge(s, state);
}

// Close to the minimum the Hessian both finishes the search and checks the curvature, for no more evaluations.
static bool ready_to_finish(const solver *s, const search_state *state) {
  if (s->frugal || state->consulted || !offers(s, OPTIM_HESSIAN)) return false;
  if (s->model.shape != SHAPE_REGULAR || s->model.weakest < 1e-7) return false;
  bool residuals_vanish = s->least_squares && s->model.decrement > s->here.value;
  return state->relative < (residuals_vanish ? 1e-3 : 0.03);
}

// A far origin makes the curvature weak too, but by a constant share.
static bool curvature_fades(const solver *s, const search_state *state) {
  if (s->model.shape != SHAPE_REGULAR) return s->model.weakest < 1e-8;
  return !on_second_opinion(s) && s->model.weakest < smaller(1e-8, 0.7 * state->last_weakest);
}

static bool iterate(solver *s, search_state *state) {
  state->precision = s->precision;
  model_rebuild(s);
  choose_least_squares_matrix(s, state);
  measure_offset(s, state);
  if (settled(s, state)) return conclude(s, state, true);
  bool useless = on_second_opinion(s) && s->model.shape == SHAPE_SINGULAR;
  if (useless && point_refresh(s, s->usual)) return state->next = s->usual, state->consulted = true;
  if (state->idle >= (is_close(s) ? 2 : 20)) return conclude(s, state, false);
  if (s->result->iterations >= s->max_iterations) {
    runaway_mark(s, 1.2);
    return solver_stop(s, OPTIM_ITERATION_LIMIT, "the limit on iterations was reached");
  }
  if ((curvature_fades(s, state) && runaway_mark(s, 30)) || runaway_into_noise(s))
    return solver_stop(s, OPTIM_DIVERGED, "the value levels off as parameters run off to infinity");
  if (!geometric_within_range(s)) return false;
  if (!on_second_opinion(s)) state->last_weakest = s->model.weakest;
  if (ready_to_finish(s, state)) state->next = OPTIM_HESSIAN;
  solver_step step;
  double decrement = s->model.decrement;
  if (!advance(s, &state->next, state->bold, &step)) return conclude(s, state, false);
  state->bold = false;
  choose_next_matrix(s, state, &step, decrement);
  record_step(s, state, &step);
  point_accept(s);
  scale_update(s);
  geometric_review(s);
  if (runaway_try_zero(s)) return restart(s, state, false), true;
  if (state->drifting < 12) return true;
  state->drifting = 0;
  return runaway_follow_ray(s);
}

void search_run(solver *s) {
  search_state state;
  restart(s, &state, false);
  geometric_review(s);
  while (!s->abandoned && iterate(s, &state) && runaway_within_range(s)) continue;
  geometric_explain_stall(s);
}
