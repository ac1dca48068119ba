# Estimation and testing from the definitions in docs/estimators.md and docs/inference.md, in base R.
# A criterion is a function of the named parameters. It gives the objective `s`, its gradient `g`, the curvature `J`,
# the covariance `I` of the scores, and the number of rows `n`.

mean_outer <- function(a, b = a) crossprod(a, b) / NROW(a)
inverse <- function(a) {
  scale <- tcrossprod(1 / sqrt(abs(diag(a))))
  solve(a * scale) * scale
}

# An expression's value in each row, with its symbolic derivatives.
rows_of <- function(expression, data, names, hessian = FALSE) {
  code <- deriv(expression, names, hessian = hessian)
  function(at) {
    value <- eval(code, c(as.list(at), data))
    list(value = c(value), gradient = attr(value, "gradient"), hessian = attr(value, "hessian"))
  }
}

# The values h and the Jacobian H of equations such as "a = 2 * b".
restrictions <- function(equations, at) {
  each <- lapply(equations, function(text) rows_of(str2lang(sub("=(.*)", "- (\\1)", text)), NULL, names(at))(at))
  list(h = sapply(each, `[[`, "value"), H = do.call(rbind, lapply(each, `[[`, "gradient")))
}

# The inverse of J within the restrictions, and the scoring step towards them.
scoring <- function(point, equations, at) {
  bread <- inverse(point$J)
  if (!length(equations)) return(list(bread = bread, step = -c(bread %*% point$g)))
  r <- restrictions(equations, at)
  gain <- bread %*% t(r$H) %*% inverse(r$H %*% bread %*% t(r$H))
  bread <- bread - gain %*% r$H %*% bread
  list(bread = bread, step = -c(bread %*% point$g + gain %*% r$h))
}

fit_at <- function(criterion, at, equations = NULL) {
  point <- criterion(at)
  bread <- scoring(point, equations, at)$bread
  c(point, list(criterion = criterion, coef = at, equations = equations, bread = bread, V = bread %*% point$I %*% bread))
}

# Half steps of scoring, which settle where whole ones may circle. With `far`, nlminb goes first.
estimate <- function(criterion, start, equations = NULL, far = is.null(equations)) {
  at <- start
  if (far) {
    objective <- function(x) tryCatch(criterion(x)$s, warning = function(w) Inf, error = function(e) Inf)
    at <- nlminb(at, objective, function(x) c(criterion(x)$g), function(x) criterion(x)$J)$par
  }
  for (i in 1:2000) {
    point <- criterion(at)
    step <- scoring(point, equations, at)$step
    at <- at + step / 2
    if (all(abs(step) < 1e-10 * (abs(at) + 1 / sqrt(abs(diag(point$J)))))) return(fit_at(criterion, at, equations))
  }
  stop("no convergence")
}

# The upper tail of sum(w * chisq(1, ncp)), by conditioning on the first of one or two terms.
weighted_tail <- function(x, w, ncp = 0 * w) {
  if (length(w) == 1) return(pchisq(x / w, 1, ncp, lower.tail = FALSE))
  edge <- sqrt(x / w[1])
  inner <- function(z) dnorm(z, sqrt(ncp[1])) * weighted_tail(x - w[1] * z^2, w[2], ncp[2])
  weighted_tail(x, w[1], ncp[1]) + integrate(inner, -edge, edge, rel.tol = 1e-11)$value
}

chi_square <- function(statistic, df) list(statistic = c(statistic), df = df, p = pchisq(c(statistic), df, lower.tail = FALSE))

wald <- function(fit, equations) {
  r <- restrictions(equations, fit$coef)
  chi_square(fit$n * r$h %*% inverse(r$H %*% fit$V %*% t(r$H)) %*% r$h, length(equations))
}

estimates <- function(fit) Map(c, fit$coef, sqrt(pmax(diag(fit$V), 0) / fit$n))

three_tests <- function(fit, equations) {
  restricted <- estimate(fit$criterion, fit$coef, c(fit$equations, equations))
  under <- fit_at(fit$criterion, restricted$coef, fit$equations)
  H <- restrictions(equations, under$coef)$H
  pull <- H %*% under$bread %*% under$g
  score <- chi_square(fit$n * t(pull) %*% inverse(H %*% under$V %*% t(H)) %*% pull, length(equations))
  H <- restrictions(equations, fit$coef)$H
  weights <- Re(eigen(solve(H %*% fit$bread %*% t(H), H %*% fit$V %*% t(H)))$values)
  lr <- 2 * fit$n * (restricted$s - fit$s)
  list(wald = wald(fit, equations), score = score, restricted = estimates(restricted),
       lr = list(statistic = lr, df = length(equations), weights = weights, p = weighted_tail(lr, weights)))
}

# Least mean distance, with the mean Hessian as J.
mean_distance <- function(expression, data, names, vcov = "sandwich") {
  rows <- rows_of(expression, data, names, hessian = TRUE)
  function(at) {
    r <- rows(at)
    hessian <- colMeans(r$hessian)
    outer <- mean_outer(r$gradient)
    list(s = mean(r$value), g = colMeans(r$gradient), n = nrow(data), scores = r$gradient,
         J = if (vcov == "opg") outer else hessian, I = if (vcov == "model") hessian else outer)
  }
}

# The errors e of a system, one column for each equation, and their derivatives.
system_of <- function(expressions, data, names) {
  each <- lapply(expressions, rows_of, data, names)
  function(at) {
    r <- lapply(each, function(rows) rows(at))
    list(e = sapply(r, `[[`, "value"), slopes = lapply(r, `[[`, "gradient"))
  }
}

# The mean of e' Sigma^-1 e / 2, which is least squares for one equation.
generalised_squares <- function(system, Sigma) function(at) {
  r <- system(at)
  n <- nrow(r$e)
  whiten <- kronecker(chol(solve(Sigma)), diag(n))
  e <- whiten %*% c(r$e)
  slopes <- whiten %*% do.call(rbind, r$slopes)
  list(s = sum(e^2) / (2 * n), g = crossprod(slopes, e) / n, J = crossprod(slopes) / n, I = crossprod(slopes) / n, n = n)
}

# The moments e (x) z in each row, and the Jacobian D of their mean.
moments_of <- function(system, Z) function(at) {
  r <- system(at)
  list(rows = do.call(cbind, lapply(seq_len(ncol(r$e)), function(j) r$e[, j] * Z)), e = r$e,
       D = do.call(rbind, lapply(r$slopes, function(slopes) mean_outer(Z, slopes))))
}

# m' W m / 2. `covariance` gives S from the moments at a point; by default S is the inverse of W.
moment_distance <- function(moments, W, covariance = function(r) inverse(W)) function(at) {
  r <- moments(at)
  m <- colMeans(r$rows)
  WD <- W %*% r$D
  list(s = c(m %*% W %*% m) / 2, g = crossprod(WD, m), J = crossprod(r$D, WD), I = t(WD) %*% covariance(r) %*% WD,
       n = nrow(r$rows), moments = length(m))
}

bartlett <- function(lags) function(r) {
  n <- nrow(r$rows)
  S <- mean_outer(r$rows)
  for (lag in seq_len(lags)) {
    cross <- crossprod(r$rows[-(1:lag), ], r$rows[1:(n - lag), ]) / n
    S <- S + (1 - lag / (lags + 1)) * (cross + t(cross))
  }
  S
}
