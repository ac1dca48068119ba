// Usage: host_hostile_test [TRIALS [FIRST]]
// No script can corrupt memory. The sanitized build is the real judge of this test.
#include "support.h"

static const char *const setting =
    "data = mayer.frame{ x = { 1, 2, 3, 4 }, y = { 2, 4, 6, 8.3 } }\n"
    "function fit(model) return mayer.nls{ data = data, response = 'y', start = { a = 1 }, model = model } end\n"
    "function line(p, r) return p.a * r.x end\n"
    "function right(f) assert(math.abs(f.coef.a - 2.04) < 1e-8) end\n"
    "function right_or_refused(...) local ok, f = pcall(...) if ok then right(f) end end";

static const char *const abuses[] = {
    "local kept; pcall(fit, function(p, r) kept = p.a * r.x return kept end) collectgarbage()\n"
    "pcall(function() return mayer.exp(kept) + kept < 1, tostring(kept) end)\n"
    "pcall(fit, function(p, r) return kept * p.a end)",
    "local f = fit(line) local old = data data = nil old.x = { 0, 0, 0, 0 } old = nil collectgarbage()\n"
    "assert(math.abs(f:fitted()[4] - 8.16) < 1e-8)",
    "right(fit(function(p, r) if data then data.x = { 9, 9, 9, 9 } end data = nil collectgarbage() return p.a * r.x "
    "end))",
    "local part = data:slice(2, 3).x data = nil collectgarbage() assert(part[2] == 3)",
    "local ok, problem = pcall(fit, function() error('mine') end) assert(not ok and problem:find('mine'))",
    "local calls = 0\n"
    "right_or_refused(fit, function(p, r) calls = calls + 1 assert(calls < 9) return p.a * r.x end)",
    "local co = coroutine.create(fit) coroutine.resume(co, function(p, r) coroutine.yield(p.a) return p.a * r.x end)\n"
    "right(fit(line)) coroutine.resume(co) co = nil collectgarbage()",
    "right(fit(function(p, r) return p.a * r.x * fit(line).coef.a / 2.04 end))",
    "right_or_refused(fit, function(p, r) pcall(fit, function(q, s) return q.a * s.x * p.a end) return p.a * r.x end)",
    "right_or_refused(fit, function(p, r) local v = p.a for _ = 1, 20000 do v = v + 0 * v end return v * r.x end)",
    "local d = 1 for _ = 1, 2000 do local ok, e = pcall(mayer.dual, d, 1) d = ok and e or d end pcall(mayer.exp, d)",
};

static void each_abuse_leaves_the_state_sound(mayer_state *state) {
  for (size_t i = 0; i < sizeof abuses / sizeof *abuses; i++) {
    SUCCEEDS(run(state, setting));
    if (!SUCCEEDS(run(state, abuses[i]))) fprintf(stderr, "  in: %s\n", abuses[i]);
    SUCCEEDS(run(state, setting));
    SUCCEEDS(run(state, "right(fit(line))"));
  }
}

static void fits_without_end_are_stopped(mayer_state *state) {
  mayer_set_time_limit(state, 0.5);
  mayer_status status = run(state, "local function deep(p, r) return fit(deep).coef.a * p.a * r.x end fit(deep)");
  CHECK(status == MAYER_ERROR || status == MAYER_TIMED_OUT);
  mayer_set_time_limit(state, 60);
  SUCCEEDS(run(state, "right(fit(line))"));
}

static void differential_equations_keep_to_the_limits(mayer_state *state) {
  mayer_set_time_limit(state, 0.05);
  FAILS(run(state, "local t = {} for i = 1, 500 do t[i] = i * 1e4 end\n"
                   "mayer.nls{ data = { t = t, y = t }, time = 't', origin = 0, model = 'y ~ x', start = { k = 1 },\n"
                   "  ode = { x = 'v', v = '-k * x' }, initial = { x = 1, v = 0 } }"),
        MAYER_TIMED_OUT, "");
  mayer_set_time_limit(state, 60);
  FAILS(run(state, "local ode, initial = {}, {}\n"
                   "for i = 1, 900 do ode['x' .. i], initial['x' .. i] = '-k * x' .. i, 1 end\n"
                   "mayer.nls{ data = { t = { 0, 1 }, y = { 1, 0.5 } }, time = 't', model = 'y ~ x1',\n"
                   "  start = { k = 1 }, ode = ode, initial = initial }"),
        MAYER_NO_MEMORY, "");
  SUCCEEDS(run(state, "right(fit(line))"));
}

static void random_calls_crash_nothing(mayer_state *state, long first, long trials) {
  if (!SUCCEEDS(mayer_run_file(state, "tests/host/hostile.lua"))) return;
  mayer_set_time_limit(state, 0.05);
  for (long seed = first; seed < first + trials; seed++) {
    mayer_status status = mayer_call(state, "trial", &(mayer_argument){.number = (double)seed}, 1, NULL);
    CHECK(status == MAYER_OK || status == MAYER_TIMED_OUT || status == MAYER_NO_MEMORY);
  }
  mayer_set_time_limit(state, 60);
  CHECK(number_at(state, "successes") > (double)trials / 50);
  SUCCEEDS(run(state, setting));
  SUCCEEDS(run(state, "right(fit(line))"));
}

int main(int argc, char **argv) {
  mayer_state *state = open_state((mayer_options){.sandbox = 1, .memory_limit = 64 << 20, .time_limit = 60});
  each_abuse_leaves_the_state_sound(state);
  fits_without_end_are_stopped(state);
  differential_equations_keep_to_the_limits(state);
  random_calls_crash_nothing(state, argc > 2 ? strtol(argv[2], NULL, 10) : 0,
                             argc > 1 ? strtol(argv[1], NULL, 10) : 10000);
  mayer_close(state);
  return check_status();
}
