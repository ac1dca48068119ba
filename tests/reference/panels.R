# Usage, from the project's root: Rscript tests/reference/panels.R
# Prints the expected values of the specs in tests/spec/panels. It needs the packages survival, sandwich and lmtest.
library(survival)
library(sandwich)
show <- function(label, values) cat(label, sprintf("%.9g", values), "\n")
table <- function(name) read.csv(sprintf("examples/data/%s.csv", name))

huron <- table("series/huron")
tight <- list(reltol = 1e-15, maxit = 1000, ndeps = rep(1e-6, 4))
arma <- arima(huron$level, c(1, 0, 2), method = "CSS", optim.control = tight)
show("ARMA(1, 2): ar, ma, ma, mean", coef(arma))
ahead <- predict(arma, 5)
show("its forecasts", ahead$pred)
show("their errors over that of the first", ahead$se / ahead$se[1])

flow <- replace(as.numeric(table("series/nile")$flow), c(21:30, 61:70), NA)
level <- function(v) list(T = matrix(1), Z = 1, h = v[1], V = matrix(v[2]), a = 0, P = matrix(0), Pn = matrix(1e7))
loglik <- function(v) {
  parts <- KalmanLike(flow, level(v), nit = 0L)
  -sum(!is.na(flow)) / 2 * (log(2 * pi) + 2 * parts$Lik - log(parts$s2) + parts$s2)
}
best <- optim(log(c(17000, 500)), function(u) -loglik(exp(u)), method = "BFGS", control = list(reltol = 1e-16))
show("local level with gaps: noise, drift, loglik", c(exp(best$par), -best$value))
filtered <- attr(KalmanRun(flow, level(exp(best$par)), nit = 0L, update = TRUE), "mod")
show("its forecast, and the variances", with(KalmanForecast(3, filtered), c(pred[1], var)))

travel <- table("panels/travel")
logit <- clogit(chosen ~ I(mode == "air") + wait + gcost + strata(person), travel, method = "breslow", eps = 1e-12,
  toler.chol = 1e-13)
show("conditional logit", c(coef(logit), logit$loglik[2]))
show("its standard errors", sqrt(diag(vcov(logit))))
show("by the sandwich", sqrt(colSums(residuals(logit, "dfbeta", collapse = travel$person)^2)))

firms <- transform(table("grunfeld"), year = 1935 + (seq_along(firm) - 1) %% 20)[-c(5, 6, 47, 120), ]
firms$before <- firms$invest[match(paste(firms$firm, firms$year - 2), paste(firms$firm, firms$year))]
lagged <- lm(invest ~ before + value, firms)
show("a lag of two years, with gaps", c(coef(lagged), nobs(lagged)))
show("by units", sqrt(diag(vcovCL(lagged, ~firm, type = "HC0", cadjust = FALSE))))
without <- sapply(unique(firms$firm), function(f) coef(lagged) - coef(update(lagged, subset = firm != f)))
show("the root of the jackknife's squares", sqrt(rowSums(without^2)))
