# Runs the tests under AddressSanitizer and UBSan, with Eigen's and the standard library's index
# checks on. Any report ends the run with a failure. Needs Linux and g++.
# Usage: Rscript tools/sanitise.R [PATTERN]

source("tools/setup.R")

install_missing(c("testthat", "withr"))
sanitisers <- "-fsanitize=address,undefined -fno-sanitize-recover=all"
build <- with_makevars(
  paste("CXX17 = g++", sanitisers),
  "CXX17FLAGS = -O1 -g1 -fno-omit-frame-pointer -UNDEBUG -D_GLIBCXX_ASSERTIONS -w"
)
library <- install_package(new_folder("library"), build, c("--no-test-load", "--no-docs"))

# R is not built with the sanitiser, so its runtime must load first, and the C++ runtime with it
# for exceptions to be intercepted. R frees little at exit, which hides our leaks among its own.
runtime <- function(name) system2("g++", paste0("-print-file-name=", name), stdout = TRUE)
run_tests(library, commandArgs(TRUE), c(
  LD_PRELOAD = paste(runtime("libasan.so"), runtime("libstdc++.so")),
  ASAN_OPTIONS = "detect_leaks=0", UBSAN_OPTIONS = "print_stacktrace=1"
))
