// The derivatives of a host's function: wrong ones are named, awkward right ones pass, and absent ones are found.
#include "support.h"

typedef struct {
  double gradient, hessian; // the factors by which they are wrong
} fault;

// x / (k + x)
static double saturation(void *user, const double *arguments, double *gradient, double *hessian) {
  const fault *wrong = user;
  double x = arguments[0], k = arguments[1], sum = k + x, cube = sum * sum * sum;
  if (gradient) gradient[0] = k / (sum * sum), gradient[1] = -wrong->gradient * x / (sum * sum);
  if (hessian)
    hessian[0] = -2 * k / cube, hessian[1] = hessian[2] = (x - k) / cube, hessian[3] = wrong->hessian * 2 * x / cube;
  return x / sum;
}

static const char *const fits[] = {
    "fit = mayer.nls{ data = data, start = { Vm = 200, K = 0.1 }, model = 'rate ~ Vm * f(conc, K)' }",
    "fit = mayer.nls{ data = data, model = 'rate ~ Vm * f(conc, K)' }",
    "fit = mayer.nls{ data = data, start = { Vm = 200, K = 0.1 }, response = 'rate',\n"
    "  model = function(p, r) last = r.conc return p.Vm * f(r.conc, p.K) end }",
};

static void wrong_derivatives_are_named(mayer_state *state) {
  static fault wrong;
  SUCCEEDS(mayer_register(state, "f", 2, 2, saturation, &wrong));
  const double factors[] = {2, -1, 0, 1.02};
  for (size_t i = 0; i < sizeof factors / sizeof *factors; i++) {
    wrong = (fault){factors[i], factors[i]};
    for (size_t j = 0; j < sizeof fits / sizeof *fits; j++)
      if (!FAILS(run(state, fits[j]), MAYER_ERROR, "'f' has a wrong gradient: gradient[1]"))
        fprintf(stderr, "  %s\n", fits[j]);
  }
  wrong = (fault){1, 3};
  FAILS(run(state, "mayer.mle{ data = data, start = { Vm = 200, K = 0.1 },\n"
                   "  loglik = function(p, r) return -(r.rate - p.Vm * f(r.conc, p.K)) ^ 2 / 200 end }"),
        MAYER_ERROR, "'f' has a wrong Hessian");
  wrong = (fault){1, 1};
  // Row by row, both arguments move, and the Hessian gives the standard errors.
  SUCCEEDS(run(state, "local function fit(g) return mayer.mle{ data = data, start = { Vm = 200, K = 0.1 },\n"
                      "  loglik = function(p, r) last = r.conc\n"
                      "    return -(r.rate - p.Vm * g(r.conc + p.Vm / 1e4, p.K)) ^ 2 / 200 end } end\n"
                      "local hosts, own = fit(f), fit(function(x, k) return x / (k + x) end)\n"
                      "assert(math.abs(hosts.se.K / own.se.K - 1) < 1e-10 and hosts.engine_note == own.engine_note)"));
}

static void values_alone_suffice(mayer_state *state) {
  static fault unused = {NAN, NAN};
  SUCCEEDS(mayer_register(state, "f", 2, 0, saturation, &unused));
  for (size_t j = 0; j < sizeof fits / sizeof *fits; j++) {
    SUCCEEDS(run(state, fits[j]));
    CHECK_NEAR(number_at(state, "fit.coef.K"), true_K, 1e-7);
    CHECK_NEAR(number_at(state, "fit.se.Vm"), true_se_Vm, 1e-5);
  }
  SUCCEEDS(run(state,
               "for power = -12, 12 do\n"
               "  local k = 10.0 ^ power\n"
               "  local H = mayer.hessian(function(p) return f(k, p[1]) end){ k }\n"
               "  assert(math.abs(H:get(1, 1) * 4 * k * k - 1) < 1e-6, power .. ' ' .. H:get(1, 1) * 4 * k * k)\n"
               "end"));
  FAILS(mayer_register(state, "f", 2, 3, saturation, &unused), MAYER_MISUSE, "0, 1 or 2");
}

// The last ones are too noisy for differences to match them closely.
enum { CORNER, FALLING_CORNER, WAVE, ROOT, PEAK, STEP, CANCELLING, SINGLE_PRECISION, NOISY, SATURATED, SHAPES };

static double awkward(void *user, const double *arguments, double *gradient, double *hessian) {
  (void)hessian;
  double x = arguments[0], unused, *slope = gradient ? gradient : &unused;
  switch (*(int *)user) {
  case CORNER: return *slope = x > 0 ? 2 : 1, x + fmax(x, 0);
  case FALLING_CORNER: return *slope = x < 0 ? -1 : 0, fmax(-x, 0);
  case WAVE: return *slope = cos(x), sin(x);
  case ROOT: return *slope = 0.5 / sqrt(x), sqrt(x);
  case PEAK: return *slope = -2e12 * x * exp(-1e12 * x * x), exp(-1e12 * x * x);
  case STEP: return *slope = 1, x + (x > 0);
  case CANCELLING: return *slope = exp(x / 1e6) / 1e6, exp(x / 1e6) - 1;
  case SINGLE_PRECISION: return *slope = 1 / (1 + x * x), atanf((float)x);
  case NOISY: return *slope = 2 * x + 1, round((x * x + x) * 1e7) / 1e7;
  default: return *slope = -1 / (cosh(x) * cosh(x)), 1 - tanh(x);
  }
}

static void awkward_functions_pass(mayer_state *state) {
  static int shape;
  SUCCEEDS(mayer_register(state, "exact", 1, 1, awkward, &shape));
  SUCCEEDS(mayer_register(state, "bare", 1, 0, awkward, &shape));
  for (shape = 0; shape < SHAPES; shape++) {
    mayer_set_boolean(state, "clean", shape <= CANCELLING);
    if (!SUCCEEDS(run(state,
                      "local function slope(f, x) return f(mayer.dual(x, 1)).derivative end\n"
                      "slope(exact, 0)\n"
                      "for power = -9, 5, 0.007 do for sign = -1, 1, 2 do\n"
                      "  local x = sign * 10 ^ power\n"
                      "  local want = slope(exact, x)\n"
                      "  assert(not (clean and math.abs(slope(bare, x) - want) > 1e-5 * math.abs(want) + 1e-9), x)\n"
                      "end end")))
      fprintf(stderr, "  shape %d\n", shape);
  }
}

static void a_name_of_mayers_gives_way(mayer_state *state) {
  static fault right = {1, 1};
  const char *const names[] = {"boxcox", "lambertw", "root", "total", "missing", "weibull"};
  for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
    SUCCEEDS(mayer_register(state, names[i], 2, 2, saturation, &right));
    SUCCEEDS(mayer_set_string(state, "name", names[i]));
    SUCCEEDS(run(state, "fit = mayer.nls{ data = data, model = 'rate ~ Vm * ' .. name .. '(conc, K)' }\n"
                        "assert(math.abs(fit.coef.K - 0.06412128) < 1e-7, name)"));
  }
}

int main(void) {
  mayer_state *state = open_state((mayer_options){0});
  SUCCEEDS(mayer_lend_frame(state, "data", enzyme, 2, ROWS));
  wrong_derivatives_are_named(state);
  values_alone_suffice(state);
  awkward_functions_pass(state);
  a_name_of_mayers_gives_way(state);
  mayer_close(state);
  return check_status();
}
