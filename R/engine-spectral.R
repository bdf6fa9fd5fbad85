# The semidefinite engine. Its problem has a trace_loss, a trace_term and an eigenvalue_term, all
# packed as in check-blocks.R, and watches a multiplicity_term. It holds the user's `decay`, if any.
# Each piece holds the `outlook` of the first run, which format 1 kept in the problem:
#
#   verdict         "solvable", "infeasible", "unbounded" or "unknown"
#   initial, decay  eps(rho) = initial * exp(-decay * rho)
#   horizon         the rho by which the constraints hold as well as they will
#   ceiling         a value that the optimum does not exceed
#   certificate     and `bound`: the proof of an infeasible or unbounded verdict
#   best            the point nearest to a solution so far, on the path or off it
#   units           those of engine-spectral-units.R, if the path is that of the balanced program.
#                   Nodes and the certificate are then that program's; points are the user's
#
# Its pieces hold multipliers but no X at their nodes. One that came to rest also has `rest`, the
# point that stands for every larger rho. A point is a list of `rho`, `x`, `multipliers`, whether it
# has `solved` the program, and its `residuals`.

trace_loss <- function(cost) structure(list(cost = cost), class = "trace_loss")

#' @export
loss_value.trace_loss <- function(loss, x) drop(crossprod(loss$cost, x))

# `columns` has a packed column for each A_i.
trace_term <- function(columns, b, names) {
  new_term("equality", "trace", TRUE, rhs = b, columns = columns, labels = names)
}

#' @export
size_term.trace_term <- function(term, n) {
  term$size <- ncol(term$columns)
  term
}

#' @export
term_matrix.trace_term <- function(term) Matrix::t(term$columns)

#' @export
term_labels.trace_term <- function(term, rows, name) fill_names(term[["labels"]], rows, "A")

eigenvalue_term <- function(orders) new_term("semidefinite", "eigenvalue", FALSE, orders = orders)

#' @export
size_term.eigenvalue_term <- function(term, n) {
  term$size <- 1L
  term
}

#' @export
term_labels.eigenvalue_term <- function(term, rows, name) rep("smallest eigenvalue", length(rows))

#' @export
term_residual.eigenvalue_term <- function(term, x) {
  values <- matrix(apply(x, 2, packed_eigenvalues, term$orders), ncol = ncol(x))
  list(value = -values[1, , drop = FALSE], size = t(column_max(abs(values))))
}

# Row k is nu_1 - nu_(k + 1) <= 0, which is active while the penalty keeps those two equal.
multiplicity_term <- function(orders) {
  new_term("multiplicity", "multiplicity", FALSE, name = "multiplicity", size = sum(orders) - 1)
}

#' @export
term_labels.multiplicity_term <- function(term, rows, name) paste("eigenvalue", rows + 1L)

# What the core's read_program() reads.
program_data <- function(problem) {
  list(
    orders = problem$terms[[2]]$orders, cost = problem$loss$cost,
    constraints = problem$terms[[1]]$columns, rhs = problem$terms[[1]]$rhs
  )
}

trace_norms <- function(data) sqrt(Matrix::colSums(data$constraints^2))

piece_outlook <- function(problem, piece) {
  if (is.null(piece[["outlook"]])) problem[["outlook"]] else piece$outlook
}

# Events closer than this share of rho are simultaneous for all practical purposes.
notable_leap <- 1e-5

# Units that differ by less than this cannot be what stops the engine, or misleads it.
notable_spread <- 100
# Beyond this the small rows are within the tolerance of the large, and the path makes no headway.
# So it is traced in balanced units from the start.
hopeless_spread <- 1e8

# The residual in balanced units that certify() accepts, and the most that the engine does.
confirmed_residual <- 1e-7
tolerable_residual <- 1e-5

#' @export
trace_piece.spectral_problem <- function(problem, settings, resume = NULL) {
  settings$deadline <- seconds_now() + settings$max_seconds
  data <- program_data(problem)
  known <- piece_outlook(problem, resume)
  sides <- resume_sides(resume, settings)
  may_switch <- is.null(known) && is.null(problem[["decay"]])
  units <- if (may_switch) first_units(data, settings) else known[["units"]]
  piece <- trace_program(data, units, known, problem[["decay"]], sides, settings)
  if (is.null(units)) piece <- confirm_ending(data, piece, settings, may_switch)
  outlook <- piece[["outlook"]]
  if (is.null(outlook)) {
    return(piece)
  }
  if (piece$status == "infeasible") piece$conflict <- farkas_rows(data, outlook)
  if (piece$status == "numerical") {
    piece$cause <- paste0(piece$cause, describe_shortfall(problem, outlook))
  }
  if (isTRUE(piece[["widest_leap"]] > notable_leap)) {
    piece$note <- paste0(
      "Where the path is degenerate, some events are placed only to within ",
      format(piece$widest_leap, digits = 1), " times rho."
    )
  }
  if (length(piece[["rest"]])) piece$landmarks <- c(1, 2) * piece$rest$rho
  piece$updates <- sdp_findings(problem, outlook, piece$status)
  piece
}

first_units <- function(data, settings) {
  units <- if (settings$rho_high == Inf) balancing_units(data, settings$deadline)
  if (length(units) && unit_spread(units) > hopeless_spread) units
}

# One run of the core, in the given units. `known` is the outlook of an earlier run.
trace_program <- function(data, units, known, decay, sides, settings) {
  settings$max_seconds <- settings$deadline - seconds_now()
  piece <- core_trace_sdp(in_units(data, units), known, decay, sides, settings)
  outlook <- known
  if (length(piece[["outlook"]])) {
    outlook <- piece$outlook
    outlook$units <- units
    outlook$best <- from_units(outlook[["best"]], units)
  }
  if (length(outlook)) {
    outlook$best <- better_point(from_units(piece[["best"]], units), outlook[["best"]])
  }
  piece$outlook <- outlook
  piece$rest <- from_units(piece[["rest"]], units)
  piece$best <- NULL
  piece
}

# The core's tolerances are shares of whole matrices, so in uneven units its ending is checked
# against the balanced program. If that ends otherwise and `may_switch`, its path is taken instead.
confirm_ending <- function(data, piece, settings, may_switch) {
  solved <- isTRUE(piece[["rest"]]$solved)
  doubtful <- c("infeasible", "unbounded", if (may_switch) "numerical")
  if (!solved && !piece$status %in% doubtful) {
    return(piece)
  }
  units <- balancing_units(data)
  error <- if (solved) max(solution_residuals(data, piece$rest, units)) else Inf
  if (unit_spread(units) < notable_spread || isTRUE(error <= confirmed_residual)) {
    return(piece)
  }
  other <- trace_program(data, units, NULL, NULL, NULL, settings)
  same <- identical(other[["outlook"]]$verdict, piece$outlook$verdict)
  if (!solved && piece$status != "numerical" && same) {
    return(piece)
  }
  if (may_switch && other$status != "numerical") {
    return(other)
  }
  if (isTRUE(error <= tolerable_residual) || piece$status == "numerical") piece else disown(piece)
}

# Withdraws a run's claim to have solved the program, or to have shown that nothing does.
disown <- function(piece) {
  piece$range <- pmin(piece$range, max(piece$nodes$rho, 0))
  piece$rest <- NULL
  piece$outlook$verdict <- "unknown"
  piece$status <- "numerical"
  piece$cause <- "the units of the variables or equalities are too uneven to tell how it ends"
  piece
}

better_point <- function(one, other) {
  error <- function(point) min(if (length(point)) max(point$residuals), Inf, na.rm = TRUE)
  if (error(one) < error(other)) one else other
}

# At a point of least violation, the multipliers grow with rho along the certificate of
# infeasibility.
farkas_rate <- function(data, outlook) {
  data <- in_units(data, outlook[["units"]])
  y <- outlook$certificate
  rate <- c(y, sum(packed_eigenvalues(times(data$constraints, y), data$orders)))
  rate / max(abs(rate))
}

# The rows whose terms in that certificate are more than rounding error, or what an interior point
# leaves of a zero.
farkas_rows <- function(data, outlook) {
  norms <- trace_norms(in_units(data, outlook[["units"]]))
  weight <- abs(farkas_rate(data, outlook)) * c(norms + (norms == 0), 1)
  which(weight > 1e-6 * max(weight))
}

describe_residuals <- function(residuals) {
  paste(
    "a relative infeasibility of", format(residuals[["feasibility"]], digits = 1),
    "and a relative gap of", format(residuals[["gap"]], digits = 1)
  )
}

describe_shortfall <- function(problem, outlook) {
  residuals <- outlook[["best"]]$residuals
  paste(c(
    if (length(problem[["decay"]]) && outlook$verdict == "solvable") {
      " (the program has a solution, so try `decay = NULL`)"
    },
    if (length(residuals)) c("; the best point, `fit$best`, has ", describe_residuals(residuals))
  ), collapse = "")
}

#' @export
piece_point.spectral_problem <- function(problem, piece, rho, multipliers) {
  rest <- piece[["rest"]]
  moving <- rho < if (is.null(rest)) Inf else rest$rho
  settings <- run_settings(c(0, Inf), path_control(progress = FALSE, max_memory = Inf))
  data <- program_data(problem)
  outlook <- piece_outlook(problem, piece)
  units <- outlook[["units"]]
  solved <- core_solve_sdp(in_units(data, units), outlook, piece, rho[moving], settings)
  if (any(solved$inaccurate)) {
    text <- paste0(
      "X could not be found to full accuracy at rho = ",
      format_list(format_number(rho[moving][solved$inaccurate])),
      ".\ncertify() shows its residuals."
    )
    class <- c("penaltypath_numerical", "penaltypath_warning")
    warning(warningCondition(text, status = "numerical", class = class, call = user_call()))
  }
  point <- lapply(from_units(solved, units)[c("x", "multipliers")], function(part) {
    whole <- matrix(0, nrow(part), length(rho))
    whole[, moving] <- part
    whole
  })
  if (!all(moving)) {
    point$x[, !moving] <- rest$x
    point$multipliers[, !moving] <- rest$multipliers
    if (!rest$solved) {
      rate <- farkas_rate(data, outlook) * c(units$rows, 1)
      growing <- rate != 0
      point$multipliers[growing, !moving] <- rest$multipliers[growing] +
        outer(rate[growing], rho[!moving] - rest$rho)
    }
  }
  if (!multipliers) {
    return(point["x"])
  }
  # What optimality_residuals() needs to know of the problem that each point solves.
  each <- function(v) matrix(v, length(v), length(rho))
  point$eps <- outlook$initial * rbind(exp(-outlook$decay * rho), 1)
  point$solved <- rbind(!moving & isTRUE(rest$solved))
  c(point, if (length(units)) list(unit_x = each(units$x), unit_rows = each(units$rows)))
}
