#include "batch.h"

#include "base/floating.h"
#include "base/team.h"
#include "eval/frame.h"
#include "matrix/matrix.h"
#include "prob/random.h"

#include <math.h>
#include <omp.h>
#include <stdatomic.h>
#include <string.h>

_Static_assert((int)BATCH_MOST_PARAMETERS <= (int)MATRIX_SMALL_ORDER, "workers must not call LAPACK");

// Above this reciprocal condition, the curvature's inverse keeps nine digits or more.
static const double WELL_CONDITIONED = 1e-7;

enum { PASSES = CRITERION_MEAN_PASSES + 2 };

// A worker, with its memory laid out.
typedef struct {
  const batch *batch;
  batch_worker own;
  size_t p;
  pass *passes[PASSES];
  double *columns; // the present job's, each padded
  size_t *rows;
  double *x, *gradient, *curvature, *bread, *meat, *search;
  unsigned char *marks;
  void *workspace;
  char *base; // NULL while only counting
  double used;
} work;

static void *take(work *w, double count, size_t size) {
  double before = w->used;
  w->used += ceil(count * (double)size / sizeof(double)) * sizeof(double);
  return w->base ? w->base + (size_t)before : NULL;
}

static size_t workspace_size(const work *w) {
  size_t most = 0;
  for (size_t i = 0; i < PASSES; i++) {
    pass longest = *w->passes[i];
    if (!longest.plan) continue;
    longest.rows = w->batch->jobs.longest;
    bool is_factored = w->passes[i] == &w->own.plans->curvature && w->own.plans->squares;
    size_t sum = pass_workspace_size(&longest, PASS_SUM);
    size_t factor = is_factored ? pass_workspace_size(&longest, PASS_FACTOR) : 0;
    if (sum > most) most = sum;
    if (factor > most) most = factor;
  }
  return most;
}

static void lay_out(work *w) {
  const batch *b = w->batch;
  w->p = w->own.plans->size;
  criterion_mean_passes(w->own.plans, w->passes);
  w->passes[PASSES - 2] = &w->own.scores;
  w->passes[PASSES - 1] = &w->own.baseline;
  double p = (double)w->p;
  w->columns = take(w, (double)b->column_count * (double)pass_padded(b->jobs.longest), sizeof(double));
  w->rows = take(w, b->jobs.streams ? (double)b->jobs.longest : 0, sizeof *w->rows);
  w->x = take(w, p, sizeof(double));
  w->gradient = take(w, p, sizeof(double));
  w->curvature = take(w, (p + 1) * (p + 1), sizeof(double));
  w->bread = take(w, p * p, sizeof(double));
  w->meat = take(w, p * p, sizeof(double));
  w->search = take(w, (double)optim_workspace_size(w->own.problem), sizeof(double));
  w->marks = take(w, p, 1);
  w->workspace = take(w, (double)workspace_size(w), 1);
}

size_t batch_worker_size(const batch *b, const batch_worker *worker) {
  work w = {.batch = b, .own = *worker};
  lay_out(&w);
  return w.used < 0x1p50 ? (size_t)w.used : SIZE_MAX;
}

static double *column_of(const work *w, size_t j) { return w->columns + j * pass_padded(w->batch->jobs.longest); }

static void connect_passes(work *w) {
  for (size_t i = 0; i < PASSES; i++) {
    pass *run = w->passes[i];
    run->workspace = w->workspace;
    run->threads = 1;
    run->is_padded = true;
    for (size_t j = 0; run->plan && j < run->plan->code.leaf_count; j++)
      for (size_t column = 0; column < w->batch->column_count; column++)
        if (run->plan->code.leaves[j].node == w->batch->leaves[column])
          ((pass_input *)run->inputs)[j].column = column_of(w, column);
  }
}

// Returns the number of rows drawn, or 0 where they do not fit.
static size_t draw_rows(work *w, size_t job) {
  const batch_jobs *jobs = &w->batch->jobs;
  random_state generator;
  random_seed(&generator, jobs->seed, (uint64_t)jobs->streams[job]);
  size_t count = 0;
  for (size_t i = 0; i < jobs->units; i++) {
    size_t unit = random_below(&generator, jobs->units);
    size_t first = jobs->members ? (size_t)jobs->starts[unit] - 1 : unit;
    size_t end = jobs->members ? (size_t)jobs->starts[unit + 1] - 1 : unit + 1;
    if (end - first > jobs->longest - count) return 0;
    for (size_t k = first; k < end; k++) w->rows[count++] = jobs->members ? (size_t)jobs->members[k] - 1 : k;
  }
  return count;
}

// Copies a job's rows to where the passes read them, and returns their number.
static size_t load(work *w, size_t job) {
  const batch *b = w->batch;
  const batch_jobs *jobs = &b->jobs;
  size_t rows = jobs->streams ? draw_rows(w, job) : (size_t)jobs->lengths[job];
  for (size_t j = 0; rows > 0 && j < b->column_count; j++) {
    double *column = column_of(w, j);
    if (jobs->streams) {
      for (size_t t = 0; t < rows; t++) column[t] = jobs->columns[j][w->rows[t]];
    } else {
      const double *first =
          jobs->own ? jobs->own[job * b->column_count + j] : jobs->columns[j] + (size_t)jobs->firsts[job] - 1;
      memcpy(column, first, rows * sizeof *column);
    }
    frame_pad(column, rows);
  }
  for (size_t i = 0; i < PASSES; i++) w->passes[i]->rows = rows;
  w->own.plans->scale = 1 / (double)rows;
  return rows;
}

// Entry i of the diagonal of B S B.
static double sandwich_variance(const work *w, size_t i) {
  double variance = 0;
  for (size_t l = 0; l < w->p; l++) {
    double product = 0;
    for (size_t k = 0; k < w->p; k++) product += w->bread[k * w->p + i] * w->meat[l * w->p + k];
    variance += product * w->bread[i * w->p + l];
  }
  return variance;
}

typedef enum { JOB_DONE, JOB_LEFT, JOB_ABANDONED } job_outcome;

static job_outcome search(work *w) {
  const batch *b = w->batch;
  optim_result result = {.marks = w->marks};
  memcpy(w->x, b->start, w->p * sizeof *w->x);
  optim_minimize(w->own.problem, &b->options, w->x, w->search, &result);
  if (result.status == OPTIM_ABANDONED) return JOB_ABANDONED;
  if (result.status != OPTIM_CONVERGED || result.noisy) return JOB_LEFT;
  for (size_t i = 0; !b->allows_bounds && i < w->p; i++)
    if (w->marks[i]) return JOB_LEFT;
  if (result.iterations <= BATCH_MOST_SHORT_STEPS || !w->own.baseline.plan) return JOB_DONE;
  double sums[4][4];
  if (!pass_sum(&w->own.baseline, w->x, &sums[0][0])) return JOB_ABANDONED;
  bool is_poor = sums[2][2] > sums[1][1] - sums[0][1] * sums[0][1] / sums[0][0];
  return is_poor || (sums[0][3] > 0 && sums[0][3] < (1 - 1e-12) * sums[0][0]) ? JOB_LEFT : JOB_DONE;
}

static job_outcome run_job(work *w, size_t job) {
  const batch *b = w->batch;
  size_t p = w->p, rows = load(w, job);
  job_outcome outcome = rows > p ? search(w) : JOB_LEFT;
  if (outcome != JOB_DONE) return outcome;
  optim_sample last = {.gradient = w->gradient, .matrix = w->curvature};
  if (!criterion_evaluate(w->own.plans, b->curvature, w->x, &last)) return JOB_ABANDONED;
  matrix bread = {p, p, memset(w->bread, 0, p * p * sizeof(double))};
  if (matrix_spd_inverse(NULL, (matrix){p, p, w->curvature}, bread) < WELL_CONDITIONED) return JOB_LEFT;
  if (w->own.scores.plan) {
    if (!pass_sum(&w->own.scores, w->x, w->meat)) return JOB_ABANDONED;
    for (size_t k = 0; k < p * p; k++) w->meat[k] /= (double)rows;
  }
  for (size_t i = 0; i < p; i++) {
    double variance = w->own.scores.plan ? sandwich_variance(w, i) : w->bread[i * p + i];
    if (!(variance >= 0)) return JOB_LEFT;
    b->results[i][job] = w->x[i];
    b->results[p + i][job] = variance;
  }
  b->results[2 * p][job] = last.value;
  return JOB_DONE;
}

// Takes turns of jobs, from `next` on, until none is left.
static bool run_turns(const batch *b, const batch_worker *own, atomic_size_t *next, size_t turn) {
  work w = {.batch = b, .own = *own, .base = own->memory};
  lay_out(&w);
  connect_passes(&w);
  for (size_t first; (first = atomic_fetch_add(next, turn)) < b->jobs.count;)
    for (size_t job = first; job < first + turn && job < b->jobs.count; job++) {
      job_outcome outcome = run_job(&w, job);
      if (outcome == JOB_ABANDONED) return false;
      for (size_t k = 0; outcome == JOB_LEFT && k <= 2 * w.p; k++) b->results[k][job] = NAN;
    }
  return true;
}

bool batch_run(const batch *b, const batch_worker *workers, int threads) {
  threads = team_size(threads);
  // Enough turns to even out the threads' work, and few enough to keep them off each other's cache lines.
  size_t turn = b->jobs.count / (64 * (size_t)threads) + 1;
  atomic_size_t next = 0;
  if (threads == 1) return run_turns(b, workers, &next, turn);
  bool going = true;
#pragma omp parallel num_threads(threads) reduction(&& : going)
  {
    FLOATING_DEFAULTS_IN_BLOCK;
    going = run_turns(b, &workers[omp_get_thread_num()], &next, turn);
  }
  return going;
}
