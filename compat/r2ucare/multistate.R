# R2ucare's multistate tests on simulated studies, for tests/rmark/test_multistate_gof.py:
#
#     Rscript compat/r2ucare/multistate.R
#
# The studies are sparse and rich, with losses on capture, transients, memory and trap response.

library(R2ucare)
set.seed(1)

study <- function(n, occasions, states, memory, trap, transient, loss) {
  moves <- diag(states) + matrix(runif(states^2, 0.2, 0.6), states)
  p <- runif(states, 0.3, 0.65)
  X <- matrix(0L, n, occasions)
  sign <- rep(1L, n)
  for (a in 1:n) {
    first <- sample.int(occasions - 1, 1)
    X[a, first] <- now <- before <- sample.int(states, 1)
    stays <- runif(1) > transient
    for (j in (first + 1):occasions) {
      if (!stays || runif(1) > 0.85) break
      to <- if (runif(1) < memory) before else sample.int(states, 1, prob = moves[now, ])
      before <- now
      now <- to
      if (runif(1) < plogis(qlogis(p[now]) + trap * (X[a, j - 1] > 0))) X[a, j] <- now
      if (X[a, j] > 0 && runif(1) < loss) {
        sign[a] <- -1L
        break
      }
    }
  }
  key <- paste(apply(X, 1, paste, collapse = ""), sign)
  rows <- !duplicated(key)
  list(X = X[rows, ], freq = sign[rows] * as.vector(table(key)[key[rows]]))
}

tests <- list(
  "3G.SR" = test3Gsr, "3G.Sm" = test3Gsm, WBWA = test3Gwbwa, M.ITEC = testMitec, M.LTEC = testMltec
)
lines <- sapply(1:12, function(case) {
  s <- study(
    n = c(120, 300, 900, 2500)[case %% 4 + 1], occasions = 5 + (case %% 5 < 2),
    states = 2 + (case %% 3 == 0), memory = sample(c(0, 0.3), 1), trap = sample(c(0, 0, 1), 1),
    transient = sample(c(0, 0, 0.3), 1), loss = sample(c(0, 0.1), 1)
  )
  details <- lapply(tests, function(test) {
    found <- test(s$X, s$freq)$details
    found[intersect(names(found), c("occasion", "site", "stat", "df"))]
  })
  given <- list(ch = apply(s$X, 1, paste, collapse = ""), freq = s$freq)
  jsonlite::toJSON(c(given, details), dataframe = "columns", digits = 10)
})
writeLines(lines, "tests/rmark/r2ucare/multistate.jsonl")
