#' A path as a table
#'
#' `as.data.frame()` and `tidy()` give the coefficients in long form, and `glance()` describes the
#' path in one row. `tidy()` and `glance()` are the generics of the generics package, which broom
#' also exports; load either to use them.
#'
#' @section Cost: That of [coef()].
#' @param x A path.
#' @param rho Values of the penalty constant; the default is the knots. For `glance()`, one value
#'   at which to add the columns of [summary()][summary.penaltypath()].
#' @param row.names,optional,stringsAsFactors As for [as.data.frame()].
#' @param return_zeros Keep the coefficients that are zero? `FALSE` lists only the selected ones.
#' @param exponentiate Give `exp()` of each estimate, such as an odds or hazard ratio?
#' @param conf.int,conf.level Accepted because table-making packages pass them. A penalised estimate
#'   has no ordinary interval, so `conf.int = TRUE` only warns.
#' @param ... Must be empty.
#' @return `as.data.frame()` returns a data frame, and `tidy()` a tibble, with the columns `rho`,
#'   `term` (the parameter's name) and `estimate`.
#'
#'   `glance()` returns a tibble of one row, with the `status`; the numbers of `parameters`, of
#'   `rows` in the terms and of `knots`; the `first_knot` and `last_knot`; and `rho_low` and
#'   `rho_high`, the range covered. A grid fit has `NA` for what concerns knots.
#' @examples
#' fit <- nnls_path(mtcars[, c("wt", "qsec", "am")], mtcars$mpg)
#' as.data.frame(fit, rho = c(0, 10))
#' if (requireNamespace("generics", quietly = TRUE)) generics::glance(fit)
#' @export
as.data.frame.penaltypath <- function(x, row.names = NULL, optional = FALSE, ..., rho = NULL,
                                      stringsAsFactors = FALSE, return_zeros = TRUE) {
  check_no_dots(...)
  fit <- check_fit(x, "x")
  if (is.double(row.names) && is.null(rho)) {
    abort_input(
      "row.names", "`row.names` holds numbers that may be meant for `rho`.",
      "Name the argument, as in as.data.frame(fit, rho = 1)."
    )
  }
  rho <- rho_or_knots(fit, rho, 4 * parameter_count(fit$problem))
  table <- long_form(coef(fit, rho), rho)
  if (!check_flag(return_zeros, "return_zeros")) {
    table <- `row.names<-`(table[!table$estimate %in% 0, ], NULL)
  }
  if (check_flag(stringsAsFactors, "stringsAsFactors")) {
    table$term <- factor(table$term, unique(table$term))
  }
  with_row_names(table, row.names)
}

with_row_names <- function(table, names) {
  if (!is.null(names)) {
    row.names(table) <- check_length(names, "row.names", nrow(table), "row of the result")
  }
  table
}

long_form <- function(values, rho) {
  data.frame(
    rho = rep(rho, each = nrow(values)), term = rep(as.character(rownames(values)), length(rho)),
    estimate = c(values)
  )
}

as_tidy_table <- function(table) `class<-`(table, c("tbl_df", "tbl", "data.frame"))

#' @rdname as.data.frame.penaltypath
#' @exportS3Method generics::tidy
tidy.penaltypath <- function(x, rho = NULL, ..., return_zeros = TRUE, exponentiate = FALSE,
                             conf.int = FALSE, conf.level = 0.95) {
  check_no_dots(...)
  table <- as.data.frame(x, rho = rho, return_zeros = return_zeros)
  if (check_flag(exponentiate, "exponentiate")) table$estimate <- exp(table$estimate)
  check_no_intervals(conf.int, conf.level)
  as_tidy_table(table)
}

check_no_intervals <- function(conf.int, conf.level) {
  if (!is.null(conf.level)) check_number(conf.level, "conf.level", min = 0, max = 1)
  if (check_flag(conf.int, "conf.int")) {
    text <- "A path has no confidence intervals of its own; see selective_inference()."
    warning(warningCondition(text, class = "penaltypath_warning", call = user_call()))
  }
}

#' @rdname as.data.frame.penaltypath
#' @exportS3Method generics::glance
glance.penaltypath <- function(x, rho = NULL, ...) {
  check_no_dots(...)
  fit <- check_fit(x, "x")
  knots <- known_knots(fit)
  table <- data.frame(
    status = fit$status, parameters = parameter_count(fit$problem),
    rows = as.integer(row_count(fit$problem)),
    knots = if (is_grid(fit)) NA_integer_ else length(knots),
    first_knot = knots[1], last_knot = rev(knots)[1],
    rho_low = fit$range[1], rho_high = fit$range[2]
  )
  if (!is.null(rho)) {
    rho <- check_number(rho, "rho", min = 0, finite = FALSE)
    table <- cbind(table, path_table(fit, rho_or_knots(fit, rho, 1)))
  }
  as_tidy_table(table)
}
