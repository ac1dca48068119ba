// Minimisation under bounds and equality restrictions. Matrices are dense and stored by columns.
// A solver allocates nothing and keeps no global state, so solves may run in several threads at once.
#ifndef MAYER_OPTIM_H
#define MAYER_OPTIM_H

#include <stdbool.h>
#include <stddef.h>

// What a solver asks of a problem with p parameters. Every request includes the value.
typedef enum {
  OPTIM_VALUE = 1,
  OPTIM_GRADIENT = 2,
  // The gradient, and a positive semi-definite p x p stand-in for the Hessian: F'F, or an expected information.
  OPTIM_CURVATURE = 4,
  // For value = |e|^2 / 2 with Jacobian F: the gradient, and the (p + 1) x (p + 1) upper triangle R of [F e] = QR.
  OPTIM_FACTOR = 8,
  // The gradient and the exact p x p Hessian.
  OPTIM_HESSIAN = 16,
} optim_request;

typedef struct {
  double value;
  double *gradient; // p
  double *matrix;   // room for (p + 1)^2; a symmetric matrix has both its triangles
} optim_sample;

// A callback returns false to abandon the solve. Results that are not finite are no failure: they shorten the step.
typedef struct {
  size_t size;
  unsigned offers; // the requests that `evaluate` answers; OPTIM_FACTOR marks a least-squares problem
  bool (*evaluate)(void *user, optim_request request, const double *x, optim_sample *sample);
  const double *lower, *upper; // NULL, or infinite where there is no bound
  size_t restrictions;         // r
  // h(x), which must be zero, and its r x p Jacobian.
  bool (*restriction)(void *user, const double *x, double *values, double *jacobian);
  // The p x p Hessian of multipliers' h(x).
  bool (*restriction_hessian)(void *user, const double *x, const double *multipliers, double *hessian);
  // Optional, for the matrices in `multiplies`: that matrix at x times a direction. Where the matrix is a sum, each
  // term must be multiplied before it is added, which keeps the digits that a nearly singular sum has lost.
  unsigned multiplies;
  bool (*multiply)(void *user, optim_request matrix, const double *x, const double *direction, double *product);
  // Optional: a bound on the rounding error of the value at x. It is asked for only where a step looks wrong.
  bool (*rounding)(void *user, const double *x, double *error);
  // Optional: told of each accepted step.
  bool (*progress)(void *user, int iteration, const double *x, double value);
  void *user;
} optim_problem;

// Zero asks for the default.
typedef struct {
  int max_iterations;
  double tolerance;
  // Evaluations are dear and the start was checked on a subsample: ask for a Hessian only if in trouble.
  bool frugal;
} optim_options;

typedef enum {
  OPTIM_CONVERGED,       // a strict local minimum, shown by the gradient and the curvature
  OPTIM_FLAT,            // a minimum, but the curvature is singular there: the marked parameters are not identified
  OPTIM_DIVERGED,        // the value keeps falling as the marked parameters run off to infinity
  OPTIM_STALLED,         // no step lowers the value, yet the point is not shown to be a minimum
  OPTIM_ITERATION_LIMIT, //
  OPTIM_UNDEFINED_START, // the value, a derivative or a restriction is not finite at the start
  OPTIM_INFEASIBLE,      // the restrictions cannot be met
  OPTIM_OUT_OF_RANGE,    // the minimum lies where the squares of the marked parameters overflow or underflow
  OPTIM_ABANDONED,       // a callback returned false
} optim_status;

enum { OPTIM_AT_LOWER = 1, OPTIM_AT_UPPER = 2, OPTIM_AT_FAULT = 4 };

// The caller provides the arrays.
typedef struct {
  optim_status status;
  int iterations, evaluations;
  double value;         // at the returned x; short of a minimum, with any gross rounding error added
  double rounding;      // the error in that value, as far as the search has learnt it
  bool noisy;           // that error is far above what the size of the value and its terms would give
  double offset;        // the unit-free size of the remaining Newton step, which `tolerance` bounds
  const char *reason;   // a static clause that says why the search stopped
  double *multipliers;  // r: gradient + H' multipliers = 0
  unsigned char *marks; // p: OPTIM_AT_* bits
} optim_result;

// The doubles of workspace that optim_minimize needs.
size_t optim_workspace_size(const optim_problem *problem);

// Moves x from the start to the best point found. The method follows from what the problem offers: trust-region
// least squares, scoring or Newton, or L-BFGS where there is only a gradient. The last step is too small to
// need an evaluation, so x may be up to 3e-7 of its size (3e-5 if frugal) from the last point that was evaluated.
void optim_minimize(const optim_problem *problem, const optim_options *options, double *x, double *workspace,
                    optim_result *result);

// The same for a least-squares problem whose residuals must vanish: a minimum that is no root has stalled.
void optim_root(const optim_problem *problem, const optim_options *options, double *x, double *workspace,
                optim_result *result);

// The p x p upper triangle R for which R'R is the problem's curvature or Hessian at x, to the digits of its products.
// It has a row of zeros for each direction without curvature. False if it is undefined, or a curvature is negative.
// The problem's bounds and restrictions are ignored. `result` says only whether a callback abandoned the work.
bool optim_factor(const optim_problem *problem, optim_request matrix, const double *x, double *workspace,
                  double *triangle, optim_result *result);

#endif
