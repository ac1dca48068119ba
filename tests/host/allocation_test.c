// Usage: host_allocation_test [STRIDE]
// Fails allocations in turn, from opening a state through a whole fit to closing it. The time grows with the square of
// their number, so by default only every seventh fails. A stride of 1 tries them all.
#include "heap.h"

#include <limits.h>

static const char *const scripts[] = {
    FIT_ENZYME " text = tostring(fit)",
    "fit = mayer.nls{ data = data, response = 'rate', start = { Vm = 200, K = 0.1 },\n"
    "  model = function(p, r) if r.conc > 0 then return p.Vm * r.conc / (p.K + r.conc) end return 0 end }",
};

// A success must have the right numbers: no failure may be swallowed.
static mayer_status fit_and_predict(mayer_state *state, const char *script) {
  double Vm = NAN, error = NAN, expected[ROWS];
  mayer_status status = mayer_lend_frame(state, "data", enzyme, 2, ROWS);
  if (!status) status = run(state, script);
  if (!status) status = mayer_estimate(state, "fit", "Vm", &Vm, &error);
  if (!status) status = mayer_predict(state, "fit", enzyme, 1, ROWS, expected, 1);
  if (status) return status;
  CHECK_NEAR(Vm, true_Vm, 1e-4);
  CHECK_NEAR(error, true_se_Vm, 1e-5);
  CHECK_NEAR(expected[ROWS - 1], true_Vm * 1.1 / (true_K + 1.1), 1e-4);
  return MAYER_OK;
}

// Returns whether the allocation was reached.
static int fail_at(long allocation, long refusals, int sandbox, const char *script) {
  heap h = {.first_refused = allocation, .refusals = refusals};
  mayer_options options = {
      .sandbox = sandbox, .time_limit = INFINITY, .threads = 1, .reallocate = heap_reallocate, .user = &h};
  mayer_state *state;
  mayer_status status = mayer_open(&options, &state);
  if (!status) status = fit_and_predict(state, script);
  if (!CHECK(status == MAYER_OK || status == MAYER_NO_MEMORY))
    fprintf(stderr, "  allocation %ld: %s\n", allocation, mayer_message(state));
  int reached = h.requests >= allocation;
  h.refusals = 0;
  if (state && status && !SUCCEEDS(fit_and_predict(state, script)))
    fprintf(stderr, "  after allocation %ld\n", allocation);
  mayer_close(state);
  CHECK(h.bytes == 0);
  return reached;
}

int main(int argc, char **argv) {
  long stride = argc > 1 ? strtol(argv[1], NULL, 10) : 7, allocation = 1;
  if (!CHECK(stride > 0)) return check_status();
  // An allocation fails alone. Then, in a sandbox, memory runs out for good.
  while (check_failures < 10 && fail_at(allocation, 2, 0, scripts[0])) allocation += stride;
  CHECK(allocation > 1000);
  for (allocation = 1; check_failures < 10 && fail_at(allocation, LONG_MAX, 1, scripts[1]);) allocation += 7 * stride;
  return check_status();
}
