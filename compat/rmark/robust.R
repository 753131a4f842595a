# Robust and RDHuggins: design data, design matrices, and what RMark makes of a fit.
source(file.path(Sys.getenv("COMPAT"), "_further.R"))
set.seed(12)
voles <- robust_study(160, c(2, 3, 2))
intervals <- c(0, 1, 0, 0, 2, 0)
random <- list(GammaDoublePrime = f(~1, share = TRUE), p = f(~1, share = TRUE))
for (kind in c("Robust", "RDHuggins")) {
  data <- process.data(voles, model = kind, time.intervals = intervals, begin.time = 2001)
  ddl <- make.design.data(data)
  fit <- mark(data, ddl, model.parameters = random, output = FALSE)
  report(fit, "p")
  get.real(fit, "GammaPrime")
  make.mark.model(data, ddl)
  make.mark.model(data, ddl, parameters = list(
    S = f(~time), GammaPrime = f(~1, fixed = 1), GammaDoublePrime = f(~1, fixed = 0),
    p = f(~ -1 + session:time + c, share = TRUE)
  ))
}
grouped <- process.data(voles, model = "Robust", time.intervals = intervals, groups = "sex")
ddl <- make.design.data(grouped)
by_sex <- mark(grouped, ddl, output = FALSE, model.parameters = c(random, list(f0 = f(~ sex + session))))
report(by_sex, "f0")
same <- mark(grouped, ddl, output = FALSE, model.parameters = random)
model.average(collect.models(c("by_sex", "same")), "p", vcv = TRUE)
