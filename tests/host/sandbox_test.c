// What a sandbox refuses, and its limits of memory and time.
#include "support.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <unistd.h>

static void nothing_outside_is_reached(mayer_state *state) {
  SUCCEEDS(run(state, "assert(not (io or os or debug or package or dofile or loadfile or string.dump))"));
  SUCCEEDS(run(state, "assert(require 'mayer' == mayer and require 'string' == string and load('return 1')() == 1)"));
  FAILS(run(state, "require 'io'"), MAYER_ERROR, "no module 'io'");
  FAILS(run(state, "require 'mayer.native.system'"), MAYER_ERROR, "no module");
  FAILS(run(state, "require 'mayer.host.sandbox'"), MAYER_ERROR, "no module");
  FAILS(run(state, "assert(load('\\27Lua', 'x', 'b'))"), MAYER_ERROR, "binary chunk");
  FAILS(run(state, "setmetatable({}, { __gc = print })"), MAYER_ERROR, "__gc");
  FAILS(run(state, "collectgarbage('generational')"), MAYER_ERROR, "cannot be tuned");
  FAILS(run(state, "mayer.read('examples/data/treated.csv')"), MAYER_ERROR, "sandbox");
  SUCCEEDS(mayer_set_frame(state, "data", enzyme, 2, ROWS));
  SUCCEEDS(run(state, FIT_ENZYME));
  FAILS(run(state, "mayer.mle{ data = 'examples/data/treated.csv', loglik = '-a^2', start = { a = 1 } }"), MAYER_ERROR,
        "sandbox");
  FAILS(run(state, "data:write('no/such/folder/data.csv')"), MAYER_ERROR, "sandbox");
  FAILS(run(state, "fit:save('no/such/folder/fit.json')"), MAYER_ERROR, "sandbox");
  FAILS(run(state, "mayer.load('tests/files/fit_version_1.json')"), MAYER_ERROR, "sandbox");
  FAILS(run(state, "fit:plot{ file = 'no/such/folder/fit.svg' }"), MAYER_ERROR, "sandbox");
}

static void ordinary_lua_still_works(mayer_state *state) {
  SUCCEEDS(run(state, "local ok, problem = xpcall(error, function(e) return e .. '!' end, 'x', 0)\n"
                      "assert(not ok and problem == 'x!' and select(3, xpcall(math.modf, print, 1.5)) == 0.5)\n"
                      "local next_one = coroutine.wrap(function(a) return coroutine.yield(a + 1) * 2 end)\n"
                      "assert(next_one(1) == 2 and next_one(5) == 10)\n"
                      "assert(select(2, coroutine.resume(coroutine.create(error), 'y', 0)) == 'y')\n"
                      "assert(load('return z', 'c', 't', { z = 4 })() == 4)"));
}

static void watched_functions_keep_their_meaning(mayer_state *state) {
  SUCCEEDS(run(state, "local text = ('word '):rep(5000) .. 'key = 12'\n"
                      "assert(select(2, text:match('(%a+)%s*=%s*(%d+)')) == '12' and text:find('y =', -9, true))\n"
                      "assert(select(2, text:gsub('%a+%s*', '')) == 5001 and ('ab'):rep(2, '-') == 'ab-ab')\n"
                      "local list = setmetatable({ 3, 1, 2 }, {})\n"
                      "table.sort(list) table.insert(list, 1, 0) assert(table.remove(list) == 3)\n"
                      "assert(table.move(list, 1, 3, 2) == list and table.concat(list) == '0012')"));
}

static void models_still_compile(mayer_state *state) {
  SUCCEEDS(run(
      state, "fit = mayer.nls{ data = data, response = 'rate', start = { Vm = 200, K = 0.1 }, model = function(p, r)\n"
             "  local terms = setmetatable({ p.K }, {}) local list = {} table.insert(list, r[('conc!'):match('%a+')])\n"
             "  return math.exp(math.log(p.Vm)) * r.conc / (terms[1] + table.unpack(list)) end }"));
  CHECK_NEAR(number_at(state, "fit.coef.Vm"), true_Vm, 1e-4);
  CHECK(text_at_is(state, "fit.engine", "compiled"));
}

static void memory_is_capped(void) {
  size_t limit = 4 << 20;
  mayer_state *state = open_state((mayer_options){.sandbox = 1, .memory_limit = limit});
  FAILS(run(state, "local t = {} while true do t[#t + 1] = {} end"), MAYER_NO_MEMORY, "memory");
  FAILS(run(state, "local s = ('x'):rep(1 << 30)"), MAYER_NO_MEMORY, "memory");
  FAILS(run(state, "local A = mayer.matrix.identity(2000)"), MAYER_NO_MEMORY, "memory");
  CHECK(mayer_memory_used(state) < limit / 4);
  SUCCEEDS(run(state, "for i = 1, 100 do local s = ('x'):rep(1 << 19) .. i end"));
  mayer_close(state);
}

static const char *const endless[] = {
    "while true do end",
    "while true do pcall(spin) end",
    "return pcall(spin)",
    "local function again() pcall(again) pcall(again) end again()",
    "while true do xpcall(spin, spin) end",
    "while true do coroutine.resume(coroutine.create(spin)) end",
    "local function fork() while true do pcall(coroutine.wrap(fork)) end end fork()",
    "local guard <close> = setmetatable({}, { __close = spin }) spin()",
    "coroutine.wrap(function() local guard <close> = setmetatable({}, { __close = spin }) spin() end)()",
    "error(setmetatable({}, { __tostring = spin }))",
    "load('while true do pcall(spin) end', '=[mayer]/x.lua')()",
    "load(function() return ' ' end)",
    "table.sort({ 1, 2, 3 }, spin)",
    "string.find(('a'):rep(100), ('a*'):rep(20) .. 'b')",
    "string.gsub(('a'):rep(100), ('a?'):rep(50) .. 'b', '')",
    "for _ in ('('):rep(1 << 20):gmatch('%b()') do end",
    "string.find(('a'):rep(1 << 22), ('a'):rep(1 << 21) .. 'b', 1, true)",
    "while true do string.rep('', 1 << 60) end",
    "table.move({}, 1, 1 << 60, 2)",
    "table.insert(setmetatable({}, { __len = function() return 1 << 60 end }), 1, 0)",
    "table.sort(setmetatable({}, { __len = function() return 1 << 30 end }), getmetatable)",
    "local s = ('x'):rep(1 << 24) while true do pcall(string.upper, s) end",
    "local A = mayer.matrix.identity(150) while true do pcall(A.inv, A) end",
};

static void time_is_limited(mayer_state *state) {
  SUCCEEDS(run(state, "function spin() while true do end end"));
  for (size_t i = 0; i < sizeof endless / sizeof *endless; i++) {
    mayer_set_time_limit(state, 0.02);
    if (!FAILS(run(state, endless[i]), MAYER_TIMED_OUT, "time limit")) fprintf(stderr, "  in: %s\n", endless[i]);
    mayer_set_time_limit(state, 0);
    SUCCEEDS(run(state, "for i = 1, 1000 do end"));
  }
}

static atomic_bool running;

static void note_running(void *user, const char *text, size_t size) {
  (void)user, (void)text, (void)size;
  running = true;
}

static void *cancel_when_running(void *state) {
  while (!running) usleep(1000);
  mayer_cancel(state);
  return NULL;
}

static void another_thread_cancels(int sandbox) {
  mayer_state *state = open_state((mayer_options){.sandbox = sandbox, .time_limit = INFINITY, .output = note_running});
  pthread_t thread;
  running = false;
  pthread_create(&thread, NULL, cancel_when_running, state);
  FAILS(run(state, "print() while true do pcall(function() while true do end end) end"), MAYER_CANCELLED, "cancelled");
  pthread_join(thread, NULL);
  mayer_cancel(state);
  SUCCEEDS(run(state, "for i = 1, 1000 do end"));
  mayer_close(state);
}

int main(void) {
  mayer_state *state = open_state((mayer_options){.sandbox = 1});
  nothing_outside_is_reached(state);
  ordinary_lua_still_works(state);
  watched_functions_keep_their_meaning(state);
  models_still_compile(state);
  time_is_limited(state);
  mayer_close(state);
  memory_is_capped();
  another_thread_cancels(0);
  another_thread_cancels(1);
  return check_status();
}
