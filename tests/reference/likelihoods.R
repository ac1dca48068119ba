# Usage, from the project's root: Rscript tests/reference/likelihoods.R
# Prints the expected values of tests/spec/distributions/likelihood_spec.lua. It needs the packages survival and MASS.
library(survival)
library(MASS)
show <- function(label, values) cat(label, sprintf("%.9g,", values), "\n")
report <- function(label, fit, name) show(label, c(logLik(fit), coef(fit)[name], sqrt(vcov(fit)[name, name])))
read <- function(name) read.csv(sprintf("examples/data/%s.csv", name))
tight <- survreg.control(rel.tolerance = 1e-13)

veteran <- read("veteran")
for (family in c("weibull", "loglogistic", "lognormal", "exponential")) {
  report(family, survreg(Surv(time, status) ~ karno, veteran, dist = family, control = tight), "karno")
}
report("t", survreg(Surv(log(time), status) ~ karno, veteran, dist = "t", parms = 4, control = tight), "karno")
weibull <- survreg(Surv(time, status) ~ karno, veteran, control = tight)
show("weibull quantiles", predict(weibull, data.frame(karno = 60), type = "quantile", p = c(0.05, 0.95)))

affairs <- read("affairs")
report("tobit", survreg(Surv(affairs, affairs > 0, type = "left") ~ age, affairs, dist = "gaussian", control = tight), "age")
report("logit", glm(affairs > 0 ~ age, binomial, affairs, control = list(epsilon = 1e-14)), "age")
report("ordered", polr(factor(rating) ~ age, affairs, Hess = TRUE, control = list(reltol = 1e-15, ndeps = rep(1e-5, 5))), "age")

recreation <- read("recreation")
counts <- glm(trips ~ income, poisson, recreation, control = list(epsilon = 1e-14))
report("poisson", counts, "income")
show("pearson", residuals(counts, "pearson")[1])
report("binomial", glm(cbind(reached, total - reached) ~ age, binomial, read("menarche"),
                       control = list(epsilon = 1e-14)), "age")
