# Runs a suite of property tests on many more seeds than the test files can afford.
# Usage: Rscript tools/fuzz.R [SUITE] [FIRST LAST [LARGEST]]
# SUITE is random (the default), scaled or smooth; a structured back end: chain, graph, banded,
# deblur, synthesis, nnls or spectral; a loss: kinked, cox, multinomial or responses; lasso, for the
# windows of a GLM's path; counts, for Poisson deblurring on a dark background; or Euclidean
# penalties: norms, dependent_norms, or singular_norms.
# LARGEST is the most variables, which the suites scaled and smooth choose for themselves.
# For counts it is the longest side of an image.

source("tools/setup.R")

given <- commandArgs(TRUE)
named <- seq_along(given) == 1 & grepl("^[a-z]", given)
suite <- c(given[named], "random")[1]
numbers <- as.integer(given[!named])
settings <- replace(c(first = 1L, last = 100000L, largest = 6L), seq_along(numbers), numbers)
if (!is_installed("penaltypath")) install_package()
helpers <- new.env(parent = asNamespace("penaltypath"))
invisible(testthat::source_test_helpers("tests/testthat", helpers))
likelihoods <- c("cox", "multinomial", "responses")
norms <- c("norms", "dependent_norms", "singular_norms")
general <- c("random", "scaled", "smooth", "kinked", "lasso", "counts")
suite <- match.arg(suite, c(general, norms, likelihoods, helpers$structured_kinds))

# The `faults` of one seed, and whether its path is `complete` and its answer well `conditioned`.
report <- function(seed) {
  if (suite %in% likelihoods) {
    return(helpers$likelihood_case(seed, suite))
  }
  switch(suite,
    kinked = helpers$kinked_problem_report(seed, settings[["largest"]]),
    lasso = {
      faults <- helpers$lasso_faults(helpers$random_lasso(seed))
      list(faults = faults, complete = TRUE, conditioned = TRUE)
    },
    counts = helpers$dark_counts_report(seed, seq(6, max(settings[["largest"]], 8))),
    norms = helpers$norm_problem_report(seed, helpers$independent_norm_kinds),
    dependent_norms = helpers$norm_problem_report(seed, helpers$dependent_norm_kinds),
    singular_norms = helpers$norm_problem_report(seed, "singular"),
    random = {
      # This suite counts a path that stops early among its faults.
      faults <- helpers$random_problem_faults(seed, settings[["largest"]])
      list(faults = faults, complete = TRUE, conditioned = TRUE)
    },
    scaled = helpers$scaled_problem_report(seed),
    smooth = {
      case <- helpers$smooth_units_faults(seed)
      faults <- c(case$faults, case$certificate)
      list(faults = faults, complete = case$complete, conditioned = case$well_conditioned)
    },
    helpers$structured_case(seed, suite, largest = settings[["largest"]])
  )
}

# A seed that takes longer than this is counted as an error, so that a cycle cannot hide the rest.
most_seconds <- 30

# Prints what went wrong with one seed, and returns its share of the counts.
tally <- function(seed) {
  setTimeLimit(cpu = most_seconds)
  on.exit(setTimeLimit())
  case <- tryCatch(report(seed), error = function(e) {
    list(faults = conditionMessage(e), complete = FALSE, conditioned = TRUE)
  })
  remarks <- c(case$faults, if (case$conditioned && !case$complete) "incomplete")
  if (length(remarks)) cat(paste0("Seed ", seed, ": ", toString(remarks), "\n"))
  of_certificate <- grepl("certif|moved point|right point", case$faults)
  c(
    "cases" = 1, "wrong and complete" = case$complete && !all(of_certificate),
    "certificate faults" = any(of_certificate),
    "errors and false reasons" = !case$complete && length(case$faults) > 0,
    "well conditioned" = case$conditioned,
    "complete among those" = case$conditioned && case$complete
  )
}

seeds <- seq(settings[["first"]], settings[["last"]])
workers <- if (.Platform$OS.type == "unix") as.integer(Sys.getenv("MC_CORES", cores)) else 1
counts <- rowSums(vapply(parallel::mclapply(seeds, tally, mc.cores = workers), c, numeric(6)))
writeLines(sprintf("%7d %s", counts, names(counts)))
# One well-conditioned path in a thousand may stop with a warning, and one in a hundred if its
# blocks are dependent.
least <- if (suite %in% norms[-1]) 0.99 else 0.999
quit(status = sum(counts[2:4]) > 0 || counts[[6]] < least * counts[[5]])
