# Usage, from the project's root: Rscript tests/reference/searches.R > tests/support/reference_searches.lua
# The expected values of the specs of far origins and of quantile regression. It needs the package quantreg.
suppressMessages(library(quantreg))
data <- function(name) read.csv(file.path("examples/data", paste0(name, ".csv")))
put <- function(name, values) cat(sprintf("  %s = { %s },\n", name, paste(sprintf("%.12g", values), collapse = ", ")))
exact <- list(epsilon = 1e-14, maxit = 100)
cat("-- Computed in R, by tests/reference/searches.R.\nreturn {\n")

# Each x is shifted, which leaves the highest coefficient and its standard error as they are.
t <- 0:7
y <- c(100, 112, 119, 135, 147, 166, 179, 203)
growth <- glm(y ~ t, gaussian("log"), control = exact)
put("growth", c(coef(summary(growth))[2, 1:2], deviance(growth)))
t <- 60 * (0:13)
y <- c(0, 0, 0, 1, 0, 0, 1, 0, 1, 1, 0, 1, 1, 1)
put("logit", coef(summary(glm(y ~ t, binomial, control = exact)))[2, 1:2])
t <- -6:7
y <- c(3, 5, 4, 8, 9, 14, 13, 17, 22, 19, 24, 21, 23, 18)
put("quadratic", coef(summary(glm(y ~ t + I(t^2), poisson, control = exact)))[3, 1:2])

stack <- data("stackloss")
for (tau in c(0.5, 0.85)) for (weighted in c(FALSE, TRUE)) {
  fit <- rq(loss ~ air + water + acid, tau, stack, weights = if (weighted) water / 20)
  name <- paste0("stack_", 100 * tau, if (weighted) "_weighted")
  put(name, coef(fit))
  put(paste0(name, "_se"), coef(summary(fit, se = "ker"))[, 2])
}

# Given the half-life the curve is linear, so the simplex method gives the exact profile.
diet <- data("wtloss")
profile <- function(half) rq(weight ~ I(2^(-days / half)), 0.9, diet)$rho / nrow(diet)
best <- optimize(function(shift) profile(144.4 + shift), c(-10, 10), tol = 1e-13)
put("decile", c(144.4 + best$minimum, best$objective, profile(150)))
cat("}\n")
