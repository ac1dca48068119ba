# Usage, from the project's root: Rscript tests/reference/diagnostics.R
# Prints the expected values that tests/spec/diagnostics credits to R's functions. It needs the packages lmtest and AER.
suppressMessages(library(AER))
show <- function(label, values) cat(label, sprintf("%.11g", values), "\n")
test <- function(label, result) show(label, c(result$statistic, result$p.value))
read <- function(name) read.csv(sprintf("examples/data/%s.csv", name))
stack <- read("stackloss")
market <- read("kmenta")
pay <- read("wages")

loss <- lm(loss ~ air + water + acid, stack)
restricted <- lm(loss ~ I(air + water), stack)
wages <- lm(log(wage) ~ education + experience, pay)
trips <- glm(trips ~ quality + income, poisson, read("recreation"), epsilon = 1e-14)
demand <- ivreg(consump ~ price + income | income + farmPrice + trend, data = market)

test("Breusch-Pagan", bptest(loss))
test("  not studentized", bptest(loss, studentize = FALSE))
test("  on air", bptest(loss, ~ air + I(air^2), data = stack))
test("  on the mean", bptest(loss, ~ mean, data = list(mean = fitted(loss))))
test("  on occupation", bptest(wages, ~ occupation, data = pay))

test("Durbin-Watson", dwtest(loss))
test("  two-sided", dwtest(loss, alternative = "two.sided"))
test("  on a trend", dwtest(consump ~ trend, data = market))
test("  of wages", dwtest(wages))
test("  restricted", dwtest(restricted))

weak <- function(fit, ...) summary(fit, diagnostics = TRUE, ...)$diagnostics
show("first stage", weak(demand)[1, 3:4])
show("  under a sandwich", weak(demand, vcov. = sandwich)[1, 3])
klein <- ivreg(C ~ I(C + I + G - T - Wp) + P1 + I(Wp + Wg) | G + T + Wg + A + P1 + K1 + X1, data = read("klein"))
show("  of Klein's consumption", weak(klein)[1:2, 3])

show("leverage", hatvalues(loss)[c(17, 21)])
show("Cook's distance", cooks.distance(loss)[c(1, 21)])
show("changes without row 21", dfbeta(loss)[21, c(1, 3)])
show("weighted", cooks.distance(update(loss, weights = 1 / air))[21])
show("restricted", cooks.distance(restricted)[21])
show("Poisson", c(hatvalues(trips)[659], cooks.distance(trips)[659]))
show("instrumental", hatvalues(demand)[20])
