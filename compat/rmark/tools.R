# Histories, the definitions of models, projects for MARK, and estimates from other estimates.
source(file.path(Sys.getenv("COMPAT"), "_fits.R"))
set.seed(1)

fish <- open_study(120, 4, by_mass = TRUE)
few <- fish[c(1, 9, 20, 30), ]
wide <- splitCH(few$ch)
splitCH(c("A0B", "0.A"), prefix = "Year")
collapseCH(wide)
collapseCH(data = splitCH("ch", few)[-1])
try(splitCH("history", few))
try(collapseCH(data = few))

by_sex <- process.data(fish, groups = "sex", begin.time = 2001, time.intervals = c(1, 2, 0.5))
for (data in list(process.data(fish, model = "POPAN"), by_sex)) {
  summary_ch(data)
  summary_ch(data, marray = TRUE)
  summary_ch(data, bygroup = FALSE)
}
with_losses <- function(rows) {
  fish$freq[rows] <- -fish$freq[rows]
  process.data(fish)
}
summary_ch(with_losses(c(3, 8, 15, 22)), marray = TRUE)
summary_ch(with_losses(which(fish$ch == "0110")[1]), marray = TRUE)
try(summary_ch(with_losses(3)))

models <- c(
  "CJS", "POPAN", "LinkBarker", "Pradrec", "Pradlambda", "Pradsen", "Jolly", "Closed", "Huggins",
  "Multistrata", "Robust", "RDHuggins", "HetClosed", "FullHet", "HugHet", "HugFullHet",
  "CJSMixture", "CJSRandom", "Known", "Burnham"
)
for (model in models) {
  setup.model(model, 8)
  setup.parameters(model, nocc = 8)
}
setup.model("FullHet", 5, mixtures = 3)
setup.parameters("Robust", check = TRUE)
setup.parameters("POPAN")
setup.parameters("CJS", list(Phi = list(formula = ~time, link = "sin")), 6)

export.MARK(by_sex, "sexes", chat = 1.25, title = "Trout by sex")
export.MARK(by_sex, "sexes", replace = TRUE, ind.covariates = NULL)
export.MARK(process.data(fish, model = "HugHet"), "mixed", ind.covariates = "mass")
export.MARK(process.data(fish, model = "Robust", time.intervals = c(0, 1, 0)), "robust")
export.MARK(process.data(data.frame(ch = c("A0B", "0BA")), model = "Multistrata"), "states")
export.MARK(process.data(data.frame(ch = c("1010", "1011", "0010")), model = "Known"), "fates")

p_vcv <- matrix(c(4, 1, 0, 1, 3, 1, 0, 1, 5), 3) / 1000
pop.est(c(30, 20, 41), c(0.5, 0.4, 0.62), diag(3), p_vcv)
pop.est(c(30, 20, 41), c(0.5, 0.4, 0.62), cbind(a = c(1, 1, 0), b = c(0, 0, 1), all = 1), p_vcv)
try(pop.est(c(30, 20), c(0.5, 0.4, 0.62), diag(3), p_vcv))
logitCI(0.8, 0.05)
logitCI(c(0.03, 0.5, 0.97), c(0.02, 0.1, 0))
cleanup(ask = FALSE)
