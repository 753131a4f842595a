# Multistrata: design data, design matrices, and what RMark makes of a fit.
source(file.path(Sys.getenv("COMPAT"), "_further.R"))
set.seed(11)
three <- state_study(300, 4, c("A", "B", "C"))
data <- process.data(three, model = "Multistrata", begin.time = 2001)
ddl <- make.design.data(data)
by_pair <- f(~ -1 + stratum:tostratum)
full <- mark(data, ddl, model.parameters = list(S = f(~stratum), Psi = by_pair), output = FALSE)
report(full, "Psi")
get.real(full, "S")
psi <- get.real(full, "Psi", vcv = TRUE)
first <- psi$estimates[psi$estimates$time == 2001, ]
TransitionMatrix(first)
TransitionMatrix(first, vcv.real = psi$vcv.real)
find.possible.transitions(three$ch)
transition.pairs(three$ch)
plain <- mark(data, ddl, output = FALSE)
fits <- collect.models(c("full", "plain"))
model.average(fits, "Psi", vcv = TRUE)
model.average(fits, "S")

# A fixed transition, and the dummy variables of the states.
ddl$Psi$fix <- ifelse(ddl$Psi$stratum == "A" & ddl$Psi$tostratum == "C", 0, NA)
make.mark.model(data, ddl, parameters = list(p = f(~ B + time), Psi = f(~ toA + C:toB)))
other <- make.design.data(data, parameters = list(
  Psi = list(subtract.stratum = c("B", "C", "C"), pim.type = "time"), S = list(pim.type = "constant")
))
make.mark.model(data, other, parameters = list(Psi = by_pair))

# Groups with ages, unequal intervals, the logit link, and a state that is never seen.
two <- state_study(200, 4, c("1", "2"))
grouped <- process.data(two, model = "Multistrata", groups = "sex", age.var = 1,
                        initial.ages = c(0, 1), time.intervals = c(1, 2, 0.5))
fit <- mark(grouped, make.design.data(grouped), output = FALSE, model.parameters = list(
  S = f(~sex), p = f(~stratum), Psi = f(~stratum, link = "logit")
))
report(fit, "S")
summary(fit, se = TRUE)
hidden <- process.data(two, model = "Multistrata", strata.labels = c("1", "2", "U"))
ddl <- make.design.data(hidden)
ddl$p$fix <- ifelse(ddl$p$stratum == "U", 0, NA)
make.mark.model(hidden, ddl, parameters = list(Psi = f(~tostratum)))
