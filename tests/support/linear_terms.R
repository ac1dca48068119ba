# Prints the cases of tests/spec/model/linear_spec.lua: Rscript tests/support/linear_terms.R, from the project's root.
wages <- transform(read.csv("examples/data/wages.csv"), k = education %/% 6)
new <- data.frame(education = 13, experience = 7.5, gender = "male", occupation = "sales", k = 2)
for (terms in list(
  c("education", "gender", "education:gender", "experience^2"),
  c("factor(k)", "log(1 + experience):gender"),
  c("gender:occupation", "education * log(education)"),
  c("gender", "occupation", "occupation:gender", "education:experience"),
  c("factor(experience > 20)", "education * (gender == 'male')"))) {
  fit <- lm(reformulate(ifelse(grepl("[*^]", terms), sprintf("I(%s)", terms), terms), "wage"), wages)
  cat(sprintf('    { { "%s" },\n      %d, %.9f, %.9f },\n', paste(terms, collapse = '", "'), fit$rank, deviance(fit),
    suppressWarnings(predict(fit, new))))
}
