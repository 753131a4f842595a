# The ends of tables, running totals and length classes.
library(FSA)
set.seed(1)

fish <- data.frame(
  len = c(round(runif(13, 42, 260)), 100, NA), mass = round(runif(15, 0.3, 4), 2),
  lake = sample(c("Ash", "Bark"), 15, TRUE)
)
headtail(fish)
headtail(fish, 2, which = c("len", "lake"))
headtail(fish, 2, which = 2)
headtail(fish, 1, which = -1)
headtail(fish, 2, addrownums = FALSE)
headtail(fish, 20)
headtail(fish[1:5, ])
headtail(fish[fish$lake == "Ash", ], 2)
headtail(matrix(1:24, 8), 2)
headtail(matrix(1:24, 8, dimnames = list(letters[1:8], LETTERS[1:3])), 1)
try(headtail(1:10))

for (x in list(c(77, 50, 37), 5, c(a = 1.5, b = 2, c = -4), c(3, NA, 2), table(fish$lake))) {
  pcumsum(x)
  rcumsum(x)
}
try(pcumsum(matrix(1:4, 2)))
try(rcumsum(c("a", "b")))

sizes <- c(small = 0, medium = 100, large = 200, trophy = 400)
for (right in c(FALSE, TRUE)) {
  lencat(fish$len, right = right)
  lencat(fish$len, w = 25, right = right)
  lencat(fish$len, w = 20, startcat = 30, right = right, as.fact = TRUE)
  lencat(fish$mass, w = 0.1, right = right)
  lencat(fish$mass, w = 0.25, right = right, as.fact = TRUE, droplevels = TRUE)
  lencat(c(0.3, 0.6, 0.7, 1.2), w = 0.1, right = right, as.fact = TRUE)
  lencat(fish$len, breaks = c(40, 100, 150), right = right)
  lencat(fish$len, breaks = c(40, 100, 150), right = right, as.fact = TRUE)
  lencat(fish$len, breaks = sizes, right = right, use.names = TRUE)
}
lencat(fish$len, breaks = sizes)
lencat(fish$len, breaks = sizes[1:3], use.names = TRUE, as.fact = FALSE)
lencat(fish$len, breaks = sizes, use.names = TRUE, drop.levels = TRUE)
lencat(fish["len"], w = 50)
lencat(117, w = 10)
once <- lencat(~len, data = fish, w = 50)
lencat(~len, once, w = 100, as.fact = TRUE)
lencat(~len, fish, breaks = sizes, use.names = TRUE, vname = "size")
try(lencat(fish$len, breaks = c(150, 200)))
try(lencat(fish$len, w = 10, startcat = 200))
try(lencat(fish$len, w = 1, startcat = 0.5))
try(lencat(fish$len, w = -1))
try(lencat(fish$lake))
