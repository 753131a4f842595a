# Real RMark's natural survival, with the stand-in for MARK on the PATH:
#
#   Rscript compat/saved/natural_survival.R fixtures/saved/natural_survival.rda
#
# nat.surv stops on its first line, which calls inherits() with one argument. Here it is given an
# inherits() that allows that, and the rest of it runs as RMark has it.
suppressMessages(library(RMark))
file <- file.path(normalizePath(dirname(commandArgs(TRUE))), basename(commandArgs(TRUE)))
setwd(tempdir())
set.seed(3)

lenient <- new.env(parent = asNamespace("RMark"))
lenient$inherits <- function(x, what = "") base::inherits(x, what)
for (name in c("nat.surv", "compute.Sn")) {
  lenient[[name]] <- `environment<-`(get(name), lenient)
}

history <- function(release, S) {
  dies <- release + rgeom(1, 1 - S)
  seen <- 1:4 == release | (1:4 > release & 1:4 <= dies & runif(4) < 0.6)
  paste(rbind(seen, 1:4 == dies & runif(1) < 0.4) + 0, collapse = "")
}
birds <- data.frame(sex = factor(sample(c("F", "M"), 500, TRUE)), mass = sample(0:1, 500, TRUE))
birds$ch <- mapply(history, sample(3, 500, TRUE), plogis(0.4 + 0.3 * birds$mass + 0.2 * (birds$sex == "M")))
birds <- aggregate(freq ~ ., cbind(birds, freq = 1), sum)
birds <- process.data(birds, model = "Burnham", groups = "sex")
fitted <- function(S, r) {
  mark(birds, output = FALSE, delete = TRUE, model.parameters = list(
    S = list(formula = S), r = list(formula = r), F = list(formula = ~1, fixed = 1)
  ))
}
by.age <- fitted(~ Age + Time, ~sex)
by.mass <- fitted(~ sex + mass, ~Time)
constant <- fitted(~1, ~1)
fits <- adjust.chat(1.3, collect.models())

cells <- data.frame(group = c(1, 1, 2, 2), row = c(1, 2, 1, 3), col = c(1, 3, 2, 4))
one <- lenient$nat.surv(fits$by.mass, cells)
every <- lenient$compute.Sn(fits, cells, fits$model.table$QAICc)
average <- model.average(every)

# A formula would bring RMark's whole calling frame into the file.
fits <- rapply(fits, function(x) `environment<-`(x, globalenv()), "formula", how = "replace")
save(fits, cells, one, every, average, file = file, compress = "xz")
