# The minimiser for given multipliers, from the eigenvalues of -(C + sum(lambda A)) / eps raised to
# a floor. It shares nothing with the engine.
clipped_minimiser <- function(program, lambda, rho, eps) {
  spectrum <- eigen(-Reduce(`+`, Map(`*`, program$A, lambda), program$C) / eps, symmetric = TRUE)
  rising <- rev(spectrum$values)
  floor <- min(0, (rho / eps + cumsum(rising)) / seq_along(rising))
  spectrum$vectors %*% (pmax(spectrum$values, floor) * t(spectrum$vectors))
}

expect_solves <- function(fit, program, value, tol = 1e-8) {
  expect_identical(path_status(fit), "complete")
  best <- optimum(fit)
  expect_close(best$value, value, tol)
  expect_close(traces(program$A, best$x), program$b, 1e-8)
  expect_gte(min(eigen(best$x, symmetric = TRUE)$values), -1e-8 * max(best$x))
  expect_certified(fit, tol = 1e-7)
}

test_that("example 4.6 has its reference values with both steppers", {
  reference <- cbind(
    c(0, -0.5, -0.5, 0), exp(0.5) / 2 * c(1, -1, -1, 1), c(1, -exp(1) / 2, -exp(1) / 2, 2),
    matrix(c(1, -sqrt(2), -sqrt(2), 2), 4, 3)
  )
  for (stepper in c("newton", "rk45")) {
    fit <- trace_sdp(paper_sdp(), decay = 1, control = path_control(stepper = stepper))
    expect_close(coef(fit, c(0, 0.5, 1, 2, 50, Inf)), reference, 1e-11)
    expect_close(optimum(fit)$value, -sqrt(2))
    expect_close(optimum(fit)$multipliers, c(1, 1 / 2, 3 / 2) / sqrt(2), 1e-8)
    # The equalities hit where rho exp(rho) is 1 and 2, and the cone where exp(rho) / 2 is sqrt(2).
    rho <- knots(fit)
    expect_close(c(rho[1:2], rho[3:4] * exp(rho[3:4]), exp(rho[5])), c(1 / 4, 1 / 2, 1, 2, sqrt(8)))
    events <- path_events(fit)
    expect_identical(events$event, c("hit", "escape", "hit", "hit", "hit"))
    expect_identical(events$label[2:4], c("smallest eigenvalue", "A1", "A2"))
    expect_identical(fit[c("eps0", "decay")], list(eps0 = 1, decay = 1))
    expect_certified(fit)
  }
})

test_that("Lovasz numbers are right", {
  cycle <- lovasz_sdp(5, cycle_edges(5))
  expect_solves(trace_sdp(cycle), cycle, -sqrt(5))
  expect_solves(trace_sdp(cycle, decay = 1), cycle, -sqrt(5))
  # A perfect graph, whose solution and multipliers are far from unique.
  even <- lovasz_sdp(6, cycle_edges(6))
  expect_solves(trace_sdp(even), even, -3)
  pairs <- utils::combn(5, 2)
  apart <- outer(1:10, 1:10, Vectorize(function(i, j) i < j && !any(pairs[, i] %in% pairs[, j])))
  petersen <- lovasz_sdp(10, which(apart, arr.ind = TRUE))
  expect_solves(trace_sdp(petersen), petersen, -4)
})

test_that("the path passes through changes of multiplicity", {
  withr::local_seed(1)
  program <- max_cut_sdp(12, random_edges(12, 0.5))
  # No equality holds at the start.
  program$C <- 1.1 * program$C
  fit <- trace_sdp(program)
  events <- path_events(fit)
  expect_gte(sum(events$term == "multiplicity"), 8)
  knots <- knots(fit)
  for (rho in c(knots[-1] - diff(knots) / 2, 2 * max(knots))) {
    X <- matrix(coef(fit, rho), 12)
    lambda <- multipliers(fit, rho)[1:12]
    expect_close(X, clipped_minimiser(program, lambda, rho, fit$eps0 * exp(-fit$decay * rho)))
    # The events so far say how many eigenvalues lie with the smallest, and which equalities hold.
    net <- function(term) {
      with(events[events$rho < rho & events$term == term, ], sum(ifelse(event == "hit", 1, -1)))
    }
    nu <- eigen(X, symmetric = TRUE)$values
    expect_equal(sum(nu < min(nu) + 1e-9), 1 + net("multiplicity"))
    expect_equal(sum(abs(diag(X) - 1) < 1e-9), net("equality"))
  }
  expect_match(summary(fit)$table$events, "eigenvalue 2 hits", all = FALSE)
})

test_that("planted programs are solved in any units", {
  withr::local_seed(2)
  for (units in list(c(1, 1, 1), c(1e-8, 1, 1), c(1, 1e8, 1), c(1e8, 1e-8, 1e4), c(1, 1, 1e-6))) {
    plain <- planted_sdp(5, sample(3:9, 1), sample(4, 1))
    program <- list(
      C = units[1] * plain$C, A = lapply(plain$A, `*`, units[3]), b = prod(units[2:3]) * plain$b
    )
    expect_solves(trace_sdp(program), program, prod(units[1:2]) * plain$value, 1e-7)
  }
})

test_that("values agree with CSDP", {
  skip_if_not_installed("Rcsdp")
  withr::local_seed(3)
  withr::local_dir(withr::local_tempdir())
  for (make in list(max_cut_sdp, lovasz_sdp)) {
    program <- make(14, random_edges(14, 0.3))
    peer <- Rcsdp::csdp(
      list(-program$C), lapply(program$A, list), program$b, list(type = "s", size = 14),
      Rcsdp::csdp.control(printlevel = 0)
    )
    expect_solves(trace_sdp(program), program, -peer$pobj, 1e-7)
  }
})

test_that("a program with no strictly feasible point is solved", {
  # The bound for a cycle is n / 4 times the second eigenvalue of its Laplacian.
  program <- bisection_sdp(8, cycle_edges(8))
  expect_solves(trace_sdp(program), program, 2 * (2 - 2 * cos(pi / 4)), 1e-6)
})

test_that("the path stays optimal where its multipliers jump", {
  withr::local_seed(7)
  for (k in 1:4) {
    fit <- trace_sdp(bisection_sdp(10, random_edges(10, 0.5)))
    expect_identical(path_status(fit), "complete")
    expect_certified(fit, c(knots(fit), knots(fit) * (1 + 1e-6)), tol = 1e-8)
  }
})

test_that("dependent, repeated and empty equalities work", {
  withr::local_seed(4)
  program <- planted_sdp(4, 4, 2)
  A <- program$A
  program$A <- c(A, list(A[[2]], 3 * A[[3]], A[[1]] - 2 * A[[4]], 0 * A[[1]]))
  program$b <- traces(program$A, program$X)
  expect_solves(trace_sdp(program), program, program$value)

  twice <- sdp_path(paper_sdp()$C, rep(paper_sdp()$A, 2), c(1, 2, 1, 2))
  expect_close(optimum(twice)$multipliers[1:4], c(2, 1, 2, 1) / sqrt(32), 1e-7)
})

test_that("a program may have no cost, no equalities or a single entry", {
  nearest <- sdp_path(matrix(0, 3, 3), list(diag(3)), 6)
  expect_close(optimum(nearest)$x, 2 * diag(3))
  expect_certified(nearest, tol = 1e-7)
  expect_equal(optimum(sdp_path(diag(2), list(), numeric()))$x, matrix(0, 2, 2))
  expect_close(optimum(sdp_path(-3, list(2), 4))$value, -6)
})

test_that("blocks, sparse and dense data give one path, in the shape of C", {
  withr::local_seed(5)
  parts <- list(planted_sdp(3, 4, 1), planted_sdp(2, 4, 1))
  C <- list(first = parts[[1]]$C, second = parts[[2]]$C, slack = diag(c(9, 9)))
  dimnames(C$second) <- list(c("u", "v"), c("u", "v"))
  A <- Map(list, parts[[1]]$A, parts[[2]]$A, list(diag(2)))
  b <- stats::setNames(parts[[1]]$b + parts[[2]]$b, letters[1:4])
  blocks <- sdp_path(C, A, b)
  best <- optimum(blocks)
  expect_identical(lapply(best$x, dim), lapply(C, dim))
  expect_identical(dimnames(best$x$second), dimnames(C$second))
  expect_identical(names(best$multipliers)[1:4], letters[1:4])
  expect_identical(rownames(coef(blocks, 1))[c(2, 10)], c("X1[2,1]", "X2[1,1]"))
  expect_certified(blocks, tol = 1e-7)

  symmetric <- function(x) Matrix::forceSymmetric(Matrix::bdiag(x), "L")
  general <- function(x) as_general_sparse(Matrix::bdiag(x))
  for (join in list(symmetric, general, function(x) as.matrix(Matrix::bdiag(x)))) {
    whole <- sdp_path(join(C), lapply(A, join), b)
    expect_close(knots(whole), knots(blocks))
    expect_close(optimum(whole)$x, as.matrix(Matrix::bdiag(best$x)), 1e-7)
  }
})

test_that("a diagonal program is a linear one", {
  M <- rbind(c(1, 2, 1, 0), c(3, 1, 0, 1))
  A <- list(Matrix::Diagonal(x = M[1, ]), Matrix::Diagonal(x = M[2, ]))
  fit <- sdp_path(diag(c(-1, -1, 0, 0)), A, c(4, 6))
  expect_close(optimum(fit)$x, diag(c(1.6, 1.2, 0, 0)))
})

test_that("both directions, any range and a resumed path agree", {
  withr::local_seed(6)
  program <- planted_sdp(5, 6, 2)
  whole <- trace_sdp(program)
  knots <- knots(whole)
  at <- c(0, knots * 1.01, Inf)
  expect_same_path <- function(fit) {
    expect_identical(path_status(fit), "complete")
    expect_equal(path_events(fit), path_events(whole), tolerance = 1e-8)
    expect_close(coef(fit, at), coef(whole, at), 1e-8)
    expect_close(optimum(fit)$value, program$value, 1e-8)
  }
  expect_same_path(trace_sdp(program, control = path_control(direction = "down")))

  part <- trace_sdp(program, rho = knots[c(3, 6)] * 1.001)
  expect_close(knots(part), knots[4:6])
  expect_error(optimum(part), class = "penaltypath_no_optimum")
  expect_same_path(continue_path(part))

  for (limit in list(list(max_events = 4), list(max_seconds = 0))) {
    expect_warning(stopped <- trace_sdp(program, control = limit), class = "penaltypath_limit")
    expect_output(print(stopped), "continue_path")
    expect_same_path(continue_path(unserialize(serialize(stopped, NULL))))
  }
  far <- optimum(trace_sdp(program, rho = c(1e9, Inf)))
  expect_close(c(far$value, far$rho / 1e9), c(program$value, 1), 1e-8)
  expect_close(coef(trace_sdp(program, rho = c(0, 0)), 0), -program$C / whole$eps0)
})

test_that("an infeasible program gets its status, a proof and the least violation", {
  # A correlation of 2.
  A <- list(unit_entry(3, 1), unit_entry(3, 2), unit_entry(3, 1, 2), unit_entry(3, 3))
  b <- c(1, 1, 4, 1)
  expect_warning(fit <- sdp_path(diag(3), A, b), class = "penaltypath_infeasible")
  y <- fit$certificate$y
  expect_close(sum(b * y), -1)
  expect_gte(min(eigen(Reduce(`+`, Map(`*`, A, y)))$values), -1e-9)
  expect_false("A4" %in% fit$conflict$label)
  expect_close(coef(fit, Inf), c(1, 2, 0, 2, 1, 0, 0, 0, 1), 1e-7)
  expect_certified(fit, tol = 1e-7)
  expect_error(optimum(fit), class = "penaltypath_no_optimum")

  expect_warning(sdp_path(diag(2), list(diag(2), diag(2)), 1:2), class = "penaltypath_infeasible")
  expect_warning(sdp_path(diag(2), list(0 * diag(2)), 1), class = "penaltypath_infeasible")
})

test_that("an unbounded program gets its status and a ray", {
  C <- rbind(c(1, -2), c(-2, 1))
  expect_warning(fit <- sdp_path(C, list(diag(c(1, -1))), 1), class = "penaltypath_unbounded")
  expect_close(fit$certificate$ray, matrix(0.5, 2, 2), 1e-7)
  expect_lt(fit$range[2], Inf)
  expect_certified(fit, tol = 1e-7)
})

test_that("what cannot be shown is numerical, with the best point", {
  # X11 = 0 and X12 = 1 can be approached but not met, so there is no proof either way.
  weak <- list(C = matrix(0, 2, 2), A = list(unit_entry(2, 1), unit_entry(2, 1, 2)), b = c(0, 2))
  expect_false(path_status(suppressWarnings(trace_sdp(weak))) == "complete")

  # Unbounded, but so gently that X seems to be at rest until eps is very small.
  gentle <- suppressWarnings(sdp_path(diag(c(1, -1e-10)), list(unit_entry(2, 1)), 1))
  expect_false(path_status(gentle) == "complete")

  # The infimum, zero, is approached as X22 grows.
  expect_warning(open <- sdp_path(unit_entry(2, 1), list(unit_entry(2, 1, 2)), 2), "fit\\$best")
  expect_lt(open$best$value, 1e-4)

  # With eps gone long before rho reaches the multipliers, X overflows.
  steep <- paper_sdp()
  steep$C <- 1e5 * steep$C
  expect_warning(fit <- trace_sdp(steep, decay = 1), "NULL", class = "penaltypath_numerical")
  expect_close(fit$best$x, c(1, -sqrt(2), -sqrt(2), 2), 1e-7)
  expect_lt(max(fit$best$residuals), 1e-8)
  expect_error(optimum(fit), class = "penaltypath_no_optimum")
})

test_that("certify() reports feasibility and the gap, and sees a wrong point", {
  fit <- trace_sdp(paper_sdp(), decay = 1)
  expect_output(print(certify(fit)), "feasibility.*gap")
  expect_gt(max(certify(fit)$residuals$rho), optimum(fit)$rho)
  residuals_of <- function(x, multipliers = optimum(fit)$multipliers, rho = 100) {
    point <- list(x = cbind(x), multipliers = cbind(multipliers))
    optimality_residuals(fit$problem, point, rho)[1, ]
  }
  x <- coef(fit, Inf)[, 1]
  expect_gt(residuals_of(c(1, -1, -1, 2))[["gap"]], 0.1)
  expect_gt(residuals_of(1.01 * x)[["feasibility"]], 1e-3)
  expect_gt(residuals_of(c(1, -2, -2, 2))[["feasibility"]], 0.1)
  expect_gt(residuals_of(x, c(0, 0, 0))[["stationarity"]], 0.1)
  expect_gt(residuals_of(x, rho = 0.9)[["bounds"]], 0.01)
})

test_that("bad input names the matrix at fault", {
  skew <- matrix(1:4, 2)
  one <- list(diag(2))
  expect_input_error(sdp_path(skew, one, 1), "`C` is not symmetric at row 2, column 1")
  expect_input_error(sdp_path(diag(2), list(diag(2), skew), 1:2), "`A\\[\\[2\\]\\]` is not symm")
  expect_input_error(sdp_path(diag(2), list(as_general_sparse(skew)), 1), "not symmetric")
  expect_input_error(sdp_path(diag(2), list(diag(3)), 1), "is 3 by 3, but `C` is 2 by 2")
  expect_input_error(sdp_path(list(1, 1), one, 1), "`C` has blocks of order 1 and 1")
  expect_input_error(sdp_path(matrix(0, 2, 3), one, 1), "square")
  expect_input_error(sdp_path(list(), one, 1), "empty")
  expect_input_error(sdp_path(diag(2), diag(2), 1), "list with a matrix")
  expect_input_error(sdp_path(diag(2), one, 1:2), "`b` has 2 values")
  expect_input_error(sdp_path(diag(2), one), "`b` is missing")
  missing <- Matrix::sparseMatrix(1, 2, x = NA_real_, dims = c(2, 2), symmetric = TRUE)
  expect_input_error(sdp_path(diag(2), list(missing), 1), "NA at row 1, column 2")
  expect_input_error(sdp_path(diag(2), one, 1, decay = 0), "`decay`")
  expect_input_error(sdp_path(diag(2), one, 1, lambda = 1), "rho")
  for (bytes in c(100, 1000)) {
    expect_input_error(sdp_path(diag(2), one, 1, control = list(max_memory = bytes)), "max_memory")
  }
  rounded <- paper_sdp()
  rounded$C[1, 2] <- 0.5 + 1e-15
  expect_close(optimum(trace_sdp(rounded))$value, -sqrt(2))
})

test_that("print() gives the schedule and the value", {
  text <- paste(utils::capture.output(trace_sdp(paper_sdp(), decay = 2)), collapse = " ")
  expect_match(text, "eps(rho) = exp(-2 * rho)", fixed = TRUE)
  expect_match(text, "Optimal value -1.414214")
})

test_that("plot() draws entries and eigenvalues, and restores the layout", {
  fit <- trace_sdp(paper_sdp(), decay = 1)
  panels <- sdp_panels(fit, "both", NULL, NULL, NULL, TRUE)
  expect_identical(rownames(panels[[1]]$values), c("X[1,1]", "X[2,1]", "X[2,2]"))
  expect_close(panels[[2]]$values[, c(1, length(panels[[2]]$rho))], c(-0.5, 0.5, 0, 3))
  withr::local_pdf(NULL)
  graphics::par(cex = 0.9)
  before <- graphics::par(c("mfrow", "cex", "mar"))
  expect_identical(expect_invisible(plot(fit)), fit)
  expect_identical(graphics::par(c("mfrow", "cex", "mar")), before)
  for (type in c("entries", "eigenvalues", "multipliers")) expect_silent(plot(fit, type, which = 1))
  expect_input_error(plot(fit, "spectrum"), "`type`")
})
