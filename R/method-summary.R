# The most numbers to read from a path when a summary or a plot chooses `rho` for itself.
overview_budget <- 2e7

# Columns that a kind of fit adds to summary() and glance(): a data frame with a row for each rho,
# or NULL.
path_statistics <- function(fit, rho) UseMethod("path_statistics")

#' @export
path_statistics.penaltypath <- function(fit, rho) NULL

# How many values of rho the budget allows, within the given limits.
affordable_points <- function(fit, least, most) {
  cost <- parameter_count(fit$problem) + row_count(fit$problem) + length(fit$problem$loss[["y"]])
  min(max(overview_budget %/% cost, least), most)
}

# At most `count` elements of x, evenly spread, with the first and the last.
thin <- function(x, count) {
  if (length(x) > count) x[round(seq(1, length(x), length.out = count))] else x
}

#' Print and summarise a path
#'
#' `print()` says what was solved, where the knots lie and why the path ended. `summary()` adds a
#' table of the fit along the path.
#'
#' @section Cost: `print()` reads the list of events once. `summary()` costs about as much as
#'   [coef()] and a product with the problem's matrices for each `rho`.
#' @param object,x A path, or for `print()` also its summary.
#' @param rho Where to summarise. The default is the start of the range and the knots, or an evenly
#'   spread sample of them if they are more than 2,000 or the problem is very large.
#' @param rows The most rows of the table to print.
#' @param digits The significant digits to print.
#' @param ... Must be empty.
#' @return `summary()` returns a list of class `summary.penaltypath`. Its `table` is a data frame
#'   with a row for each `rho` and these columns:
#'
#'   * `active` and `violated`: the numbers of rows, just above `rho`, whose residual is zero, and
#'     that are paid for. For the lasso these are the zero and the non-zero coefficients.
#'   * `loss` and `penalty`: the objective is `loss + rho * penalty`.
#'   * `df` and `deviance`, for a regression.
#'   * `events`: what happens at `rho`, as in [path_events()].
#' @seealso [plot.penaltypath()], and [as.data.frame.penaltypath()] for the coefficients as a table.
#' @examples
#' fit <- nnls_path(mtcars[, -1], mtcars$mpg)
#' fit
#' summary(fit)
#' @export
summary.penaltypath <- function(object, rho = NULL, ...) {
  check_no_dots(...)
  fit <- check_fit(object, "object")
  result <- list(overview = overview(fit), status = fit$status, sampled = FALSE, table = NULL)
  if (is.null(rho) && length(fit$range)) {
    every <- unique(c(fit$range[1], path_marks(fit)))
    rho <- thin(every, affordable_points(fit, 10, 2000))
    result$sampled <- length(rho) < length(every)
  }
  if (!is.null(rho)) {
    rho <- rho_or_knots(fit, rho, 1)
    if (length(rho) == 0) abort_input("rho", "`rho` is empty.", "Give at least one value.")
    result$table <- cbind(path_table(fit, rho), events = describe_events(fit, rho))
  }
  structure(result, class = "summary.penaltypath")
}

# The numeric columns of a summary.
path_table <- function(fit, rho) {
  problem <- fit$problem
  point <- path_point(fit, rho)
  sides <- path_sides(fit, rho)
  table <- data.frame(
    rho = rho,
    active = as.integer(colSums(sides == 0 & by_row(problem, "weights") > 0)),
    violated = as.integer(colSums(violated_sides(problem, sides))),
    loss = point_loss(problem, point),
    penalty = penalty_value(problem, finite_x(point), sides)
  )
  extra <- path_statistics(fit, rho)
  table[names(extra)] <- extra
  table
}

# The weighted violation of the priced rows at each column of x, and any priced ridge. Rows that the
# path holds at zero are left out, since they add only rounding error.
penalty_value <- function(problem, x, sides) {
  paid <- violated_sides(problem, sides)
  spans <- term_spans(problem)
  ridge <- priced_ridge(problem)
  total <- colSums((if (is.null(ridge)) 0 else ridge) * without_intercept(problem, x)^2 / 2, TRUE)
  for (k in seq_along(spans)) {
    term <- problem$terms[[k]]
    if (term$hard) next
    residual <- term_residual(term, without_intercept(problem, x))$value
    cost <- term$weights * abs(residual) * paid[spans[[k]], , drop = FALSE]
    # Two coefficients at the same infinity, as for neighbouring counts of zero, do not differ.
    total <- total + colSums(cost, na.rm = TRUE)
  }
  unname(total)
}

# For each rho, its first event and a count of the others.
describe_events <- function(fit, rho) {
  changes <- path_changes(fit)
  first <- match(rho, changes$rho)
  k <- first[!is.na(first)]
  others <- findInterval(changes$rho[k], changes$rho) - k
  verb <- ifelse(changes$to[k] == 0, "hits", ifelse(changes$from[k] == 0, "escapes", "crosses"))
  label <- describe_rows(fit$problem, changes$row[k])$label
  text <- paste0(label, " ", verb, ifelse(others > 0, paste0(" (+", others, ")"), ""))
  replace(character(length(rho)), !is.na(first), text[seq_along(k)])
}

#' @rdname summary.penaltypath
#' @export
print.summary.penaltypath <- function(x, rows = 20, digits = 4, ...) {
  check_print_dots(...)
  rows <- check_number(rows, "rows", min = 2, whole = TRUE, finite = FALSE)
  digits <- check_number(digits, "digits", min = 1, max = 17, whole = TRUE)
  writeLines(x$overview)
  if (is.null(x[["table"]])) {
    return(invisible(x))
  }
  shown <- x$table[thin(seq_len(nrow(x$table)), rows), ]
  numeric <- vapply(shown, is.double, NA)
  shown[numeric] <- lapply(shown[numeric], vapply, format, "", digits = digits)
  shown$events <- shorten(shown$events, 26)
  cat("\n")
  print(shown, row.names = FALSE)
  if (nrow(shown) < nrow(x$table)) {
    cat("Showing ", nrow(shown), " of the ", format_count(nrow(x$table), "row"), " in `$table`.\n",
      sep = ""
    )
  }
  if (x$sampled) cat("The table holds a sample of the knots; give `rho` for others.\n")
  invisible(x)
}
