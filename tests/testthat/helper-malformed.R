# Ways to get an argument wrong, or to damage a fit.

malformed_values <- function() {
  torn <- Matrix::Matrix(toy$x, sparse = TRUE)
  torn@i[2] <- 1000000000L
  list(
    NULL, NA, NA_real_, NaN, Inf, -Inf, -1, 0, 0.5, 3L, 1e300, 2^31, TRUE, "", "a", NA_character_,
    letters[1:10], numeric(), character(), 1i, as.raw(1), factor(1:10), as.Date("2020-01-01"),
    list(), list(1), list(a = list(NULL)), list(NULL, NULL), sum, emptyenv(),
    quote(a), quote(a + b), a ~ b, matrix(0, 0, 0), matrix(0, 0, 3), matrix(0, 10, 0),
    matrix("a", 10, 3), matrix(list(1), 2, 2), array(1, c(2, 2, 3, 2)), data.frame(),
    data.frame(a = letters[1:10]), Matrix::Diagonal(7), torn, pen_lasso(), con_eq(1:7),
    structure(1, class = "penaltypath"), structure(list(), class = "penaltypath"),
    structure(list(), class = "penaltypath_term")
  )
}

# Each takes a vector, matrix or list.
corruptions <- list(
  shorter = function(x) x[-1],
  longer = function(x) c(x, x[1]),
  reversed = function(x) replace(x, TRUE, rev(x)),
  transposed = t,
  unnamed = function(x) unname(unclass(x)),
  missing = function(x) replace(x, length(x), NA),
  infinite = function(x) replace(x, 1, Inf),
  negative = function(x) replace(x, 1, -1L),
  large = function(x) replace(x, length(x), .Machine$integer.max),
  vast = function(x) x * 1e300,
  minute = function(x) x * 1e-300,
  zero = function(x) x * 0L
)

corrupt <- function(x, how) {
  if (isS4(x)) {
    slot <- sample(c("i", "p", "x", "Dim"), 1)
    return(`attr<-`(x, slot, corrupt(attr(x, slot), how)))
  }
  tryCatch(suppressWarnings(corruptions[[how]](x)), error = function(e) NULL)
}

# The index, for `[[`, of every element of a nested list.
part_indices <- function(x) {
  if (!is.list(x)) {
    return(list())
  }
  do.call(c, lapply(seq_along(x), function(k) {
    c(list(k), lapply(part_indices(.subset2(x, k)), function(index) c(k, index)))
  }))
}

replace_part <- function(x, index, change) {
  parts <- unclass(x)
  part <- parts[[index[1]]]
  part <- if (length(index) > 1) replace_part(part, index[-1], change) else change(part)
  parts[index[1]] <- list(part)
  `oldClass<-`(parts, oldClass(x))
}

path_readers <- list(
  coef = coef, multipliers = multipliers, knots = knots, path_events = path_events,
  path_status = path_status, optimum = optimum, certify = certify, continue_path = continue_path,
  print = print, summary = function(fit) print(summary(fit)), plot = plot,
  as.data.frame = as.data.frame, predict = predict, fitted = fitted, residuals = residuals,
  deviance = deviance, nobs = nobs, select_rho = select_rho,
  cv_path = function(fit) cv_path(fit, 2)
)

# The error that `code` raises, or NULL. Whatever else it says is dropped.
error_from <- function(code) {
  tryCatch(
    {
      suppressMessages(suppressWarnings(utils::capture.output(code)))
      NULL
    },
    error = identity
  )
}

is_refusal <- function(error) inherits(error, "penaltypath_input_error")
