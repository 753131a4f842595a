# Process variance, by moments and by likelihood.
library(RMark)
set.seed(1)

for (case in 1:8) {
  n <- c(6, 12)[case %% 2 + 1]
  rain <- round(rnorm(n), 2)
  se <- runif(n, 0.02, 0.06)
  vcv <- signif(outer(se, se) * (-0.3)^abs(outer(1:n, 1:n, "-")), 5)
  spread <- c(0.1, 0.05, 0.1, 0.005)[(case - 1) %/% 2 + 1]
  theta <- round(0.6 + 0.03 * rain + rnorm(n, 0, spread) + c(rnorm(n) %*% chol(vcv)), 4)
  design <- if (case %% 3) matrix(1, n, 1) else model.matrix(~rain)
  if (case == 5) design[1, ] <- 0
  try(var.components(theta, design, vcv))
  try(var.components(theta, design, vcv, alpha = 0.2, upper = 1))
  var.components.reml(theta, design, vcv)
  var.components.reml(theta, design, vcv, REML = FALSE)
}
var.components.reml(theta, design)

year <- factor(rep(1:6, 2))
for (shared in c(0.15, 0.08)) {
  values <- round(0.6 + rnorm(6, 0, shared)[year] + rnorm(12, 0, 0.08), 4)
  var.components.reml(values, matrix(1, 12, 1), diag(0.001, 12), model.matrix(~ -1 + year))
}
try(var.components.reml(values, matrix(1, 12, 1), rdesign = model.matrix(~year)))
try(var.components(values[1:2], diag(2), diag(2)))
