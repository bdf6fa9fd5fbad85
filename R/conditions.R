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

# Evaluates a call to the C++ core, and gives the core's complaints the package's class.
with_core_errors <- function(expr) {
  rethrow <- function(text) {
    arg <- regmatches(text, regexpr("(?<=`)[[:alnum:]_]+(?=`)", text, perl = TRUE))
    stop(errorCondition(text, arg = arg, class = "penaltypath_input_error", call = user_call()))
  }
  tryCatch(
    expr,
    "penaltypath::InputError" = function(e) rethrow(conditionMessage(e)),
    "std::bad_alloc" = function(e) {
      rethrow("The problem does not fit in memory.\nAsk for a shorter range of `rho`.")
    }
  )
}

format_number <- function(x) format(x, digits = 6, trim = TRUE)

format_count <- function(n, noun, plural = paste0(noun, "s")) {
  paste(format(n, big.mark = ",", scientific = FALSE, trim = TRUE), if (n == 1) noun else plural)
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
