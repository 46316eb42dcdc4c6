# Rscript with_glmnet.R FAMILY FOLDER: predictions of cv.glmnet at lambda.min, for each fold there.
suppressMessages(library(glmnet))
arguments <- commandArgs(TRUE)
read <- function(name) as.matrix(read.csv(file.path(arguments[2], name), header = FALSE))
X <- read("X.csv")
y <- read("y.csv")
if (arguments[1] == "cox") colnames(y) <- c("time", "status")
folds <- read("folds.csv") == 1
for (fold in seq_len(nrow(folds))) {
  set.seed(fold)
  test <- folds[fold, ]
  fit <- suppressWarnings(cv.glmnet(X[!test, ], y[!test, ], family = arguments[1]))
  found <- predict(fit, X[test, ], s = "lambda.min", type = "response")
  file <- file.path(arguments[2], paste0(fold, ".csv"))
  write.table(matrix(found, sum(test)), file, sep = ",", row.names = FALSE, col.names = FALSE)
}
