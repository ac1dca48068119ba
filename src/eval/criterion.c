#include "criterion.h"

#include "optim/triangle.h"

#include <float.h>
#include <math.h>
#include <string.h>

static size_t height_of(const pass *run) { return run->plan ? run->plan->height : 0; }

// The buffer holds one plan's matrix, then U [D m], then the unknowns of a vector's Hessian or of a product.
static size_t matrix_size(const criterion *c) {
  size_t height = c->curvature.plan || c->hessian.plan || c->moments.jacobian.plan ? c->size + 1 : 1;
  return (height + height_of(&c->moments.jacobian) + height_of(&c->restrictions.jacobian)) * (c->size + 1);
}

static double *whitened(const criterion *c) { return c->buffer + matrix_size(c); }
static double *more_unknowns(const criterion *c) { return whitened(c) + pass_padded(c->rank) * (c->size + 1); }

size_t criterion_buffer_size(const criterion *c) {
  return matrix_size(c) + pass_padded(c->rank) * (c->size + 1) + 2 * c->size + height_of(&c->moments.jacobian) +
         height_of(&c->restrictions.jacobian);
}

void criterion_mean_passes(criterion *c, pass **passes) {
  pass *const all[CRITERION_MEAN_PASSES] = {&c->value,           &c->gradient, &c->curvature,        &c->hessian,
                                            &c->hessian_product, &c->rounding, &c->curvature_product};
  for (size_t i = 0; i < CRITERION_MEAN_PASSES; i++) passes[i] = all[i];
}

unsigned criterion_offers(const criterion *c) {
  unsigned offers = OPTIM_VALUE | OPTIM_GRADIENT;
  if (c->curvature.plan || c->moments.jacobian.plan) offers |= OPTIM_CURVATURE;
  if ((c->curvature.plan && c->squares) || c->moments.jacobian.plan) offers |= OPTIM_FACTOR;
  if (c->hessian.plan || c->moments.hessian.plan) offers |= OPTIM_HESSIAN;
  return offers;
}

unsigned criterion_multiplies(const criterion *c) {
  return (c->curvature_product.plan ? OPTIM_CURVATURE : 0U) | (c->hessian_product.plan ? OPTIM_HESSIAN : 0U);
}

// With [F e] = QR, the gradient is F'e and the value |e|^2 / 2.
static void read_triangle(size_t p, optim_sample *sample) {
  const double *last = sample->matrix + p * (p + 1);
  for (size_t j = 0; j <= p; j++) {
    double sum = 0;
    for (size_t i = 0; i <= j; i++) sum += sample->matrix[j * (p + 1) + i] * last[i];
    if (j < p) sample->gradient[j] = sum;
    if (j == p) sample->value = sum / 2;
  }
}

// Adds the leading p x p block of `from`, made symmetric and scaled.
static void add_symmetric(double *to, size_t p, const double *from, size_t height, double scale) {
  for (size_t j = 0; j < p; j++)
    for (size_t i = 0; i < p; i++) to[j * p + i] += scale * (from[j * height + i] + from[i * height + j]) / 2;
}

static bool evaluate_factor(const criterion *c, const double *x, optim_sample *sample) {
  if (!pass_factor(&c->curvature, x, sample->matrix)) return false;
  double scale = sqrt(c->scale);
  for (size_t i = 0; i < (c->size + 1) * (c->size + 1); i++) sample->matrix[i] *= scale;
  read_triangle(c->size, sample);
  return true;
}

static bool evaluate_mean(const criterion *c, optim_request request, const double *x, optim_sample *sample) {
  const pass *run = request == OPTIM_VALUE       ? &c->value
                    : request == OPTIM_GRADIENT  ? &c->gradient
                    : request == OPTIM_CURVATURE ? &c->curvature
                                                 : &c->hessian;
  if (!pass_sum(run, x, c->buffer)) return false;
  size_t p = c->size, height = run->plan->height;
  sample->value = c->buffer[height * run->plan->width - 1] * (c->squares ? c->scale / 2 : c->scale);
  if (request == OPTIM_VALUE) return true;
  for (size_t j = 0; j < p; j++) sample->gradient[j] = c->buffer[j * height + height - 1] * c->scale;
  if (request == OPTIM_GRADIENT) return true;
  add_symmetric(memset(sample->matrix, 0, p * p * sizeof(double)), p, c->buffer, height, c->scale);
  return true;
}

// U [D m]. A moment that U leaves out may be undefined.
static bool whiten_moments(const criterion *c, const double *x) {
  if (!pass_sum(&c->moments.jacobian, x, c->buffer)) return false;
  size_t k = c->moments.jacobian.plan->height, stride = pass_padded(c->rank);
  double *g = memset(whitened(c), 0, stride * (c->size + 1) * sizeof *g);
  for (size_t j = 0; j <= c->size; j++)
    for (size_t l = 0; l < k; l++) {
      double mean = c->buffer[j * k + l] * c->scale;
      for (size_t i = 0; mean != 0 && i < c->rank; i++)
        g[j * stride + i] += strong_product(c->root[l * c->rank + i], mean);
    }
  return true;
}

static bool add_moment_hessian(const criterion *c, const double *x, double *matrix) {
  size_t p = c->size;
  const double *residuals = whitened(c) + p * pass_padded(c->rank);
  double *unknowns = memcpy(more_unknowns(c), x, p * sizeof *x);
  for (size_t l = 0; l < c->moments.jacobian.plan->height; l++)
    unknowns[p + l] = vector_dot(c->rank, c->root + l * c->rank, residuals);
  if (!pass_sum(&c->moments.hessian, unknowns, c->buffer)) return false;
  add_symmetric(matrix, p, c->buffer, p, c->scale);
  return true;
}

static bool evaluate_moments(const criterion *c, optim_request request, const double *x, optim_sample *sample) {
  if (!whiten_moments(c, x)) return false;
  size_t p = c->size, stride = pass_padded(c->rank);
  double *g = whitened(c), *residuals = g + p * stride;
  sample->value = vector_dot(c->rank, residuals, residuals) / 2;
  if (request == OPTIM_VALUE) return true;
  for (size_t j = 0; j < p; j++) sample->gradient[j] = vector_dot(c->rank, g + j * stride, residuals);
  if (request == OPTIM_FACTOR) {
    memset(sample->matrix, 0, (p + 1) * (p + 1) * sizeof(double));
    factor_absorb(c->moments.jacobian.plan->code.kernels, sample->matrix, p + 1, g, stride, stride);
  }
  if (request == OPTIM_GRADIENT || request == OPTIM_FACTOR) return true;
  for (size_t j = 0; j < p; j++)
    for (size_t i = 0; i <= j; i++)
      sample->matrix[j * p + i] = sample->matrix[i * p + j] = vector_dot(c->rank, g + i * stride, g + j * stride);
  return request == OPTIM_CURVATURE || add_moment_hessian(c, x, sample->matrix);
}

bool criterion_evaluate(void *user, optim_request request, const double *x, optim_sample *sample) {
  const criterion *c = user;
  if (c->moments.jacobian.plan) return evaluate_moments(c, request, x, sample);
  return request == OPTIM_FACTOR ? evaluate_factor(c, x, sample) : evaluate_mean(c, request, x, sample);
}

bool criterion_multiply(void *user, optim_request matrix, const double *x, const double *direction, double *product) {
  const criterion *c = user;
  double *unknowns = memcpy(more_unknowns(c), x, c->size * sizeof *x);
  memcpy(unknowns + c->size, direction, c->size * sizeof *x);
  if (!pass_sum(matrix == OPTIM_HESSIAN ? &c->hessian_product : &c->curvature_product, unknowns, product)) return false;
  vector_scale(c->size, product, c->scale);
  return true;
}

bool criterion_rounding(void *user, const double *x, double *error) {
  const criterion *c = user;
  if (!pass_sum(&c->rounding, x, error)) return false;
  *error *= DBL_EPSILON * c->scale;
  return true;
}

bool criterion_restriction(void *user, const double *x, double *values, double *jacobian) {
  const criterion *c = user;
  size_t r = c->restrictions.jacobian.plan->height;
  if (!pass_sum(&c->restrictions.jacobian, x, c->buffer)) return false;
  if (jacobian) memcpy(jacobian, c->buffer, r * c->size * sizeof *jacobian);
  memcpy(values, c->buffer + r * c->size, r * sizeof *values);
  return true;
}

bool criterion_restriction_hessian(void *user, const double *x, const double *multipliers, double *hessian) {
  const criterion *c = user;
  double *unknowns = memcpy(more_unknowns(c), x, c->size * sizeof *x);
  memcpy(unknowns + c->size, multipliers, c->restrictions.jacobian.plan->height * sizeof *x);
  return pass_sum(&c->restrictions.hessian, unknowns, hessian);
}
