#' Input, errors and warnings
#'
#' Every function reads its data by the same rules, and refuses what is wrong or ambiguous rather
#' than guess.
#'
#' @section Data: A matrix may be a base matrix, a data frame or tibble of numbers, a time series or
#'   any class of the Matrix package, and may hold doubles, integers or logical values. A vector
#'   stands for one predictor, or for one row of a term. A matrix with one row or one column stands
#'   for a vector. Names may be odd, repeated or absent. Factors and text need a formula, as in
#'   [reg_path()]. Missing and infinite values are refused unless a help page says what they mean.
#'
#'   No function changes its arguments, `par()` or the options. Only [cv_path()], when it deals
#'   folds, and [nnmf()], when it has no `start` or `seed`, draw random numbers.
#' @section Errors: Bad input raises a condition of class `penaltypath_input_error`. Its message
#'   gives the cause, the first bad position and the remedy, and its field `arg` names the argument.
#'   An unknown argument is an error too. Some errors have a narrower class as well:
#'
#'   * `penaltypath_range_error`: `rho` lies outside the range traced.
#'   * `penaltypath_no_optimum`: the path did not reach the constrained solution.
#'   * `penaltypath_damaged_fit`: a part of a fit has been lost or has changed its shape. You may
#'     add fields and classes to a fit, change its `title`, `call` and `control`, and rename its
#'     variables in `problem$names`. To check the numbers in a fit, use [certify()]. A fit saved by
#'     an earlier version is not damaged: every function reads it as it is.
#'
#'   A problem whose dense workspace would pass `max_memory` in [path_control()] is refused with the
#'   size that it needs.
#' @section Warnings: A run that stops early keeps what it has, and warns with the class
#'   `penaltypath_warning` and one named after its [path_status()], such as `penaltypath_limit`.
#'   Ctrl-C stops a run in that way. An error from [setTimeLimit()] is passed on as it is.
#' @name penaltypath_input_error
#' @aliases penaltypath_warning
#' @examples
#' error <- tryCatch(
#'   lasso_path(airquality[-4], airquality$Temp),
#'   penaltypath_input_error = identity
#' )
#' error$arg
#' writeLines(conditionMessage(error))
NULL

# The outermost call into the package, which is the one that the user wrote.
user_call <- function() {
  home <- topenv(environment(user_call))
  for (frame in seq_len(sys.nframe())) {
    if (identical(environment(sys.function(frame)), home)) {
      return(sys.call(frame))
    }
  }
}

# `cause` and `remedy` are sentences, each given as parts to paste together.
abort_input <- function(arg, cause, remedy, class = NULL, ...) {
  text <- paste0(paste(cause, collapse = ""), "\n", paste(remedy, collapse = ""))
  class <- c(class, "penaltypath_input_error")
  stop(errorCondition(text, arg = arg, ..., class = class, call = user_call()))
}

# R gives the errors of setTimeLimit() no class of their own.
is_time_limit <- function(error) {
  limits <- c("elapsed", "CPU", "session elapsed", "session CPU")
  conditionMessage(error)[1] %in% gettext(paste("reached", limits, "time limit"), domain = "R")
}

# As tryCatch(expr, error = handler), for errors that `expr` itself is to blame for.
on_failure <- function(expr, handler) {
  tryCatch(expr, error = function(e) if (is_time_limit(e)) stop(e) else handler(e))
}

# The piece of a run that was stopped before it had traced anything.
stopped_piece <- function(cause) {
  status <- if (grepl("max_seconds", cause, fixed = TRUE)) "limit" else "interrupted"
  list(range = numeric(), downward = FALSE, status = status, cause = cause)
}

# Evaluates a call to the C++ core, and gives the core's complaints the package's class.
with_core_errors <- function(expr) {
  rethrow <- function(text) {
    arg <- regmatches(text, regexpr("(?<=`)[[:alnum:]_]+(?=`)", text, perl = TRUE))
    stop(errorCondition(text, arg = arg, class = "penaltypath_input_error", call = user_call()))
  }
  tryCatch(
    expr,
    "penaltypath::InputError" = function(e) rethrow(conditionMessage(e)),
    "penaltypath::Stopped" = function(e) stopped_piece(conditionMessage(e)),
    "std::bad_alloc" = function(e) {
      rethrow(paste0(
        "The problem does not fit in the memory that is free, which is less than `max_memory`.\n",
        "Pose a smaller problem, or trace a shorter range of rho."
      ))
    }
  )
}

format_number <- function(x) format(x, digits = 6, trim = TRUE)

format_bytes <- function(bytes) paste(signif(bytes / 1e9, 3), "GB")

# Thousands are marked by a comma, unless that is the decimal mark.
format_whole <- function(n) {
  mark <- if (getOption("OutDec") == ",") " " else ","
  format(n, big.mark = mark, scientific = FALSE, trim = TRUE)
}

format_count <- function(n, noun, plural = paste0(noun, "s")) {
  paste(format_whole(n), if (n == 1) noun else plural)
}

# "a, b, c and 4 more".
format_list <- function(items, most = 5, last = "and") {
  if (length(items) > most) items <- c(items[seq_len(most)], paste(length(items) - most, "more"))
  n <- length(items)
  if (n <= 1) paste(items) else paste(paste(items[-n], collapse = ", "), last, items[n])
}

describe_object <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is.factor(x)) {
    "a factor"
  } else if (is.function(x)) {
    "a function"
  } else if (inherits(x, "penaltypath_term")) {
    "a term"
  } else if (is.atomic(x) && length(x) == 1 && !is.object(x)) {
    deparse(as.vector(x))[1]
  } else if (is.atomic(x) && !is.object(x)) {
    shape <- if (is.matrix(x)) "matrix" else if (is.array(x)) "array" else "vector"
    size <- if (is.array(x)) paste(dim(x), collapse = " by ") else paste("length", length(x))
    paste("a", mode(x), shape, "of", size)
  } else {
    paste0("an object of class <", class(x)[1], ">")
  }
}
