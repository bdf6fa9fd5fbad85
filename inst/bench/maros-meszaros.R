# The Maros-Meszaros quadratic programs, with every constraint priced.
# Usage: Rscript maros-meszaros.R FOLDER [--quick] [--only=NAME,NAME] [--direction=up] [--save=DIR]
#
# FOLDER holds one .rds file for each problem: a list of `name`, `A`, `b`, `constant` and `optimum`,
# with the constraints V x = d, W x <= e and lower <= x <= upper. A problem is solved if, within 60
# seconds, the path ends within 1e-6 of the published optimum and breaks no row by more than 1e-6,
# both relative. `--quick` takes the problems of at most 300 variables. The script fails if a
# complete path is wrong, or if fewer than 35 in 37 are solved.

source(system.file("bench", "harness.R", package = "penaltypath"))
invisible(loadNamespace("Matrix"))

largest_violation <- function(problem, x) {
  excess <- function(M, rhs, size = abs) {
    size(as.vector(M %*% x) - rhs) / pmax(1, abs(rhs), as.vector(abs(M) %*% abs(x)))
  }
  bounds <- pmax(problem$lower - x, x - problem$upper) / pmax(1, abs(x))
  max(0, excess(problem$V, problem$d), excess(problem$W, problem$e, identity), bounds)
}

run_problem <- function(problem) {
  terms <- with(problem, list(con_eq(V, d), con_le(W, e), con_bounds(lower, upper)))
  control <- path_control(direction = bench_option("direction", "auto"), max_seconds = 60)
  timing <- time_call(function() {
    suppressWarnings(qp_path(problem$A, problem$b, terms, control = control))
  }, most = 1)
  fit <- timing$value
  error <- violation <- NA_real_
  if (path_status(fit) == "complete") {
    best <- optimum(fit)
    error <- abs(best$value + problem$constant - problem$optimum) / max(1, abs(problem$optimum))
    violation <- largest_violation(problem, best$x)
  }
  data.frame(
    problem = problem$name, variables = length(problem$b), knots = length(knots(fit)),
    status = path_status(fit), seconds = timing$seconds, error = error, violation = violation,
    residual = if (length(fit$range)) certify(fit)$max_residual else NA_real_,
    solved = isTRUE(max(error, violation) <= 1e-6)
  )
}

folder <- grep("^--", commandArgs(TRUE), value = TRUE, invert = TRUE)[1]
problems <- lapply(list.files(folder, "\\.rds$", full.names = TRUE), readRDS)
if (length(problems) == 0) stop("Give a folder that holds the problems.")
if ("--quick" %in% commandArgs(TRUE)) problems <- Filter(function(p) length(p$b) <= 300, problems)
problems <- Filter(function(p) p$name %in% bench_option("only", p$name), problems)

table <- do.call(rbind, lapply(problems, run_problem))
report(table, "maros-meszaros", "Maros-Meszaros problems, with every constraint priced")
wrong <- table$status == "complete" & !table$solved
cat(sum(table$solved), "of", nrow(table), "solved;", sum(wrong), "wrong\n")
quit(status = any(wrong) || mean(table$solved) < 35 / 37)
