# Usage, from the project's root: Rscript tests/reference/series_starts.R
# Prints the expected values of tests/spec/starts/recursion_spec.lua.
show <- function(label, values) cat(label, sprintf("%.8g,", values), "\n")
tight <- list(reltol = 1e-15, maxit = 20000)

for (p in c(0, 2)) show(paste("ARMA", p, 1), coef(arima(LakeHuron, c(p, 0, 1), method = "CSS", optim.control = tight)))

y <- read.csv("examples/data/series/mark_pound.csv")$y
egarch <- function(p) {
  lh <- log(0.2)
  z <- sum <- 0
  for (e in y) {
    lh <- p[1] + p[2] * (abs(z) - 0.8) + p[3] * z + p[4] * lh
    z <- e / exp(lh / 2)
    sum <- sum - dnorm(z, log = TRUE) + lh / 2
  }
  sum
}
found <- optim(c(-0.1, 0.3, 0, 0.9), egarch, control = tight)
show("EGARCH", c(found$par[4], -found$value))

level <- function(p) {
  filter <- list(T = matrix(1), Z = 1, h = exp(p[1]), V = matrix(exp(p[2])), a = 1000, P = matrix(0), Pn = matrix(1e7))
  with(KalmanLike(Nile, filter), Lik - log(s2) / 2 + s2 / 2)
}
show("local level", exp(optim(c(9, 7), level, control = tight)$par))
