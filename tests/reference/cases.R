# Usage, from the project's root: Rscript tests/reference/cases.R | lua5.4 tests/reference/compare.lua
# Makes the expected values whose source is "the definitions, computed in R". Each line has a case, a path and a value.
source("tests/reference/theory.R")

table_of <- function(name) read.csv(file.path("examples/data", paste0(name, ".csv")))
lagged <- function(x, by) c(rep(NA, by), head(x, -by))
zeros <- function(names) setNames(numeric(length(names)), names)

emit <- function(case, value, path = NULL) {
  if (!is.list(value) && length(value) == 1 && !identical(tail(path, 1), "weights")) {
    cat(sprintf("%s\t%s\t%.10g\n", case, paste(path, collapse = "."), value))
    return(invisible())
  }
  keys <- if (is.list(value) && !is.null(names(value))) names(value) else seq_along(value)
  keys <- sub("^s(\\d)(\\d)$", "Sigma[\\1,\\2]", keys)
  for (i in seq_along(value)) emit(case, value[[i]], c(path, keys[i]))
}

report <- function(case, fit, test = NULL, ...) {
  emit(case, list(estimates = estimates(fit), fields = list(n = fit$n, ...), tests = list(test)))
  if (is.null(fit$moments)) return(invisible())
  overid <- list(statistic = 2 * fit$n * fit$s, df = fit$moments - length(fit$coef))
  emit(case, overid, "overid")
  emit(case, unname(overid), "overid")
}

# Huber's proposal 2, by iterated reweighting
assay <- table_of("dnase_outlier")
huber <- function(case, psi, psi_slope, hypothesis) {
  at <- c(mid = 1.4, top = 2.3, width = 1)
  errors <- rows_of(quote(density - top / (1 + exp((mid - log(conc)) / width))), assay, names(at))
  beta <- 2 * integrate(function(u) psi(u)^2 * dnorm(u), 0, Inf, rel.tol = 1e-12)$value
  sigma <- 0.02
  for (i in 1:2000) {
    r <- errors(at)
    u <- r$value / sigma
    at <- at - lm.wfit(r$gradient, r$value, psi(u) / u)$coefficients
    sigma <- sigma * sqrt(mean(psi(u)^2) / beta)
  }
  V <- diag(sigma^2 * mean((psi(u)^2 - beta)^2) / (4 * mean(u * psi(u) * psi_slope(u))^2), 4)
  V[1:3, 1:3] <- sigma^2 * mean(psi(u)^2) / mean(psi_slope(u))^2 * solve(mean_outer(r$gradient))
  fit <- list(coef = c(at, sigma = sigma), V = V, n = nrow(assay))
  report(case, fit, list(wald = wald(fit, hypothesis)), sigma = sigma)
}
huber("assay, proposal 2", function(u) pmax(-1.345, pmin(u, 1.345)), function(u) abs(u) < 1.345, "width = 1")
huber("assay, tanh", function(u) tanh(u / 2) / 2, function(u) 1 / (2 * cosh(u / 2))^2, "sigma = 0.02")

# Objectives and likelihoods
minimise <- function(expression, data, start, vcov = "sandwich") {
  estimate(mean_distance(expression, data, names(start), vcov), start)
}
fit <- minimise(quote(log(cosh((loss - a - b * air - c * water) / 3))), table_of("stackloss"), c(a = -40, b = 0.7, c = 1))
report("stack loss, log-cosh", fit, three_tests(fit, "b = c"))

affairs <- transform(table_of("affairs"), none = affairs == 0)
index <- quote(b0 + b1 * age + b2 * yearsmarried + b3 * religiousness + b4 * rating)
tobit <- bquote((1 - none) * (log(s) + log(2 * pi) / 2 + ((affairs - .(index)) / s)^2 / 2) - none * log(pnorm(-.(index) / s)))
start <- c(zeros(paste0("b", 0:4)), s = 5)
fit <- fit_at(mean_distance(tobit, affairs, names(start), "opg"), minimise(tobit, affairs, start)$coef)
report("tobit, outer product", fit, loglik = -fit$n * fit$s)

# Systems
least_squares <- function(expressions, data, start) {
  system <- system_of(expressions, data, names(start))
  fit <- estimate(generalised_squares(system, diag(length(expressions))), start)
  c(fit, list(e = system(fit$coef)$e))
}
sur <- function(expressions, data, start, Sigma) {
  estimate(generalised_squares(system_of(expressions, data, names(start)), Sigma), start)
}
three_stage <- function(expressions, data, start, Z) {
  moments <- moments_of(system_of(expressions, data, names(start)), cbind(1, Z))
  weighted <- function(Sigma) moment_distance(moments, inverse(kronecker(Sigma, mean_outer(cbind(1, Z)))))
  first <- estimate(weighted(diag(length(expressions))), start)$coef
  estimate(weighted(mean_outer(moments(first)$e)), first)
}
bivariate_normal <- function(e) bquote(log(2 * pi) + log(s11 * s22 - s12^2) / 2 +
  (s22 * .(e[[1]])^2 - 2 * s12 * .(e[[1]]) * .(e[[2]]) + s11 * .(e[[2]])^2) / (2 * (s11 * s22 - s12^2)))
triangle <- function(Sigma) c(s11 = Sigma[1, 1], s12 = Sigma[1, 2], s22 = Sigma[2, 2])

pine <- table_of("ppine")
height <- quote(h0 + h1 * log(tht) + h2 * tht^2 + h3 * elev + h4 * cr)
growth <- list(bquote(hg - exp(.(height))), quote(dg - exp(d0 + d1 * log(dbh) + d2 * hg + d3 * cr + d4 * ba)))
start <- c(d0 = -0.5, d1 = 0.009, d2 = 0.25, d3 = 0.005, d4 = -0.02, h0 = -0.5, h1 = 0.5, h2 = -0.001, h3 = 1e-4, h4 = 0.08)
fit <- sur(growth, pine, start, mean_outer(least_squares(growth, pine, start)$e))
report("pine growth", fit, three_tests(fit, "h4 = d3"))
fit <- three_stage(growth, pine, start, with(pine, cbind(tht, dbh, elev, cr, ba, log(tht), log(dbh))))
report("pine growth, instrumented", fit, three_tests(fit, "h1 * d1 = 0.1"))
growth[[1]] <- bquote(log(hg) - .(height))
first <- least_squares(growth, pine, start)
# The system is triangular, and its Jacobian's determinant is 1 / hg.
fit <- minimise(bquote(.(bivariate_normal(growth)) + log(hg)), pine, c(first$coef, triangle(mean_outer(first$e))), "model")
report("pine growth, full information", fit, loglik = -fit$n * fit$s)

demand <- table_of("translog")
shares <- expression(y1 - (t1 + t2 * l1 + t3 * l2 + (t6 - t2 - t3) * l3) / (-1 + t6 * l1 + t7 * l2 + t8 * l3),
                     y2 - (t4 + t3 * l1 + t5 * l2 + (t7 - t3 - t5) * l3) / (-1 + t6 * l1 + t7 * l2 + t8 * l3))
start <- replace(zeros(paste0("t", 1:8)), c("t1", "t4"), -0.3)
alone <- sapply(shares, function(share) least_squares(list(share), demand, start[names(start) %in% all.vars(share)])$e)
fit <- sur(shares, demand, start, mean_outer(alone))
report("translog demand", fit, three_tests(fit, "t6 + t7 + t8 = 0"))

# Maximum likelihood with the expected information, which is block diagonal
start <- c(fit$coef, triangle(mean_outer(alone)))
normal_system <- function(vcov) {
  theta <- 1:8
  system <- system_of(shares, demand, names(start)[theta])
  likelihood <- mean_distance(bivariate_normal(shares), demand, names(start))
  duplication <- cbind(c(1, 0, 0, 0), c(0, 1, 1, 0), c(0, 0, 0, 1))
  function(at) {
    point <- likelihood(at)
    r <- system(at)
    precision <- solve(matrix(duplication %*% at[-theta], 2))
    information <- t(duplication) %*% kronecker(precision, precision) %*% duplication / 2
    point$J[] <- 0
    point$J[theta, theta] <- generalised_squares(system, solve(precision))(at)$J
    point$J[-theta, -theta] <- information
    if (vcov != "sandwich") point$I <- point$J
    if (vcov == "iid") {
      u <- scale(cbind(r$e[, 1]^2, r$e[, 1] * r$e[, 2], r$e[, 2]^2), scale = FALSE)
      point$I[theta, -theta] <- -sapply(r$slopes, colMeans) %*% precision %*% mean_outer(r$e, u) %*% information
      point$I[-theta, theta] <- t(point$I[theta, -theta])
      point$I[-theta, -theta] <- information %*% mean_outer(u) %*% information
    }
    point
  }
}
fit <- estimate(normal_system("model"), start, far = FALSE)
loglik <- -fit$n * fit$s
report("translog demand, ML", fit, three_tests(fit, "s11 = s22"), loglik = loglik)
fit <- fit_at(normal_system("iid"), fit$coef)
report("translog demand, ML, non-normal", fit, three_tests(fit, c("s11 = s22", "t3 = 0.05")), loglik = loglik)
report("translog demand, ML, sandwich", fit_at(normal_system("sandwich"), fit$coef), loglik = loglik)

# Instruments and moments
klein <- na.omit(table_of("klein"))
fit <- three_stage(expression(C - (a0 + a1 * (C + I + G - T - Wp) + a2 * P1 + a3 * (Wp + Wg)),
                              I - (b0 + b1 * (C + I + G - T - Wp) + b2 * P1 + b3 * K1),
                              Wp - (c0 + c1 * (C + I + G) + c2 * X1 + c3 * A)),
                   klein, zeros(paste0(rep(c("a", "b", "c"), each = 4), 0:3)),
                   as.matrix(klein[c("G", "T", "Wg", "A", "P1", "K1", "X1")]))
maintained <- estimate(fit$criterion, fit$coef, "a1 = a2")
report("Klein's model I, maintained hypothesis", fit, three_tests(maintained, c("b1 = 0", "c1 * c2 = 0.07")))

macro <- na.omit(transform(table_of("macro"), z1 = lagged(consumption, 1), z2 = lagged(dpi, 1), z3 = lagged(dpi, 2)))
fit <- three_stage(expression(consumption - a - b * dpi^g), macro, c(a = 500, b = 0.1, g = 1.25),
                   as.matrix(macro[c("z1", "z2", "z3")]))
report("consumption function, instrumented", fit, three_tests(fit, "g = 1.3"))

diet <- table_of("wtloss")
hartley_booker <- function(groups) {
  start <- c(b0 = 90, b1 = 95, half = 120)
  Z <- model.matrix(~ factor(groups) - 1)
  moments <- moments_of(system_of(expression(weight - b0 - b1 * 2^(-days / half)), diet, names(start)), Z)
  fit <- estimate(moment_distance(moments, diag(ncol(Z))), start)
  S <- mean(moments(fit$coef)$e^2) * mean_outer(Z)
  fit_at(moment_distance(moments, diag(ncol(Z)), function(r) S), fit$coef)
}
fit <- hartley_booker(diet$third)
report("weight loss, three groups", fit)
fit <- hartley_booker(diet$sixth)
report("weight loss, six groups", fit, three_tests(fit, c("half = 140", "b0 = 82")))

two_steps <- function(moments, start, W, covariance) {
  first <- estimate(moment_distance(moments, W), start)$coef
  estimate(moment_distance(moments, inverse(covariance(moments(first))), covariance), first)
}
hall <- table_of("hall")
Z <- with(hall, cbind(1, lagged(consrat, 1), lagged(consrat, 2), lagged(ewr, 1), lagged(ewr, 2)))[-(1:2), ]
start <- c(alpha = 0.5, delta = 0.5)
euler <- moments_of(system_of(expression(delta * ewr * consrat^(alpha - 1) - 1), hall[-(1:2), ], names(start)), Z)
fit <- two_steps(euler, start, inverse(mean_outer(Z)), bartlett(0))
report("Euler equation, two steps", fit, three_tests(fit, "alpha = 1"))
report("Euler equation, HAC", two_steps(euler, start, inverse(mean_outer(Z)), bartlett(6)))

wages <- table_of("wages")
conditions <- expression(wage - k / r, wage^2 - k * (k + 1) / r^2, 1 / wage - r / (k - 1))
gamma <- moments_of(system_of(conditions, wages, c("k", "r")), matrix(1, nrow(wages)))
fit <- two_steps(gamma, c(k = 3, r = 0.3), diag(3), bartlett(0))
report("gamma moments", fit)
updated <- function(at) moment_distance(gamma, inverse(mean_outer(gamma(at)$rows)))
continuous <- function(at) {
  point <- updated(at)(at)
  r <- gamma(at)
  # The gradient allows for the weight's own change: a row counts for less by its share of the distance.
  multiplier <- solve(mean_outer(r$rows), colMeans(r$rows))
  point$g <- point$g * (1 - mean(r$rows %*% multiplier)) # since each row has the same derivatives
  point
}
report("gamma moments, continuously updated", estimate(continuous, fit$coef))

# Pseudo-likelihoods. The second step of qgpml has the scores of weighted least squares, with this variance.
second_step <- function(mean_rows, y, first, variance) {
  estimate(function(at) {
    m <- mean_rows(at)
    J <- mean_outer(m$gradient / variance(m$value), m$gradient)
    list(g = colMeans(m$gradient * (m$value - y) / variance(m$value)), J = J, I = J, n = length(y))
  }, first$coef, far = FALSE)
}
trips <- transform(table_of("recreation"), skis = ski == "yes")
curve <- quote(exp(b0 + b1 * quality + b2 * skis))
first <- least_squares(list(bquote(trips - .(curve))), trips, zeros(c("b0", "b1", "b2")))
m <- trips$trips - c(first$e)
eta <- sum((first$e^2 - m) * m^2) / sum(m^4)
fit <- second_step(rows_of(curve, trips, names(first$coef)), trips$trips, first, function(mean) mean + eta * mean^2)
report("boat trips, two steps", fit, eta = eta)

curve <- quote(exp(b0 + b1 * education + b2 * experience + b3 * experience^2))
first <- least_squares(list(bquote(wage - .(curve))), wages, c(b0 = 1, b1 = 0.05, b2 = 0.01, b3 = 0))
wages$m <- m <- wages$wage - c(first$e)
eta <- mean(first$e^2 / m^2)
fit <- least_squares(list(bquote((wage - .(curve)) / (.(sqrt(eta)) * m))), wages, first$coef)
report("wages, two steps, normal", fit, three_tests(fit, "b1 = 0.1"), eta = eta)
eta <- mean(first$e^2 / m^1.5)
fit <- second_step(rows_of(curve, wages, names(first$coef)), wages$wage, first, function(mean) eta * m^1.5 * (mean / m)^2)
report("wages, two steps, gamma", fit, eta = eta)

variance <- bquote(exp(v0) * .(curve)^v1)
fit <- minimise(bquote((log(.(variance)) + (wage - .(curve))^2 / .(variance)) / 2), wages, c(first$coef, v0 = -1, v1 = 2))
report("wages, mean and variance", fit, three_tests(fit, "v1 = 2"))

# The figures of tests/spec/simulation/power_spec.lua
power <- function(ncp) pchisq(qchisq(0.95, 1), 1, ncp, lower.tail = FALSE)
treated <- table_of("treated")
enzyme <- expression(rate - Vm * conc / (K + conc))
variance <- sum(least_squares(enzyme, treated, c(K = 0.1, Vm = 200))$e^2) / (nrow(treated) - 2)
truth <- fit_at(generalised_squares(system_of(enzyme, treated, c("K", "Vm")), variance), c(K = 0.08, Vm = 210))
ncp <- wald(truth, "K = 0.06")$statistic / truth$n
emit("power", list(ncp = 24 * ncp, power = power(24 * ncp), n = which(power(1:100 * ncp) >= 0.9)[1]), "puromycin")

index <- quote(a + b * quality + c * income)
poisson <- bquote(exp(.(index)) - trips * .(index))
fitted <- minimise(poisson, trips, zeros(c("a", "b", "c")))$coef
at <- replace(fitted, "c", -0.05)
m <- exp(sapply(list(fitted, at), function(coef) eval(index, c(as.list(coef), trips))))
trips$trips <- m[, 2] + (trips$trips - m[, 1]) * sqrt(m[, 2] / m[, 1])
truth <- replace(fit_at(mean_distance(poisson, trips, names(at)), at), "n", 2000)
emit("power", power(wald(truth, "c = 0")$statistic), "poisson")
r <- restrictions(c("b = 0.5", "c = 0"), at)
root <- t(chol(r$H %*% truth$V %*% t(r$H)))
axes <- eigen(t(root) %*% solve(r$H %*% truth$bread %*% t(r$H), root), symmetric = TRUE)
ncp <- truth$n * c(t(axes$vectors) %*% solve(root, r$h))^2
critical <- uniroot(function(x) weighted_tail(x, axes$values) - 0.05, c(1, 1000), tol = 1e-11)$root
emit("power", list(weight = axes$values[1], ncp = sum(ncp), power = weighted_tail(critical, axes$values, ncp)), "lr")
