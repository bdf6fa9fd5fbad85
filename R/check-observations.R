# From a front door's arguments to the observations of a regression, and from those to its loss.

was_given <- function(args, name) !eval(call("missing", as.name(name)), args)

matrix_design <- function(args) {
  for (name in c("data", "subset", "na.action", "contrasts")) {
    if (!is.null(eval(call("substitute", as.name(name)), args))) {
      abort_input(
        name, c("`", name, "` is given, but `x` is not a formula."),
        c("Give a formula, or leave `", name, "` out.")
      )
    }
  }
  for (name in c("x", "y")) if (!was_given(args, name)) check_given(arg = name)
  list(
    x = args$x, y = args$y, weights = args$weights, offset = args$offset, strata = args$strata,
    intercept = check_flag(args$intercept, "intercept")
  )
}

# As as_response_input(), with any `offset` and `strata`.
as_observations <- function(design, family, n) {
  observed <- as_response_input(design$y, family, design$weights)
  (if (is.matrix(observed$y)) check_rows else check_length)(observed$y, "y", n, "row of `x`")
  if (!is.null(design[["strata"]])) observed$strata <- as_strata_input(design$strata, family, n)
  if (!is.null(design$offset)) {
    responses <- if (inherits(family, "cox_family")) 1 else NCOL(observed$y)
    observed$offset <- as_offset_input(design$offset, n, responses, "observation")
    check_values(counted_offset(observed), "offset")
  }
  observed
}

# A row of weight zero may have any offset, such as the log of no exposure. The loss gets zero.
counted_offset <- function(observed) {
  offset <- observed[["offset"]]
  if (!is.null(offset)) replace(offset, !is.finite(offset) & loss_weights(observed) == 0, 0)
}

# A column that is constant but for rounding, over the rows that count, is made exactly so there.
# Otherwise centring would leave only its rounding errors, and those would be fitted.
level_constant_columns <- function(x, weights) {
  found <- core_rounded_constants(x, weights)
  if (length(found$column) == 0) {
    return(x)
  }
  counted <- if (is.null(weights)) rep(TRUE, nrow(x)) else weights > 0
  if (!isS4(x)) {
    x[counted, found$column] <- rep(found$value, each = sum(counted))
    return(x)
  }
  which_found <- rep(match(seq_len(ncol(x)), found$column), diff(x@p))
  at <- which(!is.na(which_found) & counted[x@i + 1L])
  x@x[at] <- found$value[which_found[at]]
  x
}

design_loss <- function(x, observed, family, intercept, ridge, scale) {
  x <- level_constant_columns(x, observed$weights)
  family_loss(family, x, observed, intercept, scaled_ridge(ridge, scale))
}

scaled_ridge <- function(ridge, scale) if (ridge > 0 && !is.null(scale)) ridge * scale^2 else ridge

# A fit of squared error that holds nothing but its problem is its own record of these two.
fit_family <- function(fit) if (is.null(fit[["family"]])) stats::gaussian() else fit$family

fit_observations <- function(fit) {
  if (is.null(fit[["observed"]])) list(y = fit$problem$loss$y) else fit$observed
}
