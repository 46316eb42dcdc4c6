# Writes made_in_r.RData.
table <- data.frame(
  count = c(1L, NA, 3L), ill = c(TRUE, FALSE, NA), town = c("Köln", NA, "Köln"),
  grade = factor(c("8", "4", NA), c("8", "4"), ordered = TRUE),
  day = as.Date(c("2024-01-31", NA, "1960-02-01")),
  seen = as.POSIXct(c("2024-01-31 10:30", "2024-02-01 00:00", NA), tz = "UTC"),
  row.names = c("p", "q", "r")
)
table$nir <- I(matrix(1:6 / 2, 3, dimnames = list(NULL, c("900", "902"))))
table$mood <- structure(
  c(2, 1, 9), labels = c(sad = 1, glad = 2), na_values = 9,
  class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double")
)
other <- data.frame(x = c(0.5, 1.5))
helper <- function(x) x + 1
save(table, other, helper, file = "made_in_r.RData")
