# Real RMark on every model of 0/1 histories without mixtures, with the stand-in for MARK on the PATH:
#
#   Rscript compat/saved/models.R fixtures/saved/models.rda fsa_py/crosscheck/example/models.rds
#
# What is saved is RMark's arithmetic on fsa_py's fits; Program MARK had no part in it.
suppressMessages(library(RMark))
files <- file.path(normalizePath(dirname(commandArgs(TRUE))), basename(commandArgs(TRUE)))
setwd(tempdir())
set.seed(7)

catch <- function(animals, phi, entry) {
  weight <- round(rnorm(animals), 1)
  first <- sample(5, animals, TRUE, entry)
  last <- first + if (phi < 1) rgeom(animals, 1 - phi) else 5
  seen <- sapply(1:5, function(j) first <= j & j <= last & runif(animals) < 0.45)
  all <- data.frame(
    ch = apply(seen + 0, 1, paste, collapse = ""),
    sex = factor(rep(c("F", "M"), length.out = animals)), weight = weight
  )
  all[rowSums(seen) > 0, ]
}
open <- catch(400, 0.75, c(4, 1.5, 1.5, 1.5, 1.5))
closed <- catch(120, 1, c(1, 0, 0, 0, 0))
intervals <- c(1, 0.5, 1, 1)

# One model set for each kind of model, and all that users do with one.
kinds <- c("CJS", "POPAN", "LinkBarker", "Pradrec", "Pradlambda", "Pradsen", "Jolly", "Closed", "Huggins")
analyse <- function(kind) {
  shut <- kind %in% c("Closed", "Huggins")
  data <- process.data(if (shut) closed else open, model = kind, groups = "sex",
                       time.intervals = if (!shut) intervals)
  second <- if (kind %in% c("CJS", "Huggins", "Pradrec")) ~weight else ~sex
  p.dot <- c(list(formula = ~1), if (shut) list(share = TRUE))
  p.more <- c(list(formula = second), if (shut) list(share = TRUE))
  fits <- mark.wrapper(create.model.list(kind), data = data, ddl = make.design.data(data))
  # RMark 3.0.0 keeps the variance of a lone beta as a number, on which its own averaging stops.
  fits[[1]]$results$beta.vcv <- as.matrix(fits[[1]]$results$beta.vcv)
  best <- fits[[2]]
  list(
    fits = fits,
    summary = summary(best, se = TRUE)$reals$p[1:6],
    real = get.real(best, "p", vcv = TRUE),
    average = model.average(fits, "p", vcv = TRUE)$estimates[1:5],
    predictions = covariate.predictions(
      fits, data.frame(weight = c(-1, 1)), indices = best$pims$p[[1]]$pim[1, 1]
    )$estimates,
    derived = if (kind == "POPAN") popan.derived(data, best)$N
  )
}
sets <- sapply(kinds, analyse, simplify = FALSE)

by_time <- list(formula = ~time)
confounded <- mark(open, model.parameters = list(Phi = by_time, p = by_time),
                   model.name = "best by AICc; it's #1")
confounded_reals <- get.real(confounded, "Phi", vcv = TRUE)$estimates[1:4, 3:6]
options <- mark(open, initial = 0.1, profile.int = TRUE, chat = 1.5, icvalues = 2, realvcv = TRUE,
                options = "NoStandDM SIMANNEAL", title = "a; b", model.parameters = list(
                  Phi = list(formula = ~Time:weight),
                  p = list(formula = ~1, link = "cloglog", fixed = list(time = 5, value = 0.5))
                ))
unsupported <- mark(closed, model = "Occupancy", output = FALSE)
saved <- c("sets", "confounded", "confounded_reals", "options", "unsupported")

if (length(files) > 1) {
  # A formula's environment holds RMark's own code, which the files that we keep must not.
  bare <- function(x) rapply(x, function(f) `environment<-`(f, globalenv()), "formula", how = "replace")
  for (name in saved) assign(name, bare(get(name)))
  Phi.dot <- mark(open["ch"])
  Phi.time <- mark(open["ch"], model.parameters = list(Phi = by_time))
  saveRDS(bare(collect.models(c("Phi.dot", "Phi.time"))), files[2])
}
save(list = saved, file = files[1], compress = "xz")
