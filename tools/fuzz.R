# Runs the property tests of the linear engine on many more seeds than the test suite can afford.
# Usage: Rscript tools/fuzz.R [FIRST LAST [LARGEST]], where LARGEST is the most variables

source("tools/setup.R")

given <- as.integer(commandArgs(TRUE))
settings <- replace(c(first = 1L, last = 100000L, largest = 6L), seq_along(given), given)
if (!is_installed("penaltypath")) install_package()
helpers <- new.env(parent = asNamespace("penaltypath"))
invisible(testthat::source_test_helpers("tests/testthat", helpers))

seeds <- seq(settings[["first"]], settings[["last"]])
faults <- unlist(parallel::mclapply(seeds, function(seed) {
  found <- tryCatch(
    helpers$random_problem_faults(seed, settings[["largest"]]),
    error = conditionMessage
  )
  if (length(found)) paste0("Seed ", seed, ": ", toString(found))
}, mc.cores = if (.Platform$OS.type == "unix") getOption("mc.cores", cores) else 1))
failed <- length(faults)
writeLines(c(faults, sprintf("%d passed, %d failed", length(seeds) - failed, failed)))
quit(status = failed > 0)
