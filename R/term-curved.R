#' Curved constraints
#'
#' `con_quadratic()` is \eqn{x'Px/2 + q'x + r \le 0}{x'Px / 2 + q'x + r <= 0}, and `con_smooth()` is
#' \eqn{fn(x) \le 0}{fn(x) <= 0} for a smooth convex function. Each is one row, which may be priced
#' or hard like any other, in [convex_path()], [qcqp_path()] or [projection_path()].
#'
#' Scaling a row does not change the set that it describes, but it does change its price, and so the
#' path that leads there.
#'
#' @section Cost: A quadratic row costs a product with `P` at each Newton step, and a sparse `P`
#'   stays sparse. For other rows see [fn_smooth()].
#' @param P A symmetric positive semidefinite matrix, base or Matrix. One number stands for that
#'   multiple of the identity.
#' @param q One value, or one for each parameter.
#' @param r A number. `-Inf` frees the row.
#' @param fn A function from [fn_smooth()], [fn_formula()] or [fn_quadratic()].
#' @param weights The row's weight. Zero frees it, and `Inf` makes it hard.
#' @param ... Must be empty.
#' @inherit con_eq return
#' @examples
#' # The point of the unit disc, and of the region above exp(x), that is nearest to (2, 0).
#' disc <- con_quadratic(1, r = -1 / 2)
#' above <- con_smooth(fn_formula(~ exp(x) - y, c("x", "y")))
#' optimum(projection_path(c(2, 0), list(disc, above)))$x
#' @export
con_quadratic <- function(P, q = 0, r = 0, weights = 1, ...) {
  check_no_dots(...)
  freed <- identical(r, -Inf)
  r <- if (freed) 0 else check_number(r, "r")
  fn <- quadratic_function("con_quadratic", P, q, r, c("P", "q"))
  curved_term("con_quadratic", fn, if (freed) 0 else weights)
}

#' @rdname con_quadratic
#' @export
con_smooth <- function(fn, weights = 1, ...) {
  check_no_dots(...)
  curved_term("con_smooth", as_function_input(fn, "fn"), weights)
}

curved_term <- function(maker, fn, weights) {
  weights <- check_number(weights, "weights", min = 0, finite = FALSE)
  new_term(maker, "curved", FALSE, weights, fn = fn)
}

# A resolved curved term with its function bound. One that proves affine becomes a matrix term.
bind_term <- function(term, problem) {
  if (is_affine(term)) {
    return(term)
  }
  text <- paste0("the term ", term$name, " in `", term$arg, "`")
  fn <- term$fn <- bind_function(term$fn, problem, list(arg = term$arg, text = text))
  if (!is_linear_function(fn)) {
    return(term)
  }
  term$fn <- NULL
  row <- matrix(fn$b, 1, dimnames = list(term$name))
  term[c("matrix", "rhs", "sign")] <- list(row, -fn$constant, 1)
  `class<-`(term, c("matrix_term", "penaltypath_term"))
}

is_linear_function <- function(f) inherits(f, "quadratic_function") && max(abs(f$A)) == 0

#' @export
size_term.curved_term <- function(term, n) {
  term$size <- 1L
  term
}

#' @export
term_labels.curved_term <- function(term, rows, name) rep(term$name, length(rows))

# A freed row does not limit the domain, so it is not evaluated.
#' @export
term_residual.curved_term <- function(term, x) {
  if (term$weights == 0) {
    return(list(value = matrix(-1, 1, ncol(x)), size = matrix(1, 1, ncol(x))))
  }
  field <- expand_columns(term$fn, x)
  list(value = field("value"), size = field("value_size"), curvature = field("curvature"))
}

#' @export
is_homogeneous.curved_term <- function(term) {
  term$weights > 0 && isTRUE(probe(function_value(term$fn, numeric(term$n))) == 0)
}

curved_row <- function(term, x, field) {
  matrix(if (term$weights == 0) 0 * x else function_expansion(term$fn, x)[[field]], 1)
}

#' @export
term_jacobian.curved_term <- function(term, x) curved_row(term, x, "gradient")

#' @export
term_magnitude.curved_term <- function(term, x) curved_row(term, x, "gradient_size")
