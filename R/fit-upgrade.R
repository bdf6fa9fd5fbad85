# A saved path, cross-validation or factorisation has the number of its layout in `format`. To
# change the layout, add a step here and save new fixtures with tools/save-fixtures.R. A field that
# a reader can do without needs no step.

# Step k takes an object from format k to format k + 1.
upgrade_steps <- list(
  # Format 1 held checksums, and numbered the places of the rows in the ODE engine's basis.
  function(fit) {
    fit$seal <- NULL
    for (k in seq_along(fit[["pieces"]])) {
      seat <- fit$pieces[[k]][["seats"]]$seat
      if (!is.null(seat)) fit$pieces[[k]]$seats$seat <- c("lower", "basic", "upper", "held")[seat]
    }
    fit
  },
  # Format 3 adds kinds of fit, which a reader of format 2 would misread, and changes none.
  identity
)

format_version <- length(upgrade_steps) + 1L

# Gives a finished object its `format`, and drops the clock of its run.
seal_fit <- function(fit) {
  fit$format <- format_version
  if (!is.null(fit[["control"]])) attr(fit$control, "started") <- NULL
  fit
}

is_current <- function(fit) is.list(fit) && identical(fit[["format"]], format_version)

# The object in the present format. The path inside a cross-validation has a format of its own.
upgrade_fit <- function(fit, arg = "fit") {
  if (is_current(fit)) {
    return(fit)
  }
  format <- if (is.list(fit)) fit[["format"]]
  check_whole(arg, format = is_count(format) && format > 0)
  if (format > format_version) {
    abort_input(
      arg, c("`", arg, "` has the format ", format, ", which a later version saved."),
      "Update penaltypath, or fit it again."
    )
  }
  for (step in upgrade_steps[seq_along(upgrade_steps) >= format]) {
    fit <- on_failure(step(fit), function(e) abort_damaged(arg, "format"))
  }
  seal_fit(fit)
}
