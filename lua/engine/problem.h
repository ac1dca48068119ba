// Reads a minimisation problem from a Lua table. Its fields are
//   start, lower, upper     lists; the bounds are optional
//   bindings, rows, n       for the plans: see passes.h; the sums are divided by n
//   plans                   {value, gradient, curvature, hessian, squares, curvature_product, hessian_product,
//                           rounding} or {jacobian, hessian}: see criterion.h
//   root                    with a `jacobian`, the matrix U
//   evaluate, offers        in place of plans, a function(request, x) that gives the value, the gradient and the
//                           matrix; and the set of requests that it answers beyond "value" and "gradient"
//   restrictions            {jacobian, hessian, bindings}, of one row
//   progress                a function(iteration, x, value)
//   max_iterations, tolerance, frugal
#ifndef MAYER_LUA_PROBLEM_H
#define MAYER_LUA_PROBLEM_H

#include "engine/passes.h"
#include "eval/criterion.h"

typedef struct {
  criterion plans; // first, so that a pointer to the problem serves the criterion's callbacks
  optim_problem optim;
  optim_options options;
  double *x;
  keeper *kept;
  lua_Integer evaluate, progress; // kept functions
} lua_problem;

// The request named at `index`: "value", "gradient", "curvature", "factor" or "hessian".
optim_request problem_check_request(lua_State *L, int index);

// `threads` caps those of its passes.
lua_problem *problem_read(keeper *k, int index, int threads);

#endif
