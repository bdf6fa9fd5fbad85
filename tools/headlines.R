# Rewrites the README's table of headline figures from inst/bench/results/ratios.csv.
# Usage: Rscript tools/headlines.R

problems <- c(
  lasso_tall = "Lasso, 5,000 x 500", lasso_square = "Lasso, 2,000 x 1,000",
  lasso_wide = "Lasso, 200 x 5,000", qp_dense = "Quadratic program, 500 variables, 1,000 rows",
  nnls_many = "2,000 nonnegative regressions", sparse_fused = "Sparse fused lasso, 1,000 x 300",
  trend_linear = "Linear trend filter, 1,000 points",
  trend_cubic = "Cubic trend filter, 1,000 points", fused_chain = "Fused lasso, a million points",
  image_64 = "Total variation, 64 x 64 pixels", logistic = "Logistic lasso, 1,000 x 100",
  logistic_tall = "Logistic lasso, 50,000 x 100", logistic_wide = "Logistic lasso, 500 x 5,000",
  poisson_square = "Poisson lasso, 2,000 x 500",
  cv_logistic = "Cross-validated logistic lasso, 3,000 x 100",
  grid_logistic_wide = "Logistic lasso on a grid, 500 x 5,000",
  grid_gaussian_wide = "Lasso on a grid, 1,000 x 20,000",
  grid_text = "Sparse logistic lasso on a grid, 5,000 x 20,000",
  elastic_net = "Elastic net, 200 x 5,000", cox = "Cox lasso, 1,000 x 200",
  multinomial = "Multinomial lasso, 1,000 x 50", quantile = "Quantile lasso, 1,000 x 100",
  huber = "Huber lasso, 1,000 x 100", group_tall = "Group lasso, 2,000 x 500"
)
ratios <- read.csv("inst/bench/results/ratios.csv", comment.char = "#")
shown <- ratios$workload %in% names(problems) & !is.na(ratios$met)
ratios <- ratios[shown & ratios$blas == "OpenBLAS" & ratios$threads == 2, ]
figure <- function(x) vapply(signif(x, 2), format, "", big.mark = ",")
rows <- vapply(split(ratios, factor(ratios$workload, unique(ratios$workload))), function(runs) {
  speed <- paste0(ifelse(runs$stopped, "over ", ""), figure(runs$ratio), " x ", runs$peer)
  sprintf("| %s | %s | %s |", problems[runs$workload[1]], figure(runs$seconds[1]), toString(speed))
}, "")

lines <- readLines("README.md")
header <- match("| Problem | Seconds | Speed |", lines)
after <- header + match("", lines[-seq_len(header)])
writeLines(c(lines[seq_len(header + 1)], rows, lines[after:length(lines)]), "README.md")
