// Drives the REPL through a pseudo-terminal. MAYER names the command.
#include "check.h"

#include <poll.h>
#include <pty.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PATIENCE_MILLISECONDS = 60000 };

static int terminal;
static pid_t child;
static char screen[1 << 18]; // what has been shown since the last keys
static size_t shown, seen;

static void give_up(const char *wanted) {
  fprintf(stderr, "waited in vain for \"%s\" after:\n%s\n", wanted, screen);
  kill(child, SIGKILL);
  exit(1);
}

static void expect(const char *text) {
  const char *found;
  while (!(found = strstr(screen + seen, text))) {
    struct pollfd ready = {.fd = terminal, .events = POLLIN};
    if (poll(&ready, 1, PATIENCE_MILLISECONDS) != 1) give_up(text);
    ssize_t size = read(terminal, screen + shown, sizeof screen - shown - 1);
    if (size <= 0) give_up(text);
    screen[shown += (size_t)size] = 0;
  }
  seen = (size_t)(found - screen) + strlen(text);
}

static void type(const char *keys) {
  screen[shown = seen = 0] = 0;
  CHECK(write(terminal, keys, strlen(keys)) == (ssize_t)strlen(keys));
}

// The prompt may appear just before the editor takes over the terminal.
static void expect_prompt(const char *prompt) {
  expect(prompt);
  struct termios mode;
  for (int wait = 0; tcgetattr(terminal, &mode) == 0 && mode.c_lflag & ICANON; wait++) {
    if (wait == PATIENCE_MILLISECONDS) give_up("line editing");
    usleep(1000);
  }
}

// Types the keys and Enter, and waits for the answer and the next prompt.
static void ask(const char *keys, const char *answer) {
  type(keys);
  type("\r");
  expect("\n");
  expect(answer);
  expect_prompt("> ");
}

static void start(void) {
  struct winsize size = {.ws_row = 40, .ws_col = 200};
  child = forkpty(&terminal, NULL, NULL, &size);
  if (child == 0) {
    const char *command = getenv("MAYER");
    execl(command ? command : "build/mayer", "mayer", NULL);
    _exit(127);
  }
  if (child < 0) exit(1);
  screen[shown = seen = 0] = 0;
  expect_prompt("\n> ");
}

static void leave(const char *keys) {
  type(keys);
  while (read(terminal, screen, sizeof screen) > 0) continue;
  int status = -1;
  waitpid(child, &status, 0);
  CHECK(WIFEXITED(status) && WEXITSTATUS(status) == 0);
  close(terminal);
}

static void test_entries(void) {
  ask("6 * 7", "42");
  ask("local count = 10", "");
  ask("local function bump()", ">");
  ask("\tcount = count + 1", ">");
  ask("end", "");
  ask("bump() bump()", "");
  ask("count, _G.count", "12\tnil");
  ask("{ b = { 1, 2 }, a = 'x' }", "{ a = \"x\", b = { 1, 2 } }");
  ask("#'\xc3\xa9\xcf\x83' * 11", "44");
  ask("d = read('examples/data/puromycin.csv')", "");
  ask("help(read)", "mayer.read(");
  ask("log(exp(2)) * pi", "6.28318");
}

static void test_errors(void) {
  ask("d:column('rte')", "did you mean 'rate'");
  CHECK(strstr(screen, "input[") && !strstr(screen, "[mayer]") && !strstr(screen, "traceback"));
  ask("1 +* 2", "near '*'");
  ask("count", "12");
}

static void test_completion(void) {
  ask("cou\t + 1", "13");
  ask("mayer.vers\t == versi\t", "true");
  ask("d.ra\t:cou\t()", "23");
  ask("#d:hea\t(3) * 111", "333");
  ask("#d:column('con\t')", "23");
  ask("#read('exam\tda\tpurom\t')", "23");
  ask("fit = nls{ dat\td, mod\t'ra\t ~ Vm * conc / (K + con\t)', sta\t{ Vm = 200, K = 0.1 } }", "");
  ask("fit.coe\t.V\t", "190.806");
  type("dist.log\t");
  expect("logistic");
  expect("lognormal");
  ask("n\t():cdf(1)", "0.5");
}

static void interrupt(const char *keys) {
  type(keys);
  expect("\nbegun");
  type("\003");
  expect("interrupted");
  expect_prompt("> ");
  ask("count", "12");
}

static void test_interrupts(void) {
  interrupt("print('begun') while true do end\r");
  interrupt("print('begun') while true do pcall(function() while true do end end) end\r");
  interrupt("print('begun') dist.f(3, 9, 4000):quantile(random(1):column(1e6, 'uniform'))\r");
  ask("big = frame{ x = random(1):column(2e5, 'uniform') }", "");
  interrupt(
      "print('begun') repeat nls{ data = big, model = 'x ~ exp(a + b * x)', start = { a = 0, b = 0 } } until nil\r");
  ask("fit:with_vcov('hc1').n", "23");
  ask("for i = 1, 2 do", ">");
  type("count = 0");
  expect("count = 0");
  // A signal that comes between two reads is noticed only with the next key.
  usleep(200000);
  type("\003");
  expect_prompt("\n> ");
  ask("count", "12");
}

int main(void) {
  char folder[] = "/tmp/mayer-repl-XXXXXX", history[64];
  if (!mkdtemp(folder)) return 1;
  snprintf(history, sizeof history, "%s/history", folder);
  setenv("MAYER_HISTORY", history, true);
  setenv("EDITRC", "/dev/null", true);
  setenv("TERM", "xterm", true);
  setenv("LC_ALL", "C", true);

  start();
  test_entries();
  test_errors();
  test_completion();
  test_interrupts();
  ask("1750 + -- a comment ends with its line", ">");
  ask("12", "1762");
  ask("\033[A", "1762");
  leave("\004");

  start();
  ask("\033[A", "1762");
  leave("exit\r");

  struct stat about;
  CHECK(stat(history, &about) == 0 && (about.st_mode & 0077) == 0);
  unlink(history);
  rmdir(folder);
  return check_status();
}
