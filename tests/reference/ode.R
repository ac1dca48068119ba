# Usage, from the project's root: Rscript tests/reference/ode.R > tests/spec/ode/solutions.lua
# Solves differential equations with the package deSolve. A derivative in k is by Richardson's extrapolation.
library(deSolve)
quoted <- function(x) paste0('{\n', paste0("      ", names(x), ' = "', x, '",\n', collapse = ""), "    }")
numbers <- function(x) paste0("{ ", paste(sprintf("%.12g", x), collapse = ", "), " }")

problem <- function(name, rates, initial, k, times, state, method = "lsoda") {
  parsed <- lapply(rates, str2lang)
  f <- function(t, y, k) list(vapply(parsed, eval, 0, c(as.list(y), k = k, t = t)))
  at <- function(k) {
    ode(initial, c(0, times), f, k, method = method, rtol = 2e-14, atol = 1e-22, maxsteps = 1e7)[-1, state]
  }
  slope <- function(h) (at(k + h) - at(k - h)) / (2 * h)
  h <- k * 2e-4
  cat(sprintf('  {\n    name = "%s", k = %.12g, state = "%s", times = %s,\n    ode = %s,\n', name, k, state,
              numbers(times), quoted(rates)),
      sprintf("   initial = { %s },\n", paste(names(initial), "=", initial, collapse = ", ")),
      sprintf("   values = %s,\n    slopes = %s,\n  },\n", numbers(at(k)), numbers((4 * slope(h / 2) - slope(h)) / 3)))
}

cat("-- Written by tests/reference/ode.R.\nreturn {\n")
problem("predators and prey", c(x = "k * x - x * y", y = "x * y - 3 * y"), c(x = 1, y = 1), 1.5, c(1, 10, 30), "x")
problem("an epidemic", c(S = "-k * S * I / 1e6", I = "k * S * I / 1e6 - 0.2 * I"), c(S = 1e6, I = 1), 0.5,
        c(5, 45, 150), "I")
problem("a forced pendulum", c(x = "v", v = "-k * sin(x) - 0.1 * v + 0.3 * cos(2 * t)"), c(x = 2, v = 0), 1,
        c(3, 20, 50), "x")
problem("a short pulse", c(x = "exp(-((t - 6.3) / 0.2)^2) - k * x"), c(x = 1), 0.1, c(5, 7, 20), "x")
problem("saturated elimination", c(x = "-k * x / (0.01 + x)"), c(x = 10), 1, c(5, 10, 10.1), "x")
problem("van der Pol's oscillator", c(x = "v", v = "k * (1 - x^2) * v - x"), c(x = 2, v = 0), 5, c(2, 10, 25), "x")
problem("the same when stiff", c(x = "v", v = "k * (1 - x^2) * v - x"), c(x = 2, v = 0), 1000, c(500, 1000, 2000), "x")
problem("Robertson's reaction", c(a = "-k * a + 1e4 * b * c", b = "k * a - 1e4 * b * c - 3e7 * b^2", c = "3e7 * b^2"),
        c(a = 1, b = 0, c = 0), 0.04, c(0.001, 40, 4e6), "b")
problem("HIRES", c(a = "-k * a + 0.43 * b + 8.32 * c + 0.0007", b = "k * a - 8.75 * b",
                   c = "-10.03 * c + 0.43 * d + 0.035 * e", d = "8.32 * b + k * c - 1.12 * d",
                   e = "-1.745 * e + 0.43 * f + 0.43 * g", f = "-280 * f * h + 0.69 * d + k * e - 0.43 * f + 0.69 * g",
                   g = "280 * f * h - 1.81 * g", h = "-280 * f * h + 1.81 * g"),
        c(a = 1, b = 0, c = 0, d = 0, e = 0, f = 0, g = 0, h = 0.0057), 1.71, c(5, 100, 321.8122), "f")
problem("the Oregonator", c(x = "77.27 * (y + x * (1 - 8.375e-6 * x - y))", y = "(z - (1 + x) * y) / 77.27",
                            z = "k * (x - z)"), c(x = 1, y = 2, z = 3), 0.161, c(30, 200, 360), "y")
cat("}\n")
