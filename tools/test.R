# Installs what is missing, installs the package and runs its tests.
# Usage: Rscript tools/test.R [PATTERN]

source("tools/setup.R")

install_missing(c("testthat", "withr"))
# The independent solvers that are quick to build. Tests of the other suggested packages run where
# those are installed.
peers <- c("ECOSolveR", "flsa", "generics", "glmpath", "lars", "nnls", "quadprog", "Rcsdp")
install_missing(peers, required = FALSE)
run_tests(install_package(), commandArgs(TRUE))
