/* Mayer's interface for host programs, in C99 or C++. The manual's page "Embedding" has examples.
 *
 * A state is used by one thread at a time. Different states may run at once.
 * Mayer copies what it is given, except for the values of a lent frame.
 * A `path` names a global variable, or a field inside one: "fit", "fit.coef.Vm", "fit.names.1". */
#ifndef MAYER_H
#define MAYER_H

#include <stddef.h>

#ifdef __GNUC__
#define MAYER_API __attribute__((visibility("default")))
#else
#define MAYER_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef struct mayer_state mayer_state;

/* After any failure mayer_message says why, and the state can still be used. */
typedef enum {
  MAYER_OK,
  MAYER_ERROR,     /* a script or a fit failed, or a path leads to nothing suitable */
  MAYER_NO_MEMORY, /* the memory limit was reached, or the allocator refused */
  MAYER_TIMED_OUT,
  MAYER_CANCELLED,
  MAYER_MISUSE, /* a required pointer is NULL, or another call on the state has not returned */
  MAYER_IN_USE  /* from mayer_reclaim alone */
} mayer_status;

/* ---- States ---- */

/* Zero is the default for every field. The callbacks get `user`, and run in the thread that called Mayer. */
typedef struct {
  int sandbox;         /* nonzero for scripts that are not trusted: no files, processes or native code */
  size_t memory_limit; /* bytes; by default 256 MiB in a sandbox, else no limit */
  double time_limit;   /* seconds for each call; by default 10 in a sandbox, else no limit */
  int threads;         /* for each fit; by default one for each core */
  void (*output)(void *user, const char *text, size_t size);                  /* by default, output is dropped */
  void (*progress)(void *user, const char *label, double done, double total); /* of long jobs */
  /* Acts as realloc, and as free if new_size is 0. */
  void *(*reallocate)(void *user, void *block, size_t old_size, size_t new_size);
  void *user;
} mayer_options;

MAYER_API const char *mayer_version(void);

/* `options` may be NULL. On failure *state is NULL, and mayer_message(NULL) says why. */
MAYER_API mayer_status mayer_open(const mayer_options *options, mayer_state **state);

/* Frees the state and ends its loans. Accepts NULL. */
MAYER_API mayer_status mayer_close(mayer_state *state);

/* Why the last call failed, or "". The next call overwrites it.
 * For NULL, says that the state is not open, and why if this thread's last mayer_open failed. */
MAYER_API const char *mayer_message(const mayer_state *state);

/* A few fixed words for a status. */
MAYER_API const char *mayer_status_text(mayer_status status);

/* Stops the call in progress, if there is one. Safe from any thread, callback or signal handler. */
MAYER_API void mayer_cancel(mayer_state *state);

/* These change an option for later calls. INFINITY lifts the time limit. */
MAYER_API mayer_status mayer_set_time_limit(mayer_state *state, double seconds);
MAYER_API mayer_status mayer_set_threads(mayer_state *state, int threads);

/* The bytes that count against the memory limit. mayer_collect frees those that no script can reach. */
MAYER_API size_t mayer_memory_used(const mayer_state *state);
MAYER_API mayer_status mayer_collect(mayer_state *state);

/* ---- Running scripts ---- */

/* Runs source text. `name`, which may be NULL, stands for it in messages. */
MAYER_API mayer_status mayer_run(mayer_state *state, const char *script, const char *name);
MAYER_API mayer_status mayer_run_file(mayer_state *state, const char *file);

/* The variable at the path `variable` if that is not NULL, else `string` if that is not NULL, else `number`. */
typedef struct {
  double number;
  const char *string;
  const char *variable;
} mayer_argument;

/* Calls the function at a path, or a method such as "fit:confint".
 * Its results are stored at the paths in `results`, such as "low, high", which may be NULL. */
MAYER_API mayer_status mayer_call(mayer_state *state, const char *function, const mayer_argument *arguments,
                                  size_t count, const char *results);

/* ---- Variables ---- */

/* Setting "start.a" makes the table `start` if there is none. */
MAYER_API mayer_status mayer_set_number(mayer_state *state, const char *path, double value);
MAYER_API mayer_status mayer_set_boolean(mayer_state *state, const char *path, int value);
MAYER_API mayer_status mayer_set_string(mayer_state *state, const char *path, const char *value);
MAYER_API mayer_status mayer_unset(mayer_state *state, const char *path);

/* True and false read as 1 and 0. */
MAYER_API mayer_status mayer_get_number(mayer_state *state, const char *path, double *value);

/* Any value as `print` shows it. The text lasts until the next mayer_get_string returns, or the state closes. */
MAYER_API mayer_status mayer_get_string(mayer_state *state, const char *path, const char **value);

/* The length of a list or a column, or the rows of a frame. A table by name, such as "fit.coef", is an error. */
MAYER_API mayer_status mayer_get_length(mayer_state *state, const char *path, size_t *length);

/* Copies a numeric column, a list of numbers, or a matrix column by column. It must have exactly `count` values. */
MAYER_API mayer_status mayer_get_numbers(mayer_state *state, const char *path, double *values, size_t count);

/* ---- Data ---- */

/* A column has `values`, in which NaN is missing, or else `text`, in which NULL is missing. */
typedef struct {
  const char *name;
  const double *values;
  const char *const *text;
} mayer_column;

/* Stores a frame that holds a copy of the columns. */
MAYER_API mayer_status mayer_set_frame(mayer_state *state, const char *path, const mayer_column *columns, size_t count,
                                       size_t rows);

/* The same without copying `values`, which Mayer only reads. Even if this call fails, each must stay allocated
 * until mayer_reclaim succeeds for it or the state closes. */
MAYER_API mayer_status mayer_lend_frame(mayer_state *state, const char *path, const mayer_column *columns, size_t count,
                                        size_t rows);

/* MAYER_OK if the host may free the lent `values`; MAYER_IN_USE while a frame, slice or fit still holds them. */
MAYER_API mayer_status mayer_reclaim(mayer_state *state, const double *values);

/* ---- Fits, each named by its path ---- */

/* Either result may be NULL. */
MAYER_API mayer_status mayer_estimate(mayer_state *state, const char *fit, const char *parameter, double *estimate,
                                      double *standard_error);
MAYER_API mayer_status mayer_covariance(mayer_state *state, const char *fit, const char *first, const char *second,
                                        double *covariance);

/* Writes `rows` predictions for each of the fit's `equations`, one equation after another. Keeps no pointer. */
MAYER_API mayer_status mayer_predict(mayer_state *state, const char *fit, const mayer_column *columns, size_t count,
                                     size_t rows, double *predictions, size_t equations);

/* ---- The host's functions in models ---- */

/* Returns the value at `arguments`, or NaN where there is none. Fills `gradient` (arity) and `hessian`
 * (arity x arity) unless they are NULL. It must depend on its arguments alone, and is called from many threads. */
typedef double (*mayer_function)(void *user, const double *arguments, double *gradient, double *hessian);

/* Makes `name` a global function, and a function of formulas. `order` is 0 if it gives only values, 1 if it fills the
 * gradient, and 2 if it fills the Hessian too. A derivative that differences contradict fails the fit.
 * `user` must last until the state closes. */
MAYER_API mayer_status mayer_register(mayer_state *state, const char *name, size_t arity, int order,
                                      mayer_function function, void *user);

/* ---- For a host with its own Lua 5.4 state ---- */

/* Pushes the module, and changes no global: luaL_requiref(L, "mayer", luaopen_mayer, 0). */
struct lua_State;
MAYER_API int luaopen_mayer(struct lua_State *L);

#ifdef __cplusplus
}
#endif

#endif
