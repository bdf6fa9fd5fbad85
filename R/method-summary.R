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
#' The table of a regression or a signal is printed from the largest `rho` down. It shows the size
#' of the model, the share of the null deviance that it explains, and what enters or leaves as `rho`
#' falls further. Of a long table, the first rows are shown and then a spread of the rest. A printed
#' `rho`, typed back in, gives the same model.
#'
#' @section Cost: `print()` reads the list of events once, and a regression's largest model.
#'   `summary()` costs about as much as
#'   [coef()] and a product with the problem's matrices for each `rho`.
#' @param object,x A path, or for `print()` also its summary.
#' @param rho Where to summarise. The default is the start of the range and the knots (or the
#'   grid), or an evenly spread sample of them if they are more than 2,000 or the problem is very
#'   large.
#' @param rows The most rows of the table to print.
#' @param digits The significant digits to print.
#' @param ... Must be empty.
#' @return `summary()` returns a list of class `summary.penaltypath`. Its `table` is a data frame
#'   with a row for each `rho` and these columns:
#'
#'   * `active` and `violated`: the numbers of rows, just above `rho`, whose residual is zero, and
#'     that are paid for. For the lasso these are the zero and the non-zero coefficients.
#'   * `loss` and `penalty`: the objective is `loss + rho * penalty`.
#'   * `df`, `deviance` and `nonzero`, for a regression. The last counts the coefficients that are
#'     not zero at `rho`, less any intercept. Under a group lasso, `groups` counts the groups.
#'   * `events`: what happens at `rho` as it rises, as in [path_events()].
#'   * `change`, for a regression or a signal: what happens there as it falls. On a grid, it is what
#'     has happened by the next value below.
#'
#'   For those, the list also holds the `null_deviance`: that of the intercept and offset alone, or
#'   of a constant signal.
#' @seealso [plot.penaltypath()], and [as.data.frame.penaltypath()] for the coefficients as a table.
#' @examples
#' fit <- nnls_path(mtcars[, -1], mtcars$mpg)
#' fit
#' summary(fit)
#'
#' summary(lasso_path(mpg ~ ., mtcars))
#' @order 1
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
    if (is_regularised(fit)) {
      changes <- dated_changes(fit, rho)
      result$table$change <- describe_events(fit, rho, changes, falling_verbs)
      result$null_deviance <- null_deviance(fit)
      result$shown <- list(
        rho = format_rho(fit, rho), nonzero = selects_variables(fit),
        notable = rho %in% changes$rho[changes$row <= row_count(fit$problem)]
      )
    }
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
  if (inherits(fit, "reg_path")) table$nonzero <- nonzero_count(fit, rho)
  groups <- if (is_regularised(fit)) group_norms(problem, finite_x(point), TRUE, is_selecting)
  if (!is.null(groups)) table$groups <- as.integer(colSums(groups > 0))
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
    if (!is.null(term_blocks(term))) cost <- block_norms(cost, term_blocks(term))
    # Two coefficients at the same infinity, as for neighbouring counts of zero, do not differ.
    total <- total + colSums(cost, na.rm = TRUE)
  }
  unname(total)
}

# The Euclidean norm of each block of the rows of x, in the order of their numbers.
block_norms <- function(x, blocks) sqrt(rowsum(x^2, blocks, na.rm = TRUE))

# For each rho, its first event and a count of the others.
describe_events <- function(fit, rho, changes = block_changes(fit), verbs = rising_verbs) {
  first <- match(rho, changes$rho)
  k <- first[!is.na(first)]
  others <- findInterval(changes$rho[k], changes$rho) - k
  verb <- verbs(fit$problem, lapply(changes, `[`, k))
  label <- describe_blocks(fit$problem, changes$row[k])$label
  text <- paste0(label, " ", verb, ifelse(others > 0, paste0(" (+", others, ")"), ""))
  replace(character(length(rho)), !is.na(first), text[seq_along(k)])
}

rising_verbs <- function(problem, changes) {
  ifelse(changes$to == 0, "hits", ifelse(changes$from == 0, "escapes", "crosses"))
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
  shown <- if (is.null(x[["shown"]])) rising_rows(x, rows) else falling_rows(x, rows)
  numeric <- vapply(shown, is.double, NA)
  shown[numeric] <- lapply(shown[numeric], vapply, format, "", digits = digits)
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

rising_rows <- function(summary, rows) {
  shown <- summary$table[thin(seq_len(nrow(summary$table)), rows), ]
  shown$events <- shorten(shown$events, 26)
  shown
}

# The rows at which the model changes come before any other. Of too many, the smallest models matter
# most, and get half of the room.
falling_rows <- function(summary, rows) {
  k <- order(summary$table$rho, decreasing = TRUE)
  first <- k[summary$shown$notable[k]]
  if (length(first) >= rows) {
    k <- union(first, k[length(k)])
    first <- first[seq_len(rows %/% 2)]
  }
  k <- intersect(k, c(first, thin(rev(setdiff(k, first)), rows - length(first))))
  table <- summary$table[k, ]
  columns <- c("groups", if (summary$shown$nonzero) "nonzero", "df", "deviance")
  shown <- data.frame(
    rho = summary$shown$rho[k], table[intersect(columns, names(table))],
    explained = format_explained(table$deviance, summary$null_deviance)
  )
  if (anyNA(shown$explained)) shown$explained <- NULL
  # The verb comes last, so a long label is what gives way.
  change <- sub("^(.{27}).{4,}( [a-z]+( \\(\\+[0-9]+\\))?)$", "\\1...\\2", table$change)
  text <- format(c("as rho falls", change))
  shown[[text[1]]] <- text[-1]
  shown
}
