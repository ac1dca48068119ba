// Brings a point onto the restrictions by damped Newton steps of least scaled length. The objective plays no part.
#include "optim/solver.h"

bool feasible_evaluate(solver *s, solver_point *point) {
  if (s->abandoned) return false;
  s->abandoned = !s->problem->restriction(s->problem->user, point->x, point->violation, point->jacobian);
  return !s->abandoned && vector_finite(s->r, point->violation) && vector_finite(s->r * s->p, point->jacobian);
}

// Is each restriction within this fraction of the size of its terms? Their sizes count parameters near zero, and
// so allow for a constant, as in exp(a) - 1.
static bool met(const solver *s, const solver_point *point, double fraction, bool by_sizes) {
  for (size_t i = 0; i < s->r; i++) {
    double terms = 0;
    for (size_t j = 0; j < s->p; j++) {
      double size = fabs(point->x[j]) + (by_sizes ? smaller(s->size[j], 1e3 * (1 + fabs(s->start[j]))) : 0);
      terms += fabs(point->jacobian[i + j * s->r]) * size;
    }
    if (!(fabs(point->violation[i]) <= fraction * terms)) return false;
  }
  return true;
}

// The shortest c with T c = -E h, where T = E A is the tableau: c = W T' inverse(T W T') (-E h), W = scale^-2.
static void shortest_correction(solver *s, const solver_point *point) {
  solver_tangent *t = &s->tangent;
  size_t p = s->p, width = p + s->r, rank = t->rank;
  double *weighted = t->correction, *solution = t->normal + rank * (rank + 1);
  for (size_t i = 0; i < rank; i++) {
    const double *row = t->tableau + i * width;
    for (size_t j = 0; j < p; j++) weighted[j] = s->role[j] == ROLE_HELD ? 0 : row[j] / s->scale[j] / s->scale[j];
    for (size_t k = i; k < rank; k++) t->normal[i * (rank + 1) + k] = vector_dot(p, weighted, t->tableau + k * width);
    t->normal[i * (rank + 1) + rank] = vector_dot(s->r, row + p, point->violation);
  }
  vector_fill(p, t->correction, 0);
  if (!triangle_cholesky(rank, t->normal, 0)) return;
  triangle_step(rank, t->normal, solution);
  for (size_t i = 0; i < rank; i++) vector_add(p, t->correction, solution[i], t->tableau + i * width);
  for (size_t j = 0; j < p; j++)
    t->correction[j] = s->role[j] == ROLE_HELD ? 0 : t->correction[j] / s->scale[j] / s->scale[j];
}

// Parameters on bounds stay there at first; once `released`, only those that the correction would push out.
static void find_correction(solver *s, const solver_point *point, bool released) {
  for (size_t j = 0; j < s->p; j++)
    s->role[j] = s->lower[j] == s->upper[j] || (!released && at_bound(s, point->x, j)) ? ROLE_HELD : ROLE_FREE;
  for (bool again = true; again;) {
    tangent_eliminate(s, point);
    shortest_correction(s, point);
    again = false;
    for (size_t j = 0; j < s->p && !again; j++)
      if (blocked(s, point->x, j, s->tangent.correction[j])) s->role[j] = ROLE_HELD, again = true;
  }
}

static double distance(const solver *s, const solver_point *point) {
  double sum = 0;
  for (size_t i = 0; i < s->r; i++) sum += squared(point->violation[i] * s->tangent.weight[i]);
  return sum;
}

// Moves along the correction until the violation falls. On failure the point is as it was.
static bool improve(solver *s, solver_point *point, int halvings) {
  solver_tangent *t = &s->tangent;
  for (size_t i = 0; i < s->r; i++) {
    for (size_t j = 0; j < s->p; j++) t->origin[j] = point->jacobian[i + j * s->r] / s->scale[j];
    double length = vector_norm(s->p, t->origin);
    t->weight[i] = length > 0 ? 1 / length : 0;
  }
  double before = distance(s, point), length = 1;
  vector_copy(s->p, t->origin, point->x);
  for (int attempt = 0; attempt <= halvings; attempt++, length /= 2) {
    for (size_t j = 0; j < s->p; j++) point->x[j] = within_bounds(s, j, t->origin[j] + length * t->correction[j]);
    if (feasible_evaluate(s, point) && distance(s, point) < (1 - 1e-4 * length) * before) return true;
  }
  vector_copy(s->p, point->x, t->origin);
  feasible_evaluate(s, point);
  return false;
}

// Overwrites the roles and the tableau.
bool feasible_restore(solver *s, solver_point *point, int rounds) {
  if (!feasible_evaluate(s, point)) return false;
  bool released = !s->bounded;
  for (int round = 0; round < rounds && !s->abandoned; round++) {
    if (met(s, point, 2 * DBL_EPSILON, false) || met(s, point, squared(DBL_EPSILON), true)) return true;
    bool close = met(s, point, 1e-11, true);
    find_correction(s, point, released);
    if (improve(s, point, close ? 0 : rounds)) continue;
    if (close || released) break;
    released = true;
  }
  return !s->abandoned && met(s, point, 1e-11, true);
}

// A fixed, irregular displacement of the start, wider with each attempt, that frees it from a point where the
// restrictions are stationary or lead the wrong way.
static void displace_start(solver *s, int attempt) {
  double spread = 0.1 * pow(2, attempt / 2.0);
  for (size_t j = 0; j < s->p; j++) {
    double size = s->start[j] != 0 ? fabs(s->start[j]) : 1;
    double turn = fmod(0.7548776662 * (double)(j + 1) * attempt + 0.5698402910 * attempt * attempt, 1);
    double move = spread * size * (attempt == 1 ? 0.5 + turn : 2 * turn - 1);
    s->here.x[j] = within_bounds(s, j, s->start[j] + (blocked(s, s->start, j, move) ? -move : move));
    if (attempt % 2 == 0) s->scale[j] = 1 / size;
  }
}

static bool moved_from_start(const solver *s) {
  for (size_t j = 0; j < s->p; j++)
    if (s->here.x[j] != s->start[j]) return true;
  return false;
}

bool feasible_start(solver *s) {
  enum { ATTEMPTS = 24 };
  if (!feasible_evaluate(s, &s->here))
    return solver_stop(s, OPTIM_UNDEFINED_START, "a restriction or its derivative is not finite at the start");
  bool defined = point_evaluate(s, &s->here, s->usual), reached = false;
  if (defined) (s->usual == OPTIM_GRADIENT ? products_scale : scale_update)(s);
  for (int attempt = 0; attempt <= ATTEMPTS && !s->abandoned; attempt++) {
    if (attempt > 0) displace_start(s, attempt);
    if (!feasible_restore(s, &s->here, 200)) continue;
    if (!reached) vector_copy(s->p, s->milestone, s->here.x);
    reached = true;
    if (moved_from_start(s) ? point_evaluate(s, &s->here, s->usual) : attempt == 0 && defined) {
      vector_fill(s->p, s->peak, 0);
      return true;
    }
    if (!defined) break;
  }
  vector_copy(s->p, s->here.x, reached ? s->milestone : s->start);
  s->here.value = NAN;
  if (!reached) return solver_stop(s, OPTIM_INFEASIBLE, "no point was found that meets the restrictions");
  return solver_stop(s, OPTIM_UNDEFINED_START, "the objective is not finite where the restrictions are met");
}
