# The solver in src/grid, for a regression whose penalty is a sum over the coefficients: lasso and
# ridge terms, and hard bounds. It finds minimisers at given values of rho, and no knots.

# The problem as the core's read_grid_task() reads it, or NULL if the solver cannot take it.
separable_form <- function(problem, settings) {
  if (settings$backend != "auto") {
    return(NULL)
  }
  penalty <- separable_penalty(problem)
  loss <- if (!is.null(penalty)) descent_loss(problem$loss, problem, settings)
  if (!is.null(loss)) c(loss, penalty[setdiff(names(penalty), names(loss))])
}

# Each parameter's `price`, `ridge`, `priced` ridge, `lower` and `upper` bounds, and `unit`. One
# value serves for all, and an intercept has none.
separable_penalty <- function(problem) {
  total <- list(price = 0, ridge = 0, priced = 0, lower = -Inf, upper = Inf, unit = 1)
  for (term in problem$terms) {
    part <- separable_term(term)
    if (is.null(part)) {
      return(NULL)
    }
    scale <- if (is.null(term[["scale"]])) 1 else term$scale
    if (!term$hard) total$unit <- scale
    total$price <- total$price + part$price * scale
    total$lower <- pmax(total$lower, part$lower)
    total$upper <- pmin(total$upper, part$upper)
  }
  total$ridge <- c(problem$loss[["ridge"]], if (is.null(problem$loss[["ridge"]])) 0)
  priced <- priced_ridge(problem)
  if (!is.null(priced)) total$priced <- priced
  if (all(total$lower <= total$upper)) lapply(total, as.double)
}

# A term's `price` and bounds for each parameter that it sees, or NULL if it links parameters.
separable_term <- function(term) {
  holding <- function(held, price = 0) {
    if (!any(held)) held <- FALSE
    list(price = price, lower = ifelse(held, 0, -Inf), upper = ifelse(held, 0, Inf))
  }
  weights <- core_weights(term)
  held <- weights == Inf
  switch(class(term)[1],
    lasso_term = if (all(term$rhs == 0)) holding(held, replace(weights, held, 0)),
    ridge_term = holding(seq_len(term$n) %in% held_by_ridge(term)),
    bounds_term = if (all(held)) list(price = 0, lower = term$lower, upper = term$upper),
    each_term = if (!is.null(part <- separable_term(term$single))) {
      Map(per_response, part, list(term$layout), c(0, -Inf, Inf))
    }
  )
}

# The loss's part of that form, or NULL.
descent_loss <- function(loss, problem, settings) UseMethod("descent_loss")

#' @export
descent_loss.default <- function(loss, problem, settings) NULL

# The level of y is taken out, since tolerances follow the size of the terms in a residual.
#' @export
descent_loss.squares_loss <- function(loss, problem, settings) {
  if (class(loss)[1] != "squares_loss" || is.null(loss[["x"]])) {
    return(NULL)
  }
  weights <- as.double(loss_weights(loss))
  level <- if (loss$intercept) stats::weighted.mean(loss$y, weights) else 0
  list(
    matrix = loss$x, intercept = loss$intercept, ignores_shifts = FALSE, quadratic = TRUE,
    family = builtin_family(stats::gaussian()), y = loss$y - level, weights = weights,
    offset = rep(-level, length(weights)), start = c(if (loss$intercept) level, numeric(problem$n))
  )
}

# A family written in R, a boundary and a limit are left to the ODE engine.
#' @export
descent_loss.glm_loss <- function(loss, problem, settings) {
  family <- if (class(loss)[1] == "glm_loss" && !is.null(loss[["x"]])) builtin_family(loss$family)
  if (is.null(family) || length(boundary_rows(loss)$rows) ||
    !is.null(find_recession(problem, settings))) {
    return(NULL)
  }
  list(
    matrix = loss$x, intercept = loss$intercept, ignores_shifts = FALSE, quadratic = FALSE,
    family = family,
    y = as.double(loss$y), weights = as.double(loss_weights(loss)),
    offset = rep_len(as.double(loss_offset(loss)), length(loss$y)),
    start = glm_start(loss, NULL, settings)
  )
}

#' @export
descent_loss.cox_loss <- function(loss, problem, settings) {
  form <- from_core_function(loss, problem, settings)
  if (!is.null(form)) replace(form, "ignores_shifts", TRUE)
}

# The nodes are those of the centred design; see from_nodes().
#' @export
descent_loss.blocks_loss <- function(loss, problem, settings) {
  form <- from_core_function(loss, problem, settings)
  if (!is.null(form)) replace(form, "matrix", list(centred_block(loss)))
}

from_core_function <- function(loss, problem, settings) {
  if (!is.null(find_recession(problem, settings))) {
    return(NULL)
  }
  form <- core_function(loss, new.env())
  form$offset <- rep_len(as.double(loss_offset(loss)), length(form$weights))
  quadratic <- inherits(loss, "responses_loss")
  c(form, list(ignores_shifts = FALSE, quadratic = quadratic, start = numeric(problem$n)))
}

# The parameters at the nodes `k`.
from_nodes <- function(problem, nodes, k) {
  x <- node_columns(nodes$x, k, parameter_count(problem))
  loss <- problem$loss
  if (inherits(loss, "blocks_loss")) from_core(loss, x, block_centre(loss)) else x
}

no_nodes <- list(rho = numeric(), x = list(start = 0, index = integer(), value = numeric()))

# A task for core_solve_grids(): the minimisers at `rho`, to be added to those in `known`.
descent_task <- function(form, rho, known = no_nodes) {
  c(form, list(rho = sort(rho, decreasing = TRUE), known = known))
}

descend <- function(tasks, settings) with_core_errors(core_solve_grids(tasks, settings))

# The rows' sides at each column of x, which is exactly on each bound that it meets.
separable_sides <- function(problem, x) {
  x <- without_intercept(problem, x)
  sides <- do.call(rbind, c(list(x[0, , drop = FALSE]), lapply(problem$terms, function(term) {
    sign(times(term_matrix(term), x) - term$rhs)
  })))
  array(as.integer(sides), dim(sides))
}

separable_multipliers <- function(problem, x, rho) {
  sides <- separable_sides(problem, x)
  recover_multipliers(problem, x, rho, sides, 0 * sides)
}
