// Variables, calls, frames and loans.
#include "support.h"

static void variables_round_trip(mayer_state *state) {
  SUCCEEDS(mayer_set_number(state, "start.a", 1.5));
  SUCCEEDS(mayer_set_number(state, "start.beta.1", 7));
  SUCCEEDS(mayer_set_string(state, "title", "a'b"));
  SUCCEEDS(mayer_set_boolean(state, "strict", 0));
  SUCCEEDS(run(state, "assert(start.a == 1.5 and start.beta[1] == 7 and title == \"a'b\" and strict == false)"));
  CHECK(number_at(state, "start.beta.1") == 7 && number_at(state, "strict") == 0);
  CHECK(text_at_is(state, "title", "a'b") && text_at_is(state, "start.a", "1.5"));

  double value = -1;
  FAILS(mayer_get_number(state, "start.bta", &value), MAYER_ERROR, "'start.bta' is not set; did you mean 'beta'?");
  FAILS(mayer_get_number(state, "title", &value), MAYER_ERROR, "'title' is a string, not a number");
  FAILS(mayer_get_number(state, "start.a.b", &value), MAYER_ERROR, "'start.a' is a number, and has no fields");
  FAILS(mayer_set_number(state, "title.b", 1), MAYER_ERROR, "'title' is a string, and has no fields");
  FAILS(mayer_set_number(state, "start.", 1), MAYER_ERROR, "not a path");
  SUCCEEDS(mayer_unset(state, "start"));
  SUCCEEDS(mayer_unset(state, "start.a"));
  FAILS(mayer_get_number(state, "start.a", &value), MAYER_ERROR, "'start' is not set");
  CHECK(value == -1);
}

static void arrays_are_copied_whole(mayer_state *state) {
  double values[4] = {0};
  size_t length = 0;
  SUCCEEDS(run(state, "A, list = mayer.matrix{ { 1, 2 }, { 3, 4 } }, { 5, 6, 7 }"));
  SUCCEEDS(mayer_get_numbers(state, "A", values, 4));
  CHECK(values[1] == 3 && values[2] == 2);
  SUCCEEDS(mayer_get_length(state, "list", &length));
  SUCCEEDS(mayer_get_numbers(state, "list", values, length));
  CHECK(length == 3 && values[2] == 7 && values[3] == 4);
  FAILS(mayer_get_numbers(state, "A", values, 3), MAYER_ERROR, "'A' has 4 values, not 3");
  FAILS(mayer_get_numbers(state, "print", values, 1), MAYER_ERROR, "not a list of numbers");
  SUCCEEDS(run(state, "named, empty = { a = 1 }, {}"));
  FAILS(mayer_get_length(state, "named", &length), MAYER_ERROR, "'named' is a table by name");
  FAILS(mayer_get_numbers(state, "named", values, 0), MAYER_ERROR, "'named' is a table by name");
  SUCCEEDS(mayer_get_length(state, "empty", &length));
  CHECK(length == 0);
}

static void functions_are_called(mayer_state *state) {
  SUCCEEDS(run(state, "box = { size = 2, grow = function(self, by) return self.size + by end }\n"
                      "function describe(n, word, b) return n * b.size, word:upper() end"));
  const mayer_argument arguments[] = {{.number = 3}, {.string = "cm"}, {.variable = "box"}};
  SUCCEEDS(mayer_call(state, "describe", arguments, 3, "out.size, out.unit"));
  CHECK(number_at(state, "out.size") == 6 && text_at_is(state, "out.unit", "CM"));
  SUCCEEDS(mayer_call(state, "box:grow", arguments, 1, "grown"));
  CHECK(number_at(state, "grown") == 5);
  FAILS(mayer_call(state, "describe", arguments, 1, NULL), MAYER_ERROR, "script:2:");
  FAILS(mayer_call(state, "grown", NULL, 0, NULL), MAYER_ERROR, "not a function");
}

static void frames_hold_numbers_and_text(mayer_state *state) {
  double x[] = {1, 2, NAN};
  const char *const groups[] = {"b", "a", NULL};
  const mayer_column columns[] = {{"x.1", x, NULL}, {"group", NULL, groups}, {"group", x, NULL}};
  SUCCEEDS(mayer_set_frame(state, "d", columns, 2, 3));
  x[0] = 100;
  SUCCEEDS(run(state, "assert(#d == 3 and d:names()[1] == 'x.1' and d.group[2] == 'a' and d.group[3] == nil)"));
  SUCCEEDS(mayer_get_numbers(state, "d.x.1", x, 3));
  CHECK(x[0] == 1 && isnan(x[2]));
  FAILS(mayer_set_frame(state, "d", columns, 3, 3), MAYER_ERROR, "two columns are named 'group'");
  FAILS(mayer_set_frame(state, "d", &(mayer_column){"x", NULL, NULL}, 1, 3), MAYER_MISUSE, "values or text");
  SUCCEEDS(mayer_set_frame(state, "d", &(mayer_column){"x", NULL, NULL}, 1, 0));
}

static void a_loan_lasts_while_anything_holds_it(mayer_state *state) {
  double *x = calloc(3, sizeof *x);
  SUCCEEDS(mayer_lend_frame(state, "d", &(mayer_column){"x", x, NULL}, 1, 3));
  x[2] = 5;
  CHECK(number_at(state, "d.x.3") == 5);
  SUCCEEDS(run(state, "part = d:slice(2, 3):slice(2, 2).x; d = nil"));
  FAILS(mayer_reclaim(state, x), MAYER_IN_USE, "still holds");
  SUCCEEDS(run(state, "setmetatable({ part }, { __gc = function(t) revived = t[1] end }); part = nil"));
  FAILS(mayer_reclaim(state, x), MAYER_IN_USE, "still holds");
  CHECK(number_at(state, "revived.1") == 5);
  SUCCEEDS(mayer_unset(state, "revived"));
  SUCCEEDS(mayer_reclaim(state, x));
  free(x);
}

static void a_full_state_can_be_emptied(int sandbox, size_t limit) {
  mayer_state *state = open_state((mayer_options){.sandbox = sandbox, .memory_limit = limit, .time_limit = INFINITY});
  for (int by_script = 0; by_script < 2; by_script++) {
    SUCCEEDS(run(state, "answer = 42"));
    for (int i = 0; i < 20; i++) FAILS(run(state, "while true do chain = { chain } end"), MAYER_NO_MEMORY, "memory");
    CHECK(number_at(state, "answer") == 42 && mayer_memory_used(state) <= limit);
    SUCCEEDS(by_script ? run(state, "chain = nil") : mayer_unset(state, "chain"));
    SUCCEEDS(run(state, "text = ('x'):rep(20000); text = nil"));
  }
  mayer_close(state);
}

int main(void) {
  mayer_state *state = open_state((mayer_options){0});
  variables_round_trip(state);
  arrays_are_copied_whole(state);
  functions_are_called(state);
  frames_hold_numbers_and_text(state);
  a_loan_lasts_while_anything_holds_it(state);
  mayer_close(state);
  a_full_state_can_be_emptied(0, 300000);
  a_full_state_can_be_emptied(1, 1 << 20);
  return check_status();
}
