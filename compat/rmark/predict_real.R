# Reals at changed design covariates and individual covariates.
library(RMark)
fish <- data.frame(
  ch = c("1111", "1100", "1010", "1000", "0111", "0100", "0101", "0011", "0010", "1101"),
  freq = c(9, 12, 6, 20, 8, 14, 5, 11, 13, 4),
  weight = c(3, 1, 2, 2, 1, 3, 4, 2, 1, 2)
)
data <- process.data(fish)
ddl <- make.design.data(data)
ddl$Phi$rain <- c(2, 9, 4)[ddl$Phi$Time + 1]
fit <- mark(data, ddl, model.parameters = list(Phi = list(formula = ~rain + I(rain^2))), chat = 2,
            output = FALSE, delete = TRUE)
predict_real(fit, ddl$Phi[1:3, ], "Phi")
predict_real(fit, ddl$Phi[1:2, ], "Phi", data = data.frame(rain = c(0, 5)), se = FALSE)
predict_real(fit, ddl$Phi[1:2, ], "Phi", data = data.frame(rain = c(0, 5)), vcv = TRUE)
predict_real(fit, ddl$Phi[1:2, ], "Phi", beta = c(1, -0.1, 0.01))
predict_real(fit, ddl$Phi[1, ], "Phi", replicate = TRUE, data = data.frame(rain = 0:3))
predict_real(fit, cbind(ddl$Phi[1:2, ], time.intervals = c(0.5, 2)), "Phi")

fit <- mark(data, ddl, model.parameters = list(Phi = list(formula = ~Time + weight)),
            output = FALSE, delete = TRUE)
predict_real(fit, ddl$Phi[1:2, ], "Phi", TRUE, data = data.frame(weight = 1:2, Time = c(-1, 0.5)))
