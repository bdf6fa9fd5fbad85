# Builds the package in the other ways that users will. Each check compiles it once.
# Usage: Rscript tools/portability.R [--tests=PATTERN] [CHECK...], where the checks are
#
#   clang     clang++ with every warning an error, then the tests
#   serial    g++ without OpenMP, then the tests
#   tarball   a timed install of the tarball into a library that holds only CRAN's current versions
#             of what the package needs, then the README's example, then the tests
#   git       remotes::install_git() of the last commit into such a library, then the example

source("tools/setup.R")

args <- commandArgs(TRUE)
filter <- sub("^--tests=", "", grep("^--tests=", args, value = TRUE))
install_missing(c("remotes", "testthat", "withr"))

test_build <- function(...) {
  install_missing(declared())
  build <- with_makevars(..., paste("CXX17FLAGS = -O2", strict_flags()))
  run_tests(install_package(new_folder("library"), build), filter)
}

# Evaluates code outside the checkout, where R sees `libraries` and its own base library alone.
run_isolated <- function(libraries, code, env = character()) {
  script <- file.path(new_folder("user"), "script.R")
  start <- bquote({
    setwd(.(dirname(script)))
    options(repos = .(repositories()), timeout = 600, warn = 2)
  })
  writeLines(c(deparse(start), if (is.character(code)) code else deparse(code)), script)
  libraries <- paste(libraries, collapse = .Platform$path.sep)
  paths <- c(R_LIBS = libraries, R_LIBS_USER = libraries, R_LIBS_SITE = libraries)
  run_r("Rscript", script, c(paths, R_ENVIRON = nullfile(), env))
}

# A library of the current Imports and LinkingTo, made on first use.
delayedAssign("current", {
  library <- new_folder("current")
  needed <- declared()[!is_installed(declared(), .Library)]
  run_isolated(library, bquote({
    stopifnot(!requireNamespace("testthat", quietly = TRUE))
    install.packages(.(needed), Ncpus = .(cores), quiet = TRUE)
    print(installed.packages(.(library))[, "Version"])
  }))
  library
})

build_tarball <- function() {
  root <- getwd()
  folder <- new_folder("tarball")
  on.exit(setwd(root))
  setwd(folder)
  run_r("R", c("CMD", "build", "--no-build-vignettes", root))
  list.files(folder, full.names = TRUE)
}

check_tarball <- function() {
  libraries <- c(new_folder("library"), current)
  install <- bquote(install.packages(.(build_tarball()), repos = NULL, type = "source"))
  # GNU time, where there is one, notes each compiler's peak memory in kilobytes.
  peaks <- tempfile()
  measured <- file.exists("/usr/bin/time")
  timer <- if (measured) paste("/usr/bin/time -a -f %M -o", peaks)
  build <- with_makevars(paste("CXX17 =", timer, "g++"))
  seconds <- system.time(run_isolated(libraries, install, c(build, MAKEFLAGS = "-j1")))[["elapsed"]]
  run_isolated(libraries, readme_example())
  cat(sprintf("A clean install, one compiler at a time, took %.0f s.\n", seconds))
  if (measured) cat(sprintf("A compiler took at most %.0f MB.\n", max(scan(peaks)) * 1024 / 1e6))
  run_tests(libraries, filter)
}

check_git <- function() {
  libraries <- c(new_folder("library"), current)
  run_isolated(libraries, bquote({
    loadNamespace("remotes", lib.loc = .(dirname(find.package("remotes"))))
    remotes::install_git(.(paste0("file://", getwd())), git = "external", upgrade = "never")
  }))
  run_isolated(libraries, readme_example())
}

checks <- list(
  clang = function() test_build("CXX17 = clang++"),
  serial = function() test_build("SHLIB_OPENMP_CXXFLAGS ="),
  tarball = check_tarball,
  git = check_git
)
chosen <- grep("^--", args, value = TRUE, invert = TRUE)
if (length(chosen) == 0) chosen <- names(checks)
for (name in match.arg(chosen, names(checks), several.ok = TRUE)) {
  checks[[name]]()
  cat("Passed:", name, "\n")
}
