# Indices, covariates in the design matrix, and natural survival.
source(file.path(Sys.getenv("COMPAT"), "_fits.R"))
set.seed(1)

fish <- open_study(150, 3, by_mass = TRUE)
fit <- mark(fish, groups = "sex", output = FALSE, delete = TRUE, model.parameters = list(
  Phi = list(formula = ~ sex * mass), p = list(formula = ~ Time:mass)
))
extract.indices(fit)
extract.indices(fit, "p")
extract.indices(fit, "p", data.frame(group = c(1, 2, 2), row = c(1, 1, 2), col = c(1, 2, 2)))
try(extract.indices(fit, "Phi", data.frame(group = 3, row = 1, col = 1)))
values <- find.covariates(fit)
find.covariates(fit, fish)
find.covariates(fit, usemean = FALSE)
values$value <- 1.2
design <- fill.covariates(fit, values)
compute.real(fit, design = design)

birds <- data.frame(
  ch = c("101010", "101100", "110000", "100010", "100000", "101000", "001010", "001000", "001100",
         "100100", "001011", "000010", "000011"),
  freq = c(20, 8, 12, 9, 40, 15, 25, 30, 7, 5, 4, 50, 9)
)
fitted <- function(S) {
  mark(birds, model = "Burnham", output = FALSE, delete = TRUE,
       model.parameters = list(S = list(formula = S), F = list(formula = ~1, fixed = 1)))
}
rm(fit)
constant <- fitted(~1)
trend <- fitted(~Time)
find.covariates(constant, birds)
cells <- data.frame(group = 1, row = 1, col = 1:3)
try(nat.surv(trend, cells))
fits <- collect.models()
try(compute.Sn(fits, cells, fits$model.table$AICc))
