# Usage, from the project's root: Rscript tests/reference/regressions.R
# Prints the expected values that the specs of estimators, predictions, intervals and the bootstrap credit to R's
# functions. It needs the packages sandwich, MASS, nnet and boot, and build/mayer for the resamples' rows.
library(sandwich)
library(MASS)
show <- function(label, values) cat(label, sprintf("%.11g", values), "\n")
report <- function(label, fit, which, V = vcov(fit)) show(label, c(coef(fit)[which], sqrt(diag(V))[which]))
read <- function(name) read.csv(sprintf("examples/data/%s.csv", name))
pay <- read("wages")
stack <- read("stackloss")
visits <- read("recreation")

categories <- lm(log(wage) ~ education + occupation + gender, pay)
report("lm", categories, c("(Intercept)", "occupationsales", "gendermale"))
show("  likelihood, AIC and BIC", c(logLik(categories), AIC(categories), BIC(categories)))
report("  HC1", categories, "education", vcovHC(categories, "HC1"))

jobs <- nnet::multinom(job ~ education, read("jobs"), reltol = 1e-16, maxit = 1000, trace = FALSE)
show("multinom", c(t(coef(jobs)), sqrt(diag(vcov(jobs))), logLik(jobs)))

trips <- glm(trips ~ quality + income, poisson, visits, epsilon = 1e-14)
weighted <- update(trips, weights = 1 + (ski == "yes"))
report("weighted Poisson", weighted, c(1, 3))
show("  likelihood", logLik(weighted))
skewed <- glm(wage ~ education + experience, inverse.gaussian("log"), pay, epsilon = 1e-16, maxit = 100)
report("inverse Gaussian", skewed, c(1, 3), sandwich(skewed))

robust <- function(psi) rlm(loss ~ air + water + acid, stack, psi = psi, acc = 1e-14, maxit = 1000)
biweight <- robust(psi.bisquare)
show("biweight", c(coef(biweight)[c(1, 3)], biweight$s, biweight$w[4]))
show("Hampel", coef(robust(psi.hampel))[c(1, 3)])

loss <- lm(loss ~ air + water + acid, stack)
new <- data.frame(air = 60, water = 20, acid = 85)
band <- predict(loss, new, interval = "confidence", se.fit = TRUE)
show("prediction", c(band$fit[1:2], band$se.fit, predict(loss, new, interval = "prediction", level = 0.9)[3]))
for (w in c(1 / 60, 0.5)) {
  show("  weighted", predict(update(loss, weights = 1 / air), new, interval = "prediction", weights = w)[2])
}
count <- predict(trips, data.frame(quality = 3, income = 4), type = "response", se.fit = TRUE)
show("  of a count", c(count$fit, count$se.fit, mean(residuals(trips, "pearson")^2)))
show("interval", confint(loss, "air", level = 0.9))

# With K fixed, Vm is linear.
treated <- read("treated")
kinetics <- function(rows) {
  d <- treated[rows, ]
  linear <- function(K) lm.fit(cbind(d$conc / (K + d$conc)), d$rate)
  K <- uniroot(function(K) sum(linear(K)$residuals * d$conc / (K + d$conc)^2), c(0.01, 0.3), tol = 1e-15)$root
  c(unname(linear(K)$coefficients), K)
}
draw <- "for k = 1, 250 do print(table.concat(mayer.random(7, k):sample(12, 12, true), ' ')) end"
resamples <- as.matrix(read.table(text = system2("build/mayer", c("-e", shQuote(draw)), stdout = TRUE)))
estimate <- kinetics(1:12)
again <- t(apply(resamples, 1, kinetics))
show("bootstrap", c(sd(again[, 1]), mean(again[, 2]) - estimate[2], cov(again)[1, 2]))
left_out <- t(sapply(1:12, function(i) kinetics(-i)))
for (j in 1:2) {
  ends <- boot::boot.ci(list(R = 250, call = quote(boot()), sim = "ordinary"), 0.9, c("norm", "basic", "perc", "bca"),
                        t0 = estimate[j], t = again[, j], L = 11 * (mean(left_out[, j]) - left_out[, j]))
  show("  normal, basic, percentile and BCa", c(ends$normal[2:3], ends$basic[4:5], ends$percent[4:5], ends$bca[4:5]))
}
