// The state of one solve, and what its parts offer each other. docs/optimisers.md describes the method.
#ifndef MAYER_OPTIM_SOLVER_H
#define MAYER_OPTIM_SOLVER_H

#include "optim/optim.h"
#include "optim/triangle.h"

#include <float.h>
#include <math.h>

typedef struct {
  optim_request kind; // what `matrix` holds
  double value;
  double rounding; // the problem's bound on the value's error, or zero if it has not been asked
  double *x, *gradient, *matrix;
  double *violation, *jacobian; // of the restrictions
} solver_point;

// The linearised restrictions, solved for `rank` basic parameters: row i of the tableau reads
// step[basic[i]] + sum of row[j] step[j] over the other parameters = 0. After its p entries, a row holds the r
// weights by which it was combined from the restrictions.
typedef struct {
  size_t rank, *basic;
  double *tableau;
  double *normal, *correction, *origin, *weight; // scratch for meeting the restrictions
} solver_tangent;

typedef enum {
  SHAPE_REGULAR,    // positive definite
  SHAPE_SINGULAR,   // semi-definite, and level along its null directions
  SHAPE_INDEFINITE, // without a minimum
} model_shape;

// A quadratic in the m free parameters, each multiplied by its scale.
typedef struct {
  size_t m, *free;
  bool factored;     // `system` is a triangle [R y] rather than [B g]
  double *system;    // m rows of m + 1
  double *gradient;  // m
  double *norm;      // m: sqrt |B[j][j]|, or what that would be if the basic parameters cancelled none of it
  double *triangle;  // the factor of B, without its dependent columns
  double *damped;    // the factor of B + damping I
  double *newton;    // m: the minimum, unless the shape is indefinite
  double *weak;      // m: the direction of least curvature
  model_shape shape; //
  double weakest;    // the least eigenvalue of B scaled to a unit diagonal, dependent columns aside
  double decrement;  // g' inverse(B) g: twice the fall that the Newton step promises
  bool cancelled;    // a pivot of B is lost in rounding
  bool reflected;    // `system` is the factor of B with its negative pivots made positive
  bool bent;         // restrictions or geometric steps add `bend`, p x p, to the Hessian
  double *bend;
} solver_model;

// Scratch for the problem's products of its matrix with a direction.
typedef struct {
  double *x, *direction, *image; // in all the parameters
  double *reduced, *nearby;      // in the free ones
} solver_products;

// With only a gradient and up to DENSE_LIMIT parameters, L-BFGS hands over to Newton's method on differences.
enum { LBFGS_PAIRS = 12, DENSE_LIMIT = 40 };

typedef enum { ROLE_FREE, ROLE_HELD, ROLE_BASIC } parameter_role;

typedef struct {
  const optim_problem *problem;
  optim_result *result;
  size_t p, r;
  int max_iterations;
  double tolerance;
  bool frugal, least_squares, root, bounded, abandoned;
  optim_request usual; // the matrix that ordinary steps use

  solver_point here, trial;
  solver_point kept;  // the current point, while a trial step is corrected
  solver_point spare; // for differences
  solver_tangent tangent;
  solver_model model;
  solver_products products;
  double *lower, *upper, *start, *multipliers;
  unsigned char *role;

  // For each parameter: the root of its curvature here and at its greatest; the trust region's metric; and
  // the magnitude against which its steps are judged.
  double *sensitivity, *peak, *scale, *size;
  double reach;     // |sensitivity * x|: for least squares, about the length of the fitted values
  double noise;     // the error of the value
  double precision; // the relative error of its terms: that of a double, until steps show it to be worse
  bool noisy;       // the problem's own bound on that has been far above what the derivatives suggest
  double start_value;
  int examinations;

  // Which parameters step in their logarithms; and each one's value and influence when that was last reviewed.
  bool *geometric;
  double *reviewed, *reviewed_influence;

  double radius, damping;
  double *step, *reduced_step, *scratch, *direction;
  // The last two points at which the value had still fallen appreciably.
  double *milestone, *old_milestone, milestone_value;
  double *history; // LBFGS_PAIRS pairs of a step and its change of gradient
} solver;

// What became of a trial step.
typedef struct {
  bool full;        // the Newton step, neither damped nor cut by a bound
  double length;    // in the trust region's metric
  double slope;     // the first-order fall
  double predicted; // the model's fall
  double fall;      // the fall of the value, or `trapezoid` where rounding hides that
  double trapezoid; // the fall that the gradients at both ends imply
} solver_step;

static inline bool at_lower(const solver *s, const double *x, size_t j) { return x[j] <= s->lower[j]; }
static inline bool at_upper(const solver *s, const double *x, size_t j) { return x[j] >= s->upper[j]; }
static inline bool at_bound(const solver *s, const double *x, size_t j) {
  return at_lower(s, x, j) || at_upper(s, x, j);
}
// Would this move take parameter j out through a bound on which it stands?
static inline bool blocked(const solver *s, const double *x, size_t j, double move) {
  return (move < 0 && at_lower(s, x, j)) || (move > 0 && at_upper(s, x, j));
}
static inline double within_bounds(const solver *s, size_t j, double value) {
  return smaller(s->upper[j], larger(s->lower[j], value));
}
// Returns false, so that `return solver_stop(...)` says that the search does not go on.
static inline bool solver_stop(solver *s, optim_status status, const char *reason) {
  s->result->status = status;
  s->result->reason = reason;
  return false;
}

// point.c. These return false where the results are not finite, or the solve is abandoned.
bool point_evaluate(solver *s, solver_point *point, optim_request request);
// Sets trial.x to here.x + length * direction, brought within the bounds and onto the restrictions.
bool point_place(solver *s, const double *direction, double length);
// Sets trial.x to where s->step leads, by the same rules.
bool point_step(solver *s);
// Asks once for the point's bound on rounding, and returns it. At the current point it raises the noise.
double point_rounding(solver *s, solver_point *point);
// Is the trial point's value above the current one (1) or below it (-1), by more than the margin and its rounding?
int point_compare(solver *s, double margin);
// The value at that point along s->direction, or NaN.
double point_value_along(solver *s, double length);
// Evaluates another matrix at the current point, which is kept on failure.
bool point_refresh(solver *s, optim_request request);
void point_swap(solver_point *a, solver_point *b);
// Makes the trial point current, as one iteration.
void point_accept(solver *s);

// scale.c
void scale_update(solver *s);
// Sets the reach, the noise and the sizes from the sensitivities.
void scale_measure(solver *s);
// Sets the scales too; the peaks only from the `usual` matrix.
void scale_adopt(solver *s, bool usual);
// A length in the trust region's metric over which the model may be expected to hold.
double scale_natural_radius(const solver *s);
// The least radius to expect in a bend of a valley: the least influence of a parameter, unless that is near zero.
double scale_least_bend(const solver *s);
// The largest move of a parameter, relative to its size.
double scale_relative(const solver *s, const double *step);
// Has parameter j next to no influence on the value?
bool scale_faint(const solver *s, size_t j);

// noise.c
// The error of the current value, if its terms have this relative error.
double noise_at_precision(const solver *s, double precision);
// What the violations of the restrictions may add to the difference between the current and trial values.
double noise_of_restrictions(const solver *s);
// Raises the noise to what the values and gradients at the current and trial points show.
void noise_learn(solver *s);
// Does so for some short steps along s->direction.
void noise_sample(solver *s);

// tangent.c
// Solves the restrictions at a point for basic parameters, never ones that are held.
void tangent_eliminate(solver *s, const solver_point *point);
// Gives each parameter its role at the current point, and finds the multipliers.
void tangent_choose_roles(solver *s);
// The derivative along parameter j, with the basic parameters following it.
double tangent_slope(const solver *s, const double *gradient, size_t j);

// Sets the basic entries of a step from the others.
void tangent_complete(const solver *s, double *step);
// Entry j of the Lagrangian's gradient at a point, for the current multipliers.
double tangent_lagrangian(const solver *s, const solver_point *point, size_t j);

// feasible.c
bool feasible_evaluate(solver *s, solver_point *point);
bool feasible_restore(solver *s, solver_point *point, int rounds);
bool feasible_start(solver *s);

// model.c
// Chooses the roles, then builds the model.
void model_rebuild(solver *s);
// Builds and factors the model in the parameters whose role is free.
void model_build(solver *s);
// The same from the matrix as it was summed, however many digits that has lost.
void model_build_plain(solver *s);
// Factors it again, taking eigenvalues below `threshold` for zero.
void model_factor(solver *s, double threshold);
double model_curvature(const solver *s, size_t k); // B[k][k]
void model_reduce(const solver *s, const double *full, double *reduced);
void model_expand(const solver *s, const double *reduced, double *step);
// Expands into s->direction.
void model_aim(solver *s, const double *reduced);
double model_weak_curvature(const solver *s); // along model.weak
void model_gradient_after(const solver *s, const double *step, double *gradient);
double model_fall(const solver *s, const double *reduced);

// conjugate.c
typedef struct {
  bool defined, singular, negative;
} conjugate_outcome;
// Fills model.triangle with [R y] for a plain model, taking each pivot's absolute value. A Hessian's curvature must be
// proved real where it is under the share `doubtful` of what it would be if nothing cancelled.
conjugate_outcome conjugate_factor(solver *s, double doubtful);

// geometric.c
// After a step, decides which parameters are multipliers.
void geometric_review(solver *s);
// Where a step takes parameter j.
double geometric_moved(const solver *s, size_t j, double step);
// The derivative of parameter j with respect to its step, at a point that a step reached.
double geometric_stretch(const solver *s, const solver_point *point, size_t j);
// False, which ends the search, if the Newton step takes a multiplier out of the range of a double.
bool geometric_within_range(solver *s);
// Says so if the search has stalled only because a multiplier is at the end of that range.
void geometric_explain_stall(solver *s);

// step.c
// Fills s->step with a step within the radius and the bounds.
solver_step step_propose(solver *s);

// verdict.c
// Judges a point where the search has come to rest. True if it found a lower point, from which to go on.
bool verdict_examine(solver *s, bool stationary, bool saddle);
// Is the curvature real for every faint parameter?
bool verdict_faint_are_sound(solver *s);
// Does the value rise above its noise on both sides along the weakest direction, where its curvature says it should?
bool verdict_weak_curvature_shows(solver *s);

// valley.c
// Is the Hessian's weakest curvature the same wherever the minimum may lie? One that comes of noise is not.
bool valley_curvature_holds(solver *s);

// runaway.c
// Is parameter j far beyond its start, and beyond the size at which it used to matter?
bool runaway_is_far(const solver *s, size_t j);
// Has parameter j grown by this factor while the value all but stood still?
bool runaway_grown(const solver *s, size_t j, double growth);
bool runaway_mark(solver *s, double growth);
// Marks the parameters that have doubled for no gain above the value's gross rounding error. False if there are none.
bool runaway_into_noise(solver *s);
// These return false, which ends the search, if parameters have grown beyond all reason; or if far ahead along the
// last step the value only levels off.
bool runaway_within_range(solver *s);
bool runaway_follow_ray(solver *s);

// Steps only ever close in on a multiple zero. True if it took a lower point, with vanishing parameters at zero.
bool runaway_try_zero(solver *s);

// kink.c
typedef enum { KINK_NONE, KINK_FOLLOWED, KINK_MINIMUM } kink_outcome;
// Where the search is stuck because the gradient jumps, steps along the crease or shows that it is a minimum.
kink_outcome kink_follow(solver *s);

// advance.c
// Tries steps, asking for the matrix *request, until the trial point is acceptable. False if none is. A `bold`
// search first tries the Newton step, however long.
bool advance(solver *s, optim_request *request, bool bold, solver_step *step);
// Fills in the fall from the current point to the trial point.
void advance_measure(solver *s, solver_step *step);

// search.c and lbfgs.c start from an evaluated, feasible point.
void search_run(solver *s);
void lbfgs_run(solver *s);
// Searches from the current point along s->direction, and accepts the point found. False if none is lower.
bool lbfgs_line_search(solver *s, double length);

// products.c: the curvature of a large problem, from differences of the gradient.
// Estimates the sensitivities, and sets the scales and sizes.
void products_scale(solver *s);
// Judges the current point by conjugate gradients. True if it found a lower point, from which to go on.
bool products_examine(solver *s);

#endif
