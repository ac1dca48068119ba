# Usage, from the project's root: Rscript tests/reference/levels.R > tests/support/reference_levels.lua
# The expected values of the spec of a parameter for each level: estimates and standard errors, in pairs.
put <- function(name, values) cat(sprintf("  %s = { %s },\n", name, paste(sprintf("%.10g", t(values)), collapse = ", ")))
cat("-- Computed in R, by tests/reference/levels.R.\nreturn {\n")

enzyme <- read.csv("examples/data/puromycin.csv", stringsAsFactors = TRUE)
fit <- nls(rate ~ Vm[state] * conc / (K[state] + conc), enzyme, list(Vm = c(200, 160), K = c(0.1, 0.1)),
  nls.control(tol = 1e-7, nDcentral = TRUE))
put("enzyme", coef(summary(fit))[c("Vm1", "K2"), 1:2])

# Sixty levels, from arithmetic that the spec repeats.
i <- 1:900
d <- data.frame(id = factor(i %% 60 + 1), year = factor(i %% 7), x = sin(i), noise = cos(i * i))
effect <- sin(i %% 60) / 2
d$count <- floor(exp(1.5 + effect + 0.4 * d$x + d$noise / 2))
d$y <- exp(effect) * (d$x + 2) / (d$x + 2 + exp(effect^2)) + d$noise / 50
exact <- list(epsilon = 1e-13, maxit = 100)
counts <- glm(count ~ 0 + id + year + x, poisson, d, control = exact)
put("counts", coef(summary(counts))[c("x", "id7", "year3"), 1:2])
put("counts_loglik", logLik(counts))
put("counts_lr", deviance(update(counts, . ~ . - x)) - deviance(counts))
put("counts_mean", unlist(predict(counts, d[5, ], "response", se.fit = TRUE)[1:2]))
scores <- rowsum(model.matrix(counts) * residuals(counts, "response"), i %% 11)
put("counts_clustered", sqrt(diag(vcov(counts) %*% crossprod(scores) %*% vcov(counts))[c("x", "id7")] * 11 / 10))
curves <- nls(y ~ Vm[id] * (x + 2) / (K[id] + x + 2), d, list(Vm = rep(1, 60), K = rep(1, 60)),
  nls.control(tol = 1e-7, nDcentral = TRUE))
put("curves", coef(summary(curves))[c("Vm7", "K60"), 1:2])
cat("}\n")
