#' Print and tabulate a cross-validation
#'
#' `print()` shows the two choices of `rho`, with the score and the size of the model at each.
#' `summary()` adds the share of the deviance explained and the coefficients that are not zero.
#' `as.data.frame()` and `tidy()` give the curve, and `glance()` the choices in one row.
#'
#' `lambda` is `rho` over the total weight, which is glmnet's scale. A printed `rho`, typed back in,
#' gives the same model.
#'
#' @section Cost: Nothing is refitted.
#' @param x,object A result of [cv_path()], or for `print()` also its summary.
#' @param rows The most coefficients to print.
#' @param ... Must be empty.
#' @param exponentiate Accepted because table-making packages pass it. It changes nothing, since
#'   the curve has no coefficients.
#' @inheritParams as.data.frame.penaltypath
#' @return `summary()` returns a list of class `summary.cv_path`. Its `table` has a row for each
#'   choice, with the columns `rho`, `lambda`, `mean`, `se`, `nonzero`, `df` and `deviance`. Its
#'   `coefficients` has a column for each, and a row for each coefficient that is not zero in both;
#'   for a signal it is `NULL`.
#'
#'   `glance()` returns a tibble with the `measure`, the numbers of `folds` and of observations
#'   (`nobs`), `rho_min` and `rho_1se`, and the `mean`, `se` and `nonzero` at `rho_min`.
#' @examples
#' set.seed(1)
#' cv <- cv_path(lasso_path(mpg ~ ., mtcars), folds = 5)
#' summary(cv)
#' head(as.data.frame(cv))
#' @export
summary.cv_path <- function(object, ...) {
  check_no_dots(...)
  cv <- check_cv(object, "object")
  table <- choice_table(cv)
  table$deviance <- deviance.cv_path(cv, table$rho)
  shown <- format_choices(cv, table)
  explained <- format_explained(table$deviance, null_deviance(cv$fit))
  if (!anyNA(explained)) shown$explained <- explained
  coefficients <- if (!inherits(cv$fit, "signal_path")) {
    `colnames<-`(coef.cv_path(cv, table$rho, nonzero = TRUE), rownames(table))
  }
  result <- list(overview = cv_overview(cv), table = table, coefficients = coefficients)
  structure(c(result, list(shown = shown)), class = "summary.cv_path")
}

#' @rdname summary.cv_path
#' @export
print.cv_path <- function(x, ...) {
  check_print_dots(...)
  cv <- check_cv(x, "x")
  writeLines(c(cv_overview(cv), ""))
  print(format_choices(cv, choice_table(cv)), digits = 4)
  invisible(x)
}

#' @rdname summary.cv_path
#' @export
print.summary.cv_path <- function(x, rows = 30, ...) {
  check_print_dots(...)
  rows <- check_number(rows, "rows", min = 1, whole = TRUE, finite = FALSE)
  writeLines(c(x$overview, ""))
  print(x$shown, digits = 4)
  count <- NROW(x$coefficients)
  if (count > 0) {
    shown <- x$coefficients[seq_len(min(rows, count)), , drop = FALSE]
    text <- replace(shown, TRUE, ifelse(shown == 0, ".", vapply(shown, format, "", digits = 4)))
    cat("\nCoefficients that are not zero:\n")
    print(text, quote = FALSE, right = TRUE)
    if (rows < count) cat("Showing ", rows, " of the ", count, " in `$coefficients`.\n", sep = "")
  }
  invisible(x)
}

fold_count <- function(cv) length(unique(cv$folds[is_counted(cv$fit)]))

# The deviance of a Gaussian fit is its squared error.
measure_title <- function(cv) {
  squared <- cv$measure == "deviance" && is_least_squares(fit_family(cv$fit))
  measure_titles[[if (squared) "mse" else cv$measure]]
}

cv_overview <- function(cv) {
  c(
    paste0(cv$fit$title, ", cross-validated in ", fold_count(cv), " folds"),
    describe_call(cv$fit[["call"]], min(getOption("width"), 100)),
    if (!is.null(cv[["relax_min"]])) {
      tried <- vapply(unique(cv$relax_curves$relax), format_number, "")
      paste0("Relaxed: relax_min = ", format_number(cv$relax_min), ", of ", format_list(tried), ".")
    },
    paste0(measure_title(cv), if (cv$exact) ", minimised exactly", ":")
  )
}

total_weight <- function(fit) {
  observed <- fit_observations(fit)
  if (is.null(observed[["weights"]])) NROW(observed$y) else sum(observed$weights)
}

choice_table <- function(cv) {
  rho <- c(rho_min = cv$rho_min, rho_1se = cv$rho_1se)
  data.frame(
    rho = rho, lambda = rho / total_weight(cv$fit),
    cv$curve[match(rho, cv$curve$rho), c("mean", "se")],
    nonzero = nonzero_count(cv$fit, rho), df = path_df(cv$fit, rho), row.names = names(rho)
  )
}

format_choices <- function(cv, table) {
  columns <- c(
    "rho", if (!inherits(cv$fit, "signal_path")) "lambda", "mean", "se",
    if (!is_regularised(cv$fit) || selects_variables(cv$fit)) "nonzero", "df"
  )
  replace(table, "rho", list(format_rho(cv$fit, table$rho)))[columns]
}

#' @rdname summary.cv_path
#' @export
as.data.frame.cv_path <- function(x, row.names = NULL, optional = FALSE, ...,
                                  stringsAsFactors = FALSE) {
  check_no_dots(...)
  with_row_names(check_cv(x, "x")$curve, row.names)
}

#' @rdname summary.cv_path
#' @exportS3Method generics::tidy
tidy.cv_path <- function(x, ..., conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE) {
  check_no_dots(...)
  check_flag(exponentiate, "exponentiate")
  curve <- check_cv(x, "x")$curve
  check_no_intervals(conf.int, conf.level)
  as_tidy_table(curve)
}

#' @rdname summary.cv_path
#' @exportS3Method generics::glance
glance.cv_path <- function(x, ...) {
  check_no_dots(...)
  cv <- check_cv(x, "x")
  as_tidy_table(data.frame(
    measure = cv$measure, folds = fold_count(cv), nobs = observation_count(cv$fit),
    rho_min = cv$rho_min, rho_1se = cv$rho_1se, choice_table(cv)[1, c("mean", "se", "nonzero")],
    row.names = NULL
  ))
}
