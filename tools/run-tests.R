# Runs the tests on the installed package and counts their expectations.
# Usage: Rscript tools/run-tests.R [PATTERN]

Sys.setenv(NOT_CRAN = "true")
pattern <- c(commandArgs(TRUE), "")[1]
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = if (nzchar(pattern)) pattern, package = "penaltypath", load_package = "installed",
  reporter = "check", stop_on_failure = FALSE
))
passed <- sum(results$passed)
failed <- sum(results$failed, results$error)
cat(sprintf("%d passed, %d failed, %d skipped\n", passed, failed, sum(results$skipped)))
quit(status = failed > 0 || passed == 0)
