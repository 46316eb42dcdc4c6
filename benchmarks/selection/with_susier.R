# Arguments: the data's file, the results' file, the rows, the most effects, and a seed.
arguments <- commandArgs(trailingOnly = TRUE)
numbers <- as.integer(arguments[3:5])
table <- matrix(readBin(arguments[1], "double", file.size(arguments[1]) / 8), numbers[1])
X <- table[, -ncol(table)]
y <- table[, ncol(table)]
library(susieR)
set.seed(numbers[3])
invisible(susie(X[, 1:5], y))
seconds <- system.time(fit <- susie(X, y, L = numbers[2]))[["elapsed"]]
ends <- apply(susie_get_posterior_samples(fit, 1000)$b, 1, quantile, c(0.025, 0.975))
writeBin(unname(c(seconds, coef(fit), fit$pip, ends[1, ], ends[2, ])), arguments[2])
