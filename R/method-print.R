# Lines that a kind of fit adds to print(), such as its family and its number of observations.
describe_fit <- function(fit) UseMethod("describe_fit")

#' @export
describe_fit.penaltypath <- function(fit) character()

#' @rdname summary.penaltypath
#' @export
print.penaltypath <- function(x, ...) {
  check_print_dots(...)
  writeLines(overview(check_fit(x, "x")))
  invisible(x)
}

# print() hands its own settings, such as `digits`, to the method of each element of a list.
check_print_dots <- function(...) {
  settings <- ...names() %in% names(formals(print.default))
  others <- if (any(settings)) list(...)[!settings] else list(...)
  do.call("check_no_dots", lapply(others, is.null))
}

overview <- function(fit) {
  sentences <- c(
    describe_fit(fit), describe_size(fit$problem), describe_knots(fit), describe_model(fit),
    describe_status(fit), describe_limit(fit), unique(from_pieces(fit, "note"))
  )
  width <- min(getOption("width"), 100)
  c(fit$title, describe_call(fit[["call"]], width), strwrap(sentences, width, exdent = 2))
}

# A call made by do.call() holds the data themselves, so only its start is deparsed.
describe_call <- function(call, width) {
  if (is.null(call)) {
    return(NULL)
  }
  if (is.call(call) && is.function(call[[1]])) call[[1]] <- quote(FUN)
  text <- paste("Call:", paste(trimws(deparse(call, nlines = 4)), collapse = " "))
  strwrap(shorten(text, 2 * width - 20), width, exdent = 2)
}

shorten <- function(text, width) {
  ifelse(nchar(text) > width, paste0(substr(text, 1, width - 3), "..."), text)
}

describe_size <- function(problem) {
  hard <- vapply(problem$terms, function(term) term$hard, NA)
  rows <- function(terms, noun) {
    if (length(terms)) {
      size <- sum(vapply(terms, function(term) term$size, numeric(1)))
      paste0(format_count(size, noun), " (", format_list(vapply(terms, `[[`, "", "name"), 3), ")")
    }
  }
  intercepts <- sum(is_intercept(problem))
  parts <- c(
    paste0(
      format_count(parameter_count(problem) - intercepts, "parameter"),
      if (intercepts == 1) " and an intercept",
      if (intercepts > 1) paste(" and", intercepts, "intercepts")
    ),
    if (all(hard)) "no priced rows" else rows(problem$terms[!hard], "priced row"),
    rows(problem$terms[hard], "hard row")
  )
  paste0(paste(parts, collapse = "; "), ".")
}

describe_knots <- function(fit) {
  if (length(fit$range) == 0) {
    return("The path covers no value of rho.")
  }
  rho <- path_breaks(fit)
  where <- if (length(rho) == 1) {
    paste(", at rho =", format_number(rho))
  } else if (length(rho)) {
    paste(", from rho =", format_number(rho[1]), "to", format_number(rho[length(rho)]))
  }
  floor <- fit$pieces[[1]][["floor"]]
  jumps <- unique(from_pieces(fit, "jumps"))
  c(
    if (is_grid(fit)) {
      paste0("A grid of ", format_count(length(rho), "value"), where, "; knots were not sought.")
    } else {
      paste0(format_count(length(rho), "knot"), where, ".")
    },
    if (isTRUE(floor > 0)) paste0("There is no minimiser below rho = ", format_number(floor), "."),
    if (has_steps(fit$problem) && !is_grid(fit)) {
      "The coefficients are constant between knots."
    } else if (length(jumps)) {
      paste0("The minimiser jumps at rho = ", format_list(as.character(signif(jumps, 6)), 3), ".")
    }
  )
}

describe_status <- function(fit) {
  covers <- if (length(fit$range)) paste(", covering", format_range(fit$range))
  why <- if (is_usable_to_zero(fit)) {
    describe_separation(fit)
  } else if (fit$status != "complete") {
    resumable <- fit$status %in% c("limit", "interrupted")
    c(describe_ending(fit), if (resumable) "continue_path() will carry it on.")
  } else if (is_grid(fit)) {
    "A value between those of the grid is solved when you ask for it."
  } else if (length(fit$range) && fit$range[2] < Inf) {
    "The path ended where the range asked for does."
  } else if (fit$problem$role == "penalty") {
    "The path runs to its end."
  } else {
    "The path ends at the constrained solution; see optimum()."
  }
  paste(c(paste0("Status: ", fit$status, covers, "."), why), collapse = " ")
}

describe_separation <- function(fit) {
  diverging <- diverging_at_zero(fit)
  c(
    paste0("The fit is usable throughout. It stops short of zero because ", fit$cause, "."),
    if (length(diverging)) paste0("Those that diverge: ", format_list(diverging, 10), ".")
  )
}
