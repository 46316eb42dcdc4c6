# Rscript with_bdgraph.R TABLE OUT [METHOD]: one chain at the defaults. Writes the edges'
# probabilities, and prints the seconds that the fit took.
suppressMessages(library(BDgraph))
given <- c(commandArgs(TRUE), "ggm")
table <- scale(as.matrix(read.csv(given[1])))
set.seed(1)
seconds <- system.time(capture.output(fit <- bdgraph(table, method = given[3], cores = 1)))
write.table(plinks(fit, round = 6), given[2], row.names = FALSE, col.names = FALSE)
cat(seconds[["elapsed"]])
