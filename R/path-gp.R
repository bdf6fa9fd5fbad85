#' A posynomial
#'
#' The function \eqn{\sum_k c_k \prod_j x_j^{a_{kj}}}{sum(coef[k] * prod(x^exponents[k, ]))} of
#' positive variables, for [gp_path()]. With one term it is a monomial.
#'
#' @section Cost: It is evaluated in C++ on the log scale, where it cannot overflow, at the cost of
#'   two products with `exponents`.
#' @param coef A positive coefficient for each term.
#' @param exponents A matrix with a row for each term and a column for each variable. Its column
#'   names name the variables. A vector is the row of a monomial, or else the column of one
#'   variable.
#' @param ... Must be empty.
#' @return A list of class `posynomial`.
#' @examples
#' posynomial(c(1, 3), rbind(c(x = -3, y = 0), c(-1, -2)))
#' @export
posynomial <- function(coef, exponents, ...) {
  check_no_dots(...)
  coef <- unname(as_vector_input(coef, "coef"))
  bad <- match(TRUE, coef <= 0)
  if (!is.na(bad)) {
    abort_input(
      "coef", c("`coef` holds ", format_number(coef[bad]), " at position ", bad, "."),
      "Give positive coefficients."
    )
  }
  vector_as <- if (length(coef) == 1) "row" else "column"
  exponents <- as_matrix_input(exponents, "exponents", vector_as, sparse = FALSE)
  coef <- check_length(coef, "coef", nrow(exponents), "row of `exponents`", recycle = TRUE)
  structure(list(coef = coef, exponents = exponents), class = "posynomial")
}

#' @export
print.posynomial <- function(x, ...) {
  names <- fill_names(colnames(x$exponents), seq_len(ncol(x$exponents)), "x")
  terms <- vapply(seq_along(x$coef), function(k) {
    power <- x$exponents[k, ]
    factors <- ifelse(power == 1, names, paste0(names, "^", signif(power, 4)))[power != 0]
    paste(c(if (x$coef[k] != 1 || all(power == 0)) signif(x$coef[k], 4), factors), collapse = " ")
  }, "")
  cat("<posynomial> ", shorten(paste(terms, collapse = " + "), 200), "\n", sep = "")
  invisible(x)
}

#' Exact penalty path of a geometric program
#'
#' Minimises a posynomial over positive `x`, subject to posynomials that are at most one and
#' monomials that equal one. In `y = log(x)` that is a convex program, and this traces the minimiser
#' of \deqn{\log f + \rho \sum_i |\log g_i| + \rho \sum_j \max(0, \log h_j)}{
#'   log(f) + rho sum(|log(g)|) + rho sum(max(0, log(h)))}
#' as [convex_path()] would. [coef()] and [optimum()] report `x`, and the optimum's `value` is that
#' of the posynomial. Multipliers, and the `loss` of [summary()], belong to the logarithms.
#'
#' `fit$conditions` holds those of Proposition 4.5 of Zhou and Lange (2015), which make the path
#' unique and continuous from `rho = 0`.
#' The objective is `strictly_convex` in `y` if its rows of exponents
#' span every direction, and `coercive` if zero is also inside their convex hull. Neither is
#' required: the path of a monomial objective, say, is traced down from the constrained solution.
#'
#' @inheritSection convex_path Cost
#' @param objective A [posynomial()].
#' @param ineq A posynomial or a list of them, each to be at most one.
#' @param eq A monomial or a list of them, each to equal one.
#' @inheritParams qp_path
#' @inherit qp_path return
#' @inherit penaltypath-package references
#' @examples
#' objective <- posynomial(c(1, 3, 1), rbind(c(-3, 0), c(-1, -2), c(1, 1)))
#' limit <- posynomial(c(1 / 6, 2 / 3), rbind(c(0.5, 0), c(0, 1)))
#' fit <- gp_path(objective, limit)
#' fit
#' plot(fit, type = "trajectory")
#'
#' # The open box of greatest volume that 12 square metres of sheet will make.
#' volume <- posynomial(1, c(width = -1, depth = -1, height = -1))
#' sheet <- posynomial(c(1, 2, 2) / 12, rbind(c(1, 1, 0), c(1, 0, 1), c(0, 1, 1)))
#' optimum(gp_path(volume, sheet))$x
#' @export
gp_path <- function(objective, ineq = list(), eq = list(), rho = c(0, Inf),
                    control = path_control(), ...) {
  check_no_dots(...)
  control <- check_control(control)
  check_given(objective, "objective")
  check_posynomial(objective, "objective", "`objective`")
  n <- ncol(objective$exponents)
  terms <- c(posynomial_terms(ineq, "ineq", n), posynomial_terms(eq, "eq", n))
  conditions <- posynomial_conditions(objective$exponents)
  f <- log_posynomial(objective)
  start <- balanced_start(f, list(ineq, eq))
  f$coercive <- conditions[["coercive"]]
  if (length(f$shift) == 1 && all(vapply(terms, is_affine, logical(1)))) {
    f <- quadratic_function("posynomial", 0, c(f$exponents), f$shift, c("objective", "objective"))
  }
  problem <- new_problem(
    function_loss(f), n, terms,
    names = colnames(objective$exponents), start = start
  )
  fit_program(
    problem, rho, control, "gp_path", "Geometric program", match.call(),
    conditions = conditions
  )
}

check_posynomial <- function(p, arg, what) {
  if (!inherits(p, "posynomial")) {
    abort_input(arg, c(what, " is ", describe_object(p), "."), "Make it with posynomial().")
  }
}

# Constraints as named terms in log(x). A monomial's row is affine.
posynomial_terms <- function(posynomials, arg, n) {
  if (!is.null(posynomials) && (!is.list(posynomials) || is.object(posynomials))) {
    posynomials <- list(posynomials)
  }
  names <- fill_names(names(posynomials), seq_along(posynomials), paste0(arg, "_"))
  terms <- lapply(seq_along(posynomials), function(k) {
    p <- posynomials[[k]]
    what <- paste0("Element ", k, " of `", arg, "`")
    check_posynomial(p, arg, what)
    check_function_size(ncol(p$exponents), list(n = n), list(arg = arg, text = what))
    if (length(p$coef) == 1) {
      row <- matrix(p$exponents, 1, dimnames = list(names[k]))
      return(matrix_term("posynomial", row, arg, -log(p$coef), 1, equality = arg == "eq"))
    }
    if (arg == "eq") {
      abort_input(
        arg, c(what, " has ", length(p$coef), " terms, so the problem is not convex."),
        "Give only monomials in `eq`."
      )
    }
    curved_term("posynomial", log_posynomial(p), 1)
  })
  stats::setNames(terms, names)
}

# Within this distance in log(x), no monomial of modest powers swamps the rest of its posynomial.
start_spacing <- 2

# A log(x) near the one at which, by least squares, the constraints' monomials are nearest to one
# and the objective's to each other. So it moves with the variables' units. That point itself is
# often degenerate, since it may lie on every constraint.
balanced_start <- function(objective, constraints) {
  parts <- lapply(constraints, function(p) if (inherits(p, "posynomial")) list(p) else p)
  rows <- lapply(do.call(c, parts), function(p) cbind(log(p$coef), p$exponents))
  own <- scale(cbind(objective$shift, objective$exponents), scale = FALSE)
  rows <- do.call(rbind, c(list(own), rows))
  start <- unname(qr.coef(qr(rows[, -1, drop = FALSE]), -rows[, 1]))
  start_spacing * trunc(replace(start, is.na(start), 0) / start_spacing)
}

# Proposition 4.5 of Zhou and Lange (2015). Zero is inside the hull of rows that span the space if
# weights of at least one can sum them to zero.
posynomial_conditions <- function(exponents) {
  spans <- qr(exponents)$rank == ncol(exponents)
  balanced <- function() {
    columns <- t(exponents) / sqrt(colSums(exponents^2))
    weights <- 1 + c(nnls_solve(columns, -rowSums(columns)))
    max(abs(columns %*% weights)) <= 1e-10 * max(abs(columns) %*% weights)
  }
  c(strictly_convex = spans, coercive = spans && balanced())
}

# log(sum(exp(shift + exponents %*% y))).
log_posynomial <- function(p) {
  new_function("posynomial", "log_sum_exp", exponents = unname(p$exponents), shift = log(p$coef))
}

#' @export
bind_function.log_sum_exp_function <- function(f, problem, label) f

#' @export
function_value.log_sum_exp_function <- function(f, x) {
  terms <- f$shift + drop(f$exponents %*% x)
  max(terms) + log(sum(exp(terms - max(terms))))
}

#' @export
function_expansion.log_sum_exp_function <- function(f, x) {
  value <- function_value(f, x)
  share <- exp(f$shift + drop(f$exponents %*% x) - value)
  gradient <- drop(share %*% f$exponents)
  size <- drop(share %*% abs(f$exponents))
  list(
    value = value, gradient = gradient, gradient_size = size,
    value_size = 1 + sum(share * abs(f$shift)) + sum(size * abs(x)),
    curvature = drop(share %*% f$exponents^2)
  )
}

#' @export
core_function.log_sum_exp_function <- function(f, monitor) {
  list(
    kind = "log_sum_exp", matrix = f$exponents, shift = f$shift, coercive = isTRUE(f[["coercive"]])
  )
}

#' @export
coef.gp_path <- function(object, rho = NULL, ...) exp(NextMethod())

#' @export
optimum.gp_path <- function(fit, ...) {
  result <- NextMethod()
  result$value <- exp(result$value)
  result
}

#' @export
describe_fit.gp_path <- function(fit) {
  holds <- fit$conditions
  paste0(
    "In log(x) the objective is ", if (!holds[["strictly_convex"]]) "not ", "strictly convex and ",
    if (!holds[["coercive"]]) "not ", "coercive."
  )
}
