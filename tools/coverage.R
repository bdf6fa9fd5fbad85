# Prints the tests' line coverage of each file, and fails if R/ or src/ is under 95%. Needs gcov.
# Usage: Rscript tools/coverage.R [PATTERN]

source("tools/setup.R")

install_missing(c(declared(), "covr", "testthat", "withr"))
least <- 95

# Unoptimised Eigen is too slow to test. So are counters in the libraries' headers, and the atomic
# ones that OpenMP would bring.
counters <- "--coverage -fprofile-update=single -fprofile-exclude-files=/include/"
options(covr.flags = c(CXX17FLAGS = paste("-O1 -w", counters), LDFLAGS = "--coverage"))
options(covr.gcov_args = "--relative-only")
Sys.setenv(NOT_CRAN = "true")
tests <- bquote(testthat::test_dir(
  .(normalizePath("tests/testthat")),
  filter = .(c(commandArgs(TRUE), ".")[1]), package = "penaltypath", load_package = "installed"
))
coverage <- covr::package_coverage(clean_copy(), type = "none", code = deparse1(tests))

lines <- covr::tally_coverage(coverage, by = "line")
lines <- stats::aggregate(value ~ filename + line, lines, max)
lines <- lines[!grepl("RcppExports", lines$filename), ]
percent <- function(by) round(100 * c(tapply(lines$value > 0, by, mean)), 1)
missed <- c(tapply(lines$value == 0, lines$filename, sum))
files <- data.frame(percent = percent(lines$filename), missed = missed)
print(files[order(files$percent), ])
folders <- percent(sub("/.*", "", lines$filename))[c("R", "src")]
cat(sprintf("%s/: %.1f%% of lines\n", c("R", "src"), folders), sep = "")
quit(status = !isTRUE(all(folders >= least)))
