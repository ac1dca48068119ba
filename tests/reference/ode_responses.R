# Usage, from the project's root: Rscript tests/reference/ode_responses.R
# Prints the expected values of tests/spec/ode/responses_spec.lua. It needs the packages deSolve and numDeriv.
library(deSolve)
library(numDeriv)
show <- function(label, values) cat(label, sprintf("%.8g,", values), "\n")

# A drug and its metabolite in two units. The second dose, and a change in an inducer, come in rows with gaps.
d <- data.frame(id = rep(1:2, each = 9), t = rep(c(0, 0.5, 1, 2, 3, 4, 5, 7, 10), 2),
                amt = c(10, 0, 0, 0, 5, 0, 0, 0, 0, 20, 0, 0, 0, 0, 8, 0, 0, 0),
                inducer = c(0, 0, 0, 0, 0, 0, 1, 1, 1, 0, 0, 1, 1, 1, 1, 1, 1, 1),
                drug = c(NA, 8.9, 7.1, 5.3, NA, 5.6, 4.2, 0.6, 0.1, NA, 17.4, 16.3, 11.9, 8.0, 4.9, 8.3, NA, 0.4),
                product = c(NA, 1.4, 2.1, 3.6, 3.9, 4.8, NA, 5.3, 2.3, NA, 1.7, NA, 6.8, 8.4, NA, 9.6, 9.7, 5.0))

solution <- function(p) {
  do.call(rbind, lapply(split(d, d$id), function(unit) {
    states <- matrix(0, nrow(unit), 2)
    for (i in 2:nrow(unit)) {
      rates <- function(t, y, parms) {
        flux <- p[1] * (1 + unit$inducer[i - 1] / 2) * y[1] / (p[2] + y[1])
        list(c(-flux, flux - p[3] * y[2]))
      }
      states[i, ] <- ode(states[i - 1, ] + c(unit$amt[i - 1], 0), unit$t[i - 1:0], rates, NULL,
                         rtol = 1e-13, atol = 1e-14)[2, -1]
    }
    states
  }))
}
all_errors <- function(p) cbind(d$drug, d$product) - solution(p)
errors <- function(p) all_errors(p)[complete.cases(d), ]

newton <- function(f, p) {
  p <- optim(p, f, method = "L-BFGS-B", lower = p / 20)$par
  for (i in 1:3) p <- p - solve(hessian(f, p), grad(f, p))
  p
}
information <- function(p, S) {
  J <- jacobian(function(q) c(errors(q)), p)
  t(J) %*% kronecker(solve(S), diag(nrow(J) / 2)) %*% J
}
covariance <- function(p) crossprod(errors(p)) / nrow(errors(p))

first <- newton(function(p) sum(errors(p)^2), c(4, 4, 0.3))
S <- covariance(first)
sur <- newton(function(p) sum(errors(p) %*% solve(S) * errors(p)), first)
show("sur", c(sur, sqrt(diag(solve(information(sur, S))))))
mvml <- newton(function(p) log(det(covariance(p))), sur)
show("mvml", c(mvml, sqrt(diag(solve(information(mvml, covariance(mvml)))))))
for (rows in c("errors", "all_errors")) {
  deviance <- function(p) -sum(dnorm(t(get(rows)(p)), 0, p[4:5], log = TRUE), na.rm = TRUE)
  mle <- newton(deviance, c(first, 0.3, 0.3))
  show(paste("mle on", rows), c(mle[1:3], sqrt(diag(solve(hessian(deviance, mle))))[1:3], -deviance(mle)))
}
