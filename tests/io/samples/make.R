# Writes the R files of this folder: Rscript make.R
fish <- data.frame(ch = c("011", "101"), freq = c(1L, -2L), sex = factor(c("Fé", NA)))
saveRDS(fish, "histories.rds")
saveRDS(fish, "histories-text.rds", ascii = TRUE, compress = FALSE, version = 2)

captures <- data.frame(
  tag = c("007", "007", "012"),
  occasion = factor(c("wet", "dry", "dry"), c("wet", "cold", "dry")),
  time = as.POSIXct(c("2020-05-03 23:30", "2020-05-10 08:00", "2020-05-10 09:00"), "America/Denver")
)
captures$date <- as.Date(format(captures$time))
model <- structure(list(Phi = ~ -1 + sex:time + I(Time^2), size = c(a = 1.5)), class = "spec")
helper <- function() stop("never run")
save(captures, model, helper, file = "workspace.RData", compress = "xz")

top <- rbind(c(NA, 4, 2), c(NA, NA, 5), NA)
bottom <- rbind(m = c(0, 4, 7), u = c(20, 16, 9), n = c(20, 20, 16), R = c(20, 19, 0))
save(top, bottom, file = "method-b.rda", compress = "bzip2")

saveRDS(1:2e9, "sequence.rds")

# What rdata alone cannot read: compiled code within compiled code, a promise not yet kept, and more.
outer <- compiler::cmpfun(function(x) sapply(x, function(y) paste(rev(y), sum(abs(y)))))
formula <- (function(never_used) ~time)(1 + 1)
bytes <- structure(as.raw(1:5), note = "five")
places <- list(as.environment("package:stats"), .BaseNamespaceEnv)
last <- list(formula = quote(time), counts = c(30, 12))
suppressWarnings(save(outer, formula, bytes, places, last, file = "compiled.rda"))

animals <- data.frame(ch = c("110", "011", "101"), sex = factor(c("f", "m", "f")))
saveRDS(RMark::process.data(animals, groups = "sex", time.intervals = c(1, 2.5)), "processed.rds")
saveRDS(FSA::capHistSum(data.frame(a = c(1, 1, 0), b = c(1, 0, 1), c = c(0, 1, 1))), "summarised.rds")
times <- c("2021-05-01 23:30", "2021-12-01 08:00", NA)
saveRDS(list(
  whole = as.character(c(1L, NA)), real = as.character(c(1.5, NA)),
  ct = as.POSIXct(times, tz = "America/Anchorage"), lt = as.POSIXlt(times, tz = "America/Anchorage")
), "values.rds")
