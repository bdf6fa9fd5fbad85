# The semidefinite engine. Its problem has a trace_loss, a trace_term and an eigenvalue_term, all
# packed as in check-blocks.R, and watches a multiplicity_term. It holds the user's `decay`, if any,
# and from its first run on an `outlook`:
#
#   verdict         "solvable", "infeasible", "unbounded" or "unknown"
#   initial, decay  eps(rho) = initial * exp(-decay * rho)
#   horizon         the rho by which the constraints hold as well as they will
#   ceiling         a value that the optimum does not exceed
#   certificate     and `bound`: the proof of an infeasible or unbounded verdict
#   best            the point nearest to a solution so far, on the path or off it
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

# Row k is nu_1 - nu_(k + 1) <= 0, which is active while the penalty holds those two together.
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

ridge_weight <- function(problem, rho) problem$outlook$initial * exp(-problem$outlook$decay * rho)

# Events closer than this share of rho are simultaneous for all practical purposes.
notable_leap <- 1e-5

#' @export
trace_piece.spectral_problem <- function(problem, settings, resume = NULL) {
  data <- program_data(problem)
  sides <- if (length(resume)) if (settings$direction == "up") final_sides(resume) else resume$sides
  piece <- core_trace_sdp(data, problem[["outlook"]], problem[["decay"]], sides, settings)
  outlook <- if (is.null(piece[["outlook"]])) problem[["outlook"]] else piece$outlook
  if (is.null(outlook)) {
    return(piece)
  }
  outlook$best <- better_point(piece[["best"]], outlook[["best"]])
  problem$outlook <- outlook
  if (piece$status == "infeasible") piece$conflict <- farkas_rows(problem)
  if (piece$status == "numerical") piece$cause <- paste0(piece$cause, describe_shortfall(problem))
  if (isTRUE(piece[["widest_leap"]] > notable_leap)) {
    piece$note <- paste0(
      "Where the path is degenerate, some events are placed only to within ",
      format(piece$widest_leap, digits = 1), " times rho."
    )
  }
  if (length(piece[["rest"]])) piece$landmarks <- c(1, 2) * piece$rest$rho
  piece[c("outlook", "best")] <- NULL
  piece$updates <- c(list(problem = problem), sdp_findings(problem, piece$status))
  piece
}

better_point <- function(one, other) {
  error <- function(point) min(if (length(point)) max(point$residuals), Inf, na.rm = TRUE)
  if (error(one) < error(other)) one else other
}

# At a point of least violation, the multipliers grow with rho along the certificate of
# infeasibility.
farkas_rate <- function(problem) {
  data <- program_data(problem)
  y <- problem$outlook$certificate
  rate <- c(y, sum(packed_eigenvalues(times(data$constraints, y), data$orders)))
  rate / max(abs(rate))
}

# The rows that weigh in that certificate.
farkas_rows <- function(problem) {
  norms <- trace_norms(program_data(problem))
  weight <- abs(farkas_rate(problem)) * c(norms + (norms == 0), 1)
  which(weight > 1e-6 * max(weight))
}

describe_residuals <- function(residuals) {
  paste(
    "a relative infeasibility of", format(residuals[["feasibility"]], digits = 1),
    "and a relative gap of", format(residuals[["gap"]], digits = 1)
  )
}

describe_shortfall <- function(problem) {
  residuals <- problem$outlook[["best"]]$residuals
  paste(c(
    if (length(problem[["decay"]]) && problem$outlook$verdict == "solvable") {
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
  solved <- core_solve_sdp(program_data(problem), problem$outlook, piece, rho[moving], settings)
  if (any(solved$inaccurate)) {
    text <- paste0(
      "X could not be found to full accuracy at rho = ",
      format_list(format_number(rho[moving][solved$inaccurate])),
      ".\ncertify() shows its residuals."
    )
    class <- c("penaltypath_numerical", "penaltypath_warning")
    warning(warningCondition(text, status = "numerical", class = class, call = user_call()))
  }
  point <- lapply(solved[c("x", "multipliers")], function(part) {
    whole <- matrix(0, nrow(part), length(rho))
    whole[, moving] <- part
    whole
  })
  if (!all(moving)) {
    point$x[, !moving] <- rest$x
    point$multipliers[, !moving] <- rest$multipliers
    if (!rest$solved) {
      rate <- farkas_rate(problem)
      growing <- rate != 0
      point$multipliers[growing, !moving] <- rest$multipliers[growing] +
        outer(rate[growing], rho[!moving] - rest$rho)
    }
  }
  point[c("x", if (multipliers) "multipliers")]
}

# The conditions of src/spectral/program.h, where X = P - tI and Z is the gradient of the
# Lagrangian.
#' @export
optimality_residuals.spectral_problem <- function(problem, point, rho) {
  data <- program_data(problem)
  data$norms <- trace_norms(data)
  # X or Z may vanish, and its rounding error is then measured against what the data suggest.
  eps0 <- problem$outlook$initial
  data$primal <- max((abs(data$rhs) / data$norms)[data$norms > 0], 0)
  data$dual <- max(abs(data$cost))
  if (data$primal == 0) data$primal <- data$dual / eps0
  if (data$dual == 0) data$dual <- data$primal * eps0
  eps <- ridge_weight(problem, rho)
  lambda <- point$multipliers[seq_along(data$rhs), , drop = FALSE]
  slack <- data$cost + times(data$constraints, lambda) + point$x * rep(eps, each = problem$n)
  rows <- transposed_times(data$constraints, point$x) - data$rhs
  t(vapply(seq_along(rho), function(k) {
    sdp_residuals(data, point$x[, k], slack[, k], rows[, k], point$multipliers[, k], rho[k], eps[k])
  }, c(stationarity = 0, bounds = 0, complementarity = 0, feasibility = 0, gap = 0)))
}

# At one rho. The smallest eigenvalue is treated as one more row, whose gradient has the norm one.
sdp_residuals <- function(data, x, z, rows, multipliers, rho, eps) {
  share <- function(part, whole) ifelse(part == 0, 0, part / whole)
  last <- length(multipliers)
  norms <- c(data$norms, 1)
  nu <- packed_eigenvalues(x, data$orders)
  zeta <- packed_eigenvalues(z, data$orders)
  shift <- max(-nu[1], 0)
  primal <- max(abs(nu), data$primal)
  dual <- max(data$dual, eps * primal, abs(multipliers) * norms)

  rows <- c(rows, shift)
  off <- share(abs(rows), c(abs(data$rhs), 0) + norms * primal)
  shortfall <- pmax(rho - sign(rows) * multipliers, 0)
  # How far Z would move if each multiplier went to the bound on its row's side.
  room <- ifelse(norms == 0, share(shortfall, rho), share(shortfall * norms, dual))
  enforced <- room > off
  overlap <- abs(sum(x * z) + shift * sum(zeta))
  terms <- sum(abs(data$cost * x)) + sum(abs(data$rhs * multipliers[-last])) + eps * sum(x^2) +
    sum(abs(rows * multipliers)) + cancelled_share * primal * dual
  c(
    share(max(-zeta[1], abs(sum(zeta) - multipliers[last]) / length(nu)), dual),
    share(max((abs(multipliers) - rho) * norms, -multipliers[last], 0), dual),
    max(share(overlap, primal * dual), room[!enforced]),
    max(off[enforced], 0),
    # A row that holds to rounding is priced at its multiplier, however large rho is.
    share(overlap + sum(abs(rows) * pmin(shortfall, abs(multipliers))), terms)
  )
}
