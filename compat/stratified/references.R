# recapr's and SPAS's results on simulated stratified studies, for tests/fsa/test_stratified.py:
#
#     Rscript compat/stratified/references.R
#
# They are references, not mirrored packages, so their figures are kept beside that test.

library(recapr)
library(SPAS)
set.seed(1)

study <- function(s, t, size) {
  N <- round(size * runif(s, 0.5, 1.5))
  marked <- rbinom(s, N, runif(s, 0.08, 0.35))
  spread <- runif(1, 0.4, 0.8) * max(1, t / s)
  moves <- exp(-(outer(seq(1, t, length.out = s), 1:t, "-") / spread)^2)
  q <- runif(t, 0.1, 0.4)
  catch <- function(animals) {
    t(sapply(1:s, function(i) rbinom(t, rmultinom(1, animals[i], moves[i, ]), q)))
  }
  m <- catch(marked)
  list(marked = marked, caught = colSums(m) + colSums(catch(N - marked)), recaptured = m)
}

spas <- function(a, n, m) {
  raw <- rbind(cbind(m, a - rowSums(m)), c(n - colSums(m), 0))
  capture.output(fit <- SPAS.fit.model(
    rawdata = raw, row.pool.in = seq_along(a), col.pool.in = seq_along(n), chisq.cutoff = 0
  ))
  list(
    N = fit$est$real$N, se = c(fit$se$real$N), strata = fit$est$real$N.stratum,
    pooled = fit$est$N.Chapman, pooled_se = fit$se$N.Chapman, chi_square = fit$gof$chisq
  )
}

shapes <- list(
  c(2, 2), c(3, 3), c(4, 4), c(6, 6), c(2, 3), c(2, 5), c(3, 4), c(4, 7), c(3, 2), c(6, 3)
)
for_json <- list()
for (size in c(1500, 6000, 40000)) {
  for (shape in shapes) {
    x <- study(shape[1], shape[2], size)
    a <- x$marked
    n <- x$caught
    m <- x$recaptured
    tests <- suppressWarnings(consistencytest(a, n, stratamat = m))
    x$tests <- unclass(tests)[!grepl("tab", names(tests))]
    # SPAS takes no more rows than columns. The model is symmetric, so the samples change places.
    x$SPAS <- if (shape[1] <= shape[2]) spas(a, n, m) else spas(n, a, t(m))
    # NDarroch adds the recaptures to its second argument, which so is the unmarked catch.
    if (shape[1] == shape[2]) x$recapr <- NDarroch(a, n - colSums(m), stratamat = m)
    for_json <- c(for_json, jsonlite::toJSON(x, digits = 12, auto_unbox = TRUE))
  }
}
writeLines(unlist(for_json), "tests/fsa/references/stratified.jsonl")
cat("recapr", format(packageVersion("recapr")), "SPAS", format(packageVersion("SPAS")), "\n")
