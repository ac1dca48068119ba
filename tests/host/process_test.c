// Hosts whose process is out of the ordinary. Each case runs in a child, so that a hang or a signal fails it alone.
#define _GNU_SOURCE
#include "support.h"

#include <fenv.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { TRAPS = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW, PATIENCE_SECONDS = 120 };

// Long enough for two threads, and with overflow in every row.
static const char threaded_fit[] = "local x, y = {}, {}\n"
                                   "for i = 1, 100000 do x[i] = i % 100 / 10; y[i] = 1 / (1 + math.exp(-x[i])) end\n"
                                   "x[1], y[1], x[100000], y[100000] = -1e6, 0, -1e6, 0\n"
                                   "fit = mayer.nls{ data = { x = x, y = y }, start = { b = 2 },\n"
                                   "  model = 'y ~ 1 / (1 + exp(-b * x)) + 1 / (1 + (x * 1e150) ^ 2 * 1e99 + 1e99)' }\n"
                                   "assert(math.abs(fit.coef.b - 1) < 1e-8)";

static void in_child(void (*body)(void), const char *name) {
  pid_t child = fork();
  if (child == 0) {
    alarm(PATIENCE_SECONDS);
    body();
    _exit(check_status());
  }
  int status = -1;
  waitpid(child, &status, 0);
  if (!CHECK(status == 0)) fprintf(stderr, "  %s ended with status %d\n", name, status);
}
#define IN_CHILD(body) in_child(body, #body)

static void note_traps(void *user, const char *text, size_t size) {
  (void)text, (void)size;
  *(int *)user = fegetexcept();
}

static void traps_and_rounding_are_the_hosts_own(void) {
  fesetround(FE_UPWARD);
  feclearexcept(FE_ALL_EXCEPT);
  feenableexcept(TRAPS);
  int traps = fegetexcept(), in_callback = -1;
  // The host's own team of threads, which Mayer then shares.
#pragma omp parallel num_threads(2)
  feenableexcept(TRAPS);
  mayer_state *state = open_state((mayer_options){.threads = 2, .output = note_traps, .user = &in_callback});
  SUCCEEDS(run(state, "print(1); local zero, tiny = 0, 1e-30; assert(zero / zero ~= 0 and 1 + tiny == 1)"));
  SUCCEEDS(run(state, threaded_fit));
  FAILS(mayer_set_time_limit(state, NAN), MAYER_MISUSE, "time");
  mayer_close(state);
  CHECK(in_callback == traps && fegetexcept() == traps && fegetround() == FE_UPWARD && !fetestexcept(FE_ALL_EXCEPT));
#pragma omp parallel num_threads(2)
  CHECK(fegetexcept() == traps);
}

static mayer_state *inherited;

static void fit_again(void) {
  mayer_state *state = inherited;
  SUCCEEDS(run(state, threaded_fit));
}

static void a_fork_can_fit(void) {
  inherited = open_state((mayer_options){.threads = 2});
  fit_again();
  IN_CHILD(fit_again);
  fit_again();
}

static void plots_need_no_sigchld(void) {
  signal(SIGCHLD, SIG_IGN);
  mayer_state *state = open_state((mayer_options){0});
  SUCCEEDS(mayer_lend_frame(state, "data", enzyme, 2, ROWS));
  SUCCEEDS(run(state, FIT_ENZYME " path = os.tmpname() os.remove(path) path = path .. '.svg'"));
  SUCCEEDS(run(state, "fit:plot(path) assert(io.open(path):read('a'):find('</svg>')) os.remove(path)"));
  setenv("PATH", "/nonexistent", 1);
  FAILS(run(state, "fit:plot(path)"), MAYER_ERROR, "not on the PATH");
}

int openblas_get_num_threads(void) __attribute__((weak));
void openblas_set_num_threads(int count) __attribute__((weak));

static void blas_threads_change_no_bit(void) {
  mayer_state *state = open_state((mayer_options){0});
  for (int threads = 1; threads <= 3; threads++) {
    openblas_set_num_threads(threads);
    SUCCEEDS(run(state, "local rows = {}\n"
                        "for i = 1, 301 do rows[i] = {} for j = 1, 301 do rows[i][j] = math.sin(i * j * j) end end\n"
                        "for i = 1, 301 do rows[i][i] = 40 end\n"
                        "local A = mayer.matrix(rows)\n"
                        "local B = A:inv() + (A * A:t()):chol()\n"
                        "first = first or B\n"
                        "assert((B - first):norm() == 0)"));
    CHECK(openblas_get_num_threads() == threads);
  }
}

static void a_cap_on_address_space_is_an_error(void) {
  mayer_state *state = open_state((mayer_options){.threads = 1});
  SUCCEEDS(run(state, "pages = io.open('/proc/self/statm'):read('n') A = mayer.matrix{ { 1, 2 }, { 3, 4 } }"));
  struct rlimit lifted;
  getrlimit(RLIMIT_AS, &lifted);
  rlim_t cap = (rlim_t)number_at(state, "pages") * (rlim_t)getpagesize() + (32 << 20);
  setrlimit(RLIMIT_AS, &(struct rlimit){cap, lifted.rlim_max});
  FAILS(run(state, "A:det()"), MAYER_NO_MEMORY, "address space");
  setrlimit(RLIMIT_AS, &lifted);
  SUCCEEDS(run(state, "assert(math.abs(A:det() + 2) < 1e-14)"));
}

int main(void) {
  IN_CHILD(traps_and_rounding_are_the_hosts_own);
  IN_CHILD(a_fork_can_fit);
  IN_CHILD(plots_need_no_sigchld);
  if (openblas_get_num_threads) {
    IN_CHILD(blas_threads_change_no_bit);
    IN_CHILD(a_cap_on_address_space_is_an_error);
  }
  return check_status();
}
