# Usage, from the project's root: Rscript tests/reference/effects.R
# Prints the expected values of tests/spec/prediction/margins_spec.lua. It needs the packages sandwich, lme4 and numDeriv.
library(sandwich)
show <- function(label, values) cat(label, sprintf("%.8g", values), "\n")

d <- read.csv("examples/data/exports.csv")
probit <- glm(exports ~ age + I(age^2) + sector, binomial("probit"), d, control = list(epsilon = 1e-15, maxit = 100))
clustered <- function(by, adjust) vcovCL(probit, cluster = by, type = "HC0", cadjust = adjust)
V <- clustered(~ firm + year, TRUE)
show("two ways", sqrt(diag(V)))
show("two ways, unadjusted", sqrt(diag(clustered(~ firm + year, FALSE))))
show("three ways", sqrt(diag(clustered(~ firm + year + age, TRUE))))

effects <- function(b, age) {
  index <- function(sector) b[1] + b[2] * age + b[3] * age^2 + b[4] * (sector == "metals") + b[5] * (sector == "textiles")
  change <- function(sector) mean(pnorm(index(sector)) - pnorm(index("food")))
  c(mean(dnorm(index(d$sector)) * (b[2] + 2 * b[3] * age)), change("metals"), change("textiles"))
}
for (age in list(d$age, mean(d$age))) {
  b <- coef(probit)
  step <- diag(1e-4 * sqrt(diag(V)))
  G <- sapply(seq_along(b), function(i) (effects(b + step[, i], age) - effects(b - step[, i], age)) / (2 * step[i, i]))
  show("effects", effects(b, age))
  show("their standard errors", sqrt(diag(G %*% V %*% t(G))))
}

wages <- read.csv("examples/data/wages.csv")
show("weighted hc3", sqrt(diag(vcovHC(lm(wage ~ education, wages, weights = experience + 1), type = "HC3"))))

market <- read.csv("examples/data/kmenta.csv")
plain <- lm(consump ~ price + income, market)
unexplained <- resid(lm(resid(lm(price ~ income + farmPrice + trend, market)) ~ price + income, market))
products <- unexplained * resid(plain)
show("Hausman under hc3", sum(products)^2 / sum((products / (1 - hatvalues(plain)))^2))

# A mixed logit, whose covariance includes the scale of its effect.
suppressMessages(library(lme4))
control <- glmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10), tolPwrss = 1e-13)
mixed <- glmer(exports ~ I(age / 10) + sector + (1 | firm), d, binomial, control, nAGQ = 25)
estimate <- c(getME(mixed, "theta"), fixef(mixed))
V <- 2 * solve(numDeriv::hessian(update(mixed, devFunOnly = TRUE), estimate, method.args = list(d = 0.01)))
for (spread in 1:0) {
  effects <- function(b) {
    over <- function(f, sector) {
      index <- b[2] + b[3] * d$age / 10 + b[4] * (sector == "metals") + b[5] * (sector == "textiles")
      at <- function(z) colMeans(f(outer(index, spread * b[1] * z, "+"))) * dnorm(z)
      integrate(at, -9, 9, rel.tol = 1e-11)$value
    }
    c(over(dlogis, d$sector) * b[3] / 10, sapply(c("metals", "textiles"), over, f = plogis) - over(plogis, "food"))
  }
  G <- numDeriv::jacobian(effects, estimate)
  show(if (spread) "mixed, averaged" else "mixed, at zero", c(effects(estimate), sqrt(diag(G %*% V %*% t(G)))))
}
