# Real RMark on the models with states, sessions, mixtures or deaths, with the stand-in on the PATH:
#
#   Rscript compat/saved/further.R further.rda
here <- dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE)))
Sys.setenv(COMPAT = file.path(here, "..", "rmark"))
suppressMessages(source(file.path(Sys.getenv("COMPAT"), "_further.R")))
file <- file.path(normalizePath(dirname(commandArgs(TRUE))), basename(commandArgs(TRUE)))
setwd(tempdir())
set.seed(8)

fit <- function(data, model, ..., intervals = NULL) {
  data <- process.data(data, model = model, time.intervals = intervals)
  mark(data, make.design.data(data), model.parameters = list(...), output = FALSE)
}
states <- state_study(200, 4, c("A", "B"))
voles <- robust_study(160, c(2, 3, 2))
mice <- mixed_study(260, 5)
birds <- open_study(400, 4)
shared <- f(~1, share = TRUE)
sessions <- c(0, 1, 0, 0, 2, 0)
fits <- list(
  fit(states, "Multistrata", Psi = f(~stratum)),
  fit(voles, "Robust", GammaDoublePrime = shared, p = shared, intervals = sessions),
  fit(voles, "RDHuggins", GammaDoublePrime = shared, p = shared, intervals = sessions),
  fit(mice, "HetClosed", p = f(~mixture)),
  fit(mice, "FullHet", p = f(~mixture, share = TRUE)),
  fit(mice, "HugHet", p = f(~mixture)),
  fit(mice, "HugFullHet", p = f(~mixture, share = TRUE)),
  fit(birds, "CJSMixture", Phi = f(~1), p = f(~mixture)),
  fit(birds, "CJSRandom", sigmaphi = f(~1, fixed = 0)),
  fit(fate_study(150, 3, 1, 1), "Known", S = f(~mass)),
  fit(fate_study(400, 3, 0.5, 0.4), "Burnham", F = f(~1, fixed = 1))
)

# No animal may move from B to A, and one does.
data <- process.data(rbind(states[!grepl("B.*A", states$ch), ], list("B0A0", "F", 1)), model = "Multistrata")
ddl <- make.design.data(data)
ddl$Psi$fix <- ifelse(ddl$Psi$stratum == "B", 0, NA)
impossible <- mark(data, ddl, output = FALSE, options = "NoDetail", title = sQuote("one way"))
save(fits, impossible, file = file)
