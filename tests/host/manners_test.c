// The library leaves its host's process alone, and reports each failure as a status.
#include "support.h"

#include <locale.h>
#include <signal.h>

typedef struct {
  mayer_state *state;
  char text[256];
  mayer_status nested_run, nested_close;
  locale_t locale;
} listener;

static void hear(void *user, const char *text, size_t size) {
  listener *host = user;
  size_t used = strlen(host->text);
  snprintf(host->text + used, sizeof host->text - used, "%.*s", (int)size, text);
  host->nested_run = run(host->state, "x = 1");
  host->nested_close = mayer_close(host->state);
  host->locale = uselocale((locale_t)0);
}

static void output_goes_to_the_host(void) {
  listener host = {0};
  mayer_state *state = host.state = open_state((mayer_options){.output = hear, .user = &host});
  SUCCEEDS(run(state, "print(1.5, 'a', nil); io.write('b', 2)"));
  CHECK(strcmp(host.text, "1.5\ta\tnil\nb2") == 0);
  CHECK(host.nested_run == MAYER_MISUSE && host.nested_close == MAYER_MISUSE);
  CHECK(host.locale == LC_GLOBAL_LOCALE);
  mayer_close(state);
}

static void note_progress(void *user, const char *label, double done, double total) {
  if (label[0] && total == 2) *(double *)user = done;
}

static void progress_goes_to_the_host(void) {
  double done = 0;
  mayer_state *state = open_state((mayer_options){.progress = note_progress, .user = &done});
  SUCCEEDS(run(
      state,
      "mayer.nls{ data = { y = { 1, 2, 3, 5 }, g = { 1, 1, 2, 2 } }, model = 'y ~ a', start = { a = 1 }, by = 'g' }"));
  CHECK(done == 2);
  mayer_close(state);
}

static void failures_are_statuses(mayer_state *state) {
  FAILS(mayer_run(state, "x = = 1", "model.lua"), MAYER_ERROR, "model.lua:1:");
  FAILS(run(state, "os.exit(3)"), MAYER_ERROR, "cannot end its host");
  FAILS(run(state, "error({})"), MAYER_ERROR, "raised a table");
  FAILS(run(state, "error(setmetatable({}, { __tostring = function() return 'custom' end }))"), MAYER_ERROR, "custom");
  FAILS(run(state, "error(setmetatable({}, { __tostring = error }))"), MAYER_ERROR, "cannot be shown");
  FAILS(run(state, "error(('x'):rep(100000))"), MAYER_ERROR, "xxx");
  FAILS(run(state, "local function f() return 1 + f() end f()"), MAYER_ERROR, "stack overflow");
  FAILS(run(state, "coroutine.yield()"), MAYER_ERROR, "yield");
  FAILS(mayer_run_file(state, "no/such/file.lua"), MAYER_ERROR, "no/such/file.lua");
  FAILS(mayer_run(state, NULL, NULL), MAYER_MISUSE, "mayer_run needs a script");
  FAILS(mayer_set_threads(state, -1), MAYER_MISUSE, "negative");
  FAILS(mayer_set_time_limit(state, NAN), MAYER_MISUSE, "time");
  SUCCEEDS(run(state, "x = 1"));
  CHECK(mayer_message(state)[0] == '\0');
}

static void a_missing_state_is_misuse(void) {
  mayer_state *state = NULL;
  CHECK(mayer_open(&(mayer_options){.threads = -1}, &state) == MAYER_MISUSE && !state);
  CHECK(strstr(mayer_message(state), "threads is negative"));
  FAILS(mayer_open(&(mayer_options){.time_limit = NAN}, &state), MAYER_MISUSE, "time_limit");
  FAILS(mayer_open(&(mayer_options){.memory_limit = 30000}, &state), MAYER_NO_MEMORY, "memory_limit is too low");
  CHECK(mayer_open(&(mayer_options){.memory_limit = 1000}, &state) == MAYER_NO_MEMORY && !state);
  CHECK(strstr(mayer_message(state), "memory_limit is too low"));
  FAILS(run(state, "x = 1"), MAYER_MISUSE, "not open");
  mayer_cancel(state);
  CHECK(mayer_close(state) == MAYER_OK);
}

static void signals_and_locale_are_untouched(void) {
  struct sigaction before[SIGSYS] = {0}, after = {0};
  for (int signal = 1; signal < SIGSYS; signal++) sigaction(signal, NULL, &before[signal]);
  const char *chosen = setlocale(LC_ALL, "C.UTF-8");
  mayer_state *state = open_state((mayer_options){0});
  SUCCEEDS(run(state, "os.setlocale('C'); mayer.matrix{ { 2 } }:inv()"));
  mayer_close(state);
  CHECK(uselocale((locale_t)0) == LC_GLOBAL_LOCALE && (!chosen || strcmp(setlocale(LC_ALL, NULL), "C.UTF-8") == 0));
  for (int signal = 1; signal < SIGSYS; signal++)
    CHECK(sigaction(signal, NULL, &after) != 0 || after.sa_handler == before[signal].sa_handler);
}

int main(void) {
  output_goes_to_the_host();
  progress_goes_to_the_host();
  mayer_state *state = open_state((mayer_options){0});
  failures_are_statuses(state);
  mayer_close(state);
  a_missing_state_is_misuse();
  signals_and_locale_are_untouched();
  return check_status();
}
