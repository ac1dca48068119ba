# Usage, from the project's root: Rscript tests/reference/random_effects.R
# Prints the expected values of tests/spec/random/reference_spec.lua. It needs the packages lme4 and nlme.
suppressMessages({ library(nlme); library(lme4) })
show <- function(label, values) cat(label, sprintf("%.9g,", values), "\n")
read <- function(name) read.csv(sprintf("examples/data/%s.csv", name))
tight <- list(rhoend = 1e-12)

sleep <- read("panels/sleep")
control <- lmerControl(optimizer = "bobyqa", optCtrl = tight)
slopes <- lmer(reaction ~ days + (days | subject), sleep, REML = FALSE, control = control)
show("sleep", c(logLik(slopes), fixef(slopes), sigma(slopes), attr(VarCorr(slopes)$subject, "stddev")[1]))
modes <- ranef(slopes, condVar = TRUE)$subject
show("its first unit", c(unlist(modes[1, ]), sqrt(diag(attr(modes, "postVar")[, , 1]))))
show("its predictions", predict(slopes, data.frame(subject = c(309, 1), days = 12), allow.new.levels = TRUE))
show("its last residual", tail(residuals(slopes), 1))
show("its profile of su", confint(slopes, parm = 1, quiet = TRUE))
levels <- lme(reaction ~ days, sleep, ~ 1 | subject, method = "ML", control = lmeControl(tolerance = 1e-12))
show("LR of the slopes", 2 * (logLik(slopes) - logLik(levels)))

herds <- read("panels/cbpp")
control <- glmerControl(optimizer = "bobyqa", optCtrl = tight, tolPwrss = 1e-13)
for (points in c(1, 25)) {
  fit <- glmer(cbind(cases, size - cases) ~ 0 + factor(period) + (1 | herd), herds, binomial, control, nAGQ = points)
  show(paste("herds", points), c(fixef(fit)[c(1, 4)], getME(fit, "theta"), sqrt(vcov(fit)[1, 1]), ranef(fit)$herd[1, 1]))
}

trees <- nlmer(girth ~ SSlogis(age, top, mid, scale) ~ top | tree, read("panels/orange"),
               start = c(top = 192, mid = 728, scale = 348))
show("orange trees", logLik(trees))
