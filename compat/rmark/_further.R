# Simulated studies for the multistate, robust-design, mixture and known-fate scripts.
source(file.path(Sys.getenv("COMPAT"), "_fits.R"))

f <- function(formula, ...) list(formula = formula, ...)
sexes <- function(n) factor(rep(c("F", "M"), length.out = n))

state_study <- function(n, occasions, states) {
  first <- sample(occasions - 1, n, TRUE)
  state <- sample(length(states), n, TRUE)
  alive <- rep(TRUE, n)
  seen <- matrix("0", n, occasions)
  for (j in seq_len(occasions)) {
    later <- j > first
    alive <- alive & (!later | runif(n) < 0.8)
    moves <- later & runif(n) < 0.4
    state[moves] <- sample(length(states), sum(moves), TRUE)
    caught <- j == first | (later & alive & runif(n) < 0.65)
    seen[caught, j] <- states[state[caught]]
  }
  all <- data.frame(ch = apply(seen, 1, paste, collapse = ""), sex = sexes(n), freq = 1)
  aggregate(freq ~ ., all, sum)
}

robust_study <- function(n, sizes) {
  alive <- present <- rep(TRUE, n)
  seen <- NULL
  for (size in sizes) {
    seen <- cbind(seen, matrix(runif(n * size) < 0.55, n) & alive & present)
    alive <- alive & runif(n) < 0.85
    present <- runif(n) < 0.75
  }
  pooled(seen + 0, sex = sexes(n))
}

mixed_study <- function(n, occasions) {
  p <- sample(c(0.2, 0.75), n, TRUE)
  pooled(matrix(rbinom(n * occasions, 1, p), n), sex = sexes(n))
}

# Pairs of live and dead encounters. With `p` and `r` at 1, every fate is known.
fate_study <- function(n, occasions, p, r) {
  first <- sample(occasions, n, TRUE)
  mass <- sample(c(-1, 0, 1.5), n, TRUE)
  alive <- rep(TRUE, n)
  seen <- NULL
  for (j in seq_len(occasions)) {
    dies <- alive & j >= first & runif(n) > plogis(1 + 0.3 * mass)
    seen <- cbind(seen, j == first | (j > first & alive & runif(n) < p), dies & runif(n) < r)
    alive <- alive & !dies
  }
  pooled(seen + 0, sex = sexes(n), mass = mass)
}

# All that users do with a fit. RMark itself stops on some of it.
report <- function(fit, parameter) {
  try(PIMS(fit, parameter))
  try(PIMS(fit, parameter, simplified = FALSE))
  try(get.real(fit, parameter))
  try(get.real(fit, parameter, se = TRUE))
  try(summary(fit))
}
