# deriv() differentiates a call in its first argument, and ignores any other. So fn_formula() first
# rewrites the calls that have more as calls that have one.

# For each such function, its arguments by name, and an expression that equals the call.
call_rules <- list(
  log = function(x, base = NULL) {
    if (is.null(base)) call("log", x) else bquote(log(.(x)) / log(.(base)))
  },
  psigamma = function(x, deriv = 0) {
    if (!is_number(deriv)) stop("the order `deriv` of psigamma() must be a constant")
    call("psigamma", x, as.integer(round(deriv)))
  },
  dnorm = function(x, mean = 0, sd = 1, log = FALSE) {
    z <- standard_score(x, mean, sd)
    if (constant_flag(log, "log")) {
      bquote(-.(z)^2 / 2 - log(.(sd)) - .(base::log(2 * pi) / 2))
    } else {
      bquote(dnorm(.(z)) / .(sd))
    }
  },
  pnorm = function(q, mean = 0, sd = 1, lower.tail = TRUE, log.p = FALSE) { # nolint: object_name.
    z <- standard_score(q, mean, sd)
    if (!constant_flag(lower.tail, "lower.tail")) z <- call("-", z)
    call(if (constant_flag(log.p, "log.p")) "log_pnorm" else "pnorm", z)
  }
)

# The root makes the score NaN where a varying `sd` is negative, as the normal's functions are.
standard_score <- function(x, mean, sd) {
  if (is_number(sd) && sd <= 0) stop("`sd` must be positive")
  if (!identical(mean, 0)) x <- call("-", x, mean)
  if (identical(sd, 1)) x else call("/", x, if (is_number(sd)) sd else bquote(sqrt(.(sd))^2))
}

constant_flag <- function(x, name) {
  if (!is_numbers(x) || length(x) != 1 || is.na(x)) stop("`", name, "` must be TRUE or FALSE")
  x != 0
}

# The same function, written with the rules above. What holds no variable is worked out at once,
# which spares deriv() powers such as a^(2 - 1), whose second derivative it makes NaN at zero.
simplify_calls <- function(expression) {
  if (!is.call(expression)) {
    return(expression)
  }
  if (length(all.vars(expression)) == 0) {
    value <- suppressWarnings(evaluate_code(expression, list()))
    if (!is_numbers(value) || length(value) != 1) stop(deparse1(expression), " is not one number")
    return(as.double(value))
  }
  name <- deparse1(expression[[1]])
  operands <- lapply(as.list(expression)[-1], simplify_calls)
  if (!is.null(call_rules[[name]])) {
    return(do.call(call_rules[[name]], operands, quote = TRUE))
  }
  if (length(operands) > 1 + name %in% c("+", "-", "*", "/", "^")) {
    stop("deriv() knows no function ", name, "() of ", length(operands), " arguments")
  }
  as.call(c(expression[[1]], operands))
}

# The code of deriv(), for the result of simplify_calls(). log(pnorm(z)) would underflow below
# z = -38. So each log_pnorm(z) becomes its quadratic Taylor polynomial about the present value of
# z, which has the same value, gradient and Hessian there. Lines ahead of the code find its terms.
derivative_code <- function(expression, symbols) {
  lines <- list()
  expand <- function(expression) {
    if (!is.call(expression)) {
      return(expression)
    }
    expression[-1] <- lapply(as.list(expression)[-1], expand)
    if (!identical(expression[[1]], quote(log_pnorm))) {
      return(expression)
    }
    z <- expression[[2]]
    own <- lapply(paste0(c("at", "value", "slope", "bend"), length(lines)), as.name)
    found <- list(
      z, bquote(pnorm(.(own[[1]]), log.p = TRUE)), bquote(log_pnorm_slopes(.(own[[1]]))[1]),
      bquote(log_pnorm_slopes(.(own[[1]]))[2])
    )
    lines <<- c(lines, Map(function(name, value) call("<-", name, value), own, found))
    shift <- call("-", z, own[[1]])
    bquote(.(own[[2]]) + .(own[[3]]) * .(shift) + .(own[[4]]) * .(shift)^2 / 2)
  }
  code <- stats::deriv(expand(expression), symbols, hessian = TRUE)[[1]]
  if (length(lines)) as.call(c(quote(`{`), lines, code)) else code
}

# The first two derivatives of log(pnorm(z)): r and -r (r + z), for r = dnorm(z) / pnorm(z). In the
# lower tail r + z cancels, so it comes from Laplace's continued fraction, of which 40 terms give
# every digit below -5.
log_pnorm_slopes <- function(z) {
  if (isTRUE(z < -5)) {
    excess <- 0
    for (k in 40:1) excess <- k / (excess - z)
    ratio <- excess - z
  } else {
    ratio <- stats::dnorm(z) / stats::pnorm(z)
    excess <- ratio + z
  }
  c(ratio, -ratio * excess)
}
