chosen_rho <- function(cv, rho) {
  if (!is.character(rho)) {
    return(rho)
  }
  vapply(rho, function(name) cv[[check_choice(name, "rho", c("rho_min", "rho_1se"))]], numeric(1))
}

#' @rdname cv_path
#' @param x,object A result of `cv_path()`.
#' @param rho `"rho_min"`, `"rho_1se"`, or numbers.
#' @export
coef.cv_path <- function(object, rho = "rho_min", ...) {
  check_no_dots(...)
  coef(check_cv(object, "object")$fit, chosen_rho(object, rho))
}

#' @rdname cv_path
#' @inheritParams predict.reg_path
#' @export
predict.cv_path <- function(object, newdata = NULL, rho = "rho_min", ...) {
  predict.reg_path(check_cv(object, "object")$fit, newdata, chosen_rho(object, rho), ...)
}

#' @rdname cv_path
#' @export
fitted.cv_path <- function(object, rho = "rho_min", ...) {
  fitted.reg_path(check_cv(object, "object")$fit, chosen_rho(object, rho), ...)
}

#' @rdname cv_path
#' @export
residuals.cv_path <- function(object, rho = "rho_min", ...) {
  residuals.reg_path(check_cv(object, "object")$fit, chosen_rho(object, rho), ...)
}

#' @rdname cv_path
#' @export
print.cv_path <- function(x, ...) {
  check_print_dots(...)
  cv <- check_cv(x, "x")
  count <- length(unique(cv$folds[is_counted(cv$fit)]))
  rho <- c(rho_min = cv$rho_min, rho_1se = cv$rho_1se)
  table <- cbind(cv$curve[match(rho, cv$curve$rho), ], df = path_df(cv$fit, rho))
  writeLines(c(
    paste0(cv$fit$title, ", cross-validated in ", count, " folds"),
    describe_call(cv$fit[["call"]], min(getOption("width"), 100)),
    paste0(measure_titles[[cv$measure]], if (cv$exact) ", minimised exactly", ":"), ""
  ))
  print(`row.names<-`(table, names(rho)), digits = 4)
  invisible(x)
}

#' @rdname cv_path
#' @exportS3Method generics::tidy
tidy.cv_path <- function(x, ...) {
  check_no_dots(...)
  as_tidy_table(check_cv(x, "x")$curve)
}

#' Plot a cross-validation curve
#'
#' Draws the mean score against `rho`, in a band of one standard error, and marks `rho_min` and
#' `rho_1se`.
#'
#' @section Cost: Nothing is refitted.
#' @param x A result of [cv_path()].
#' @param log Should the `rho` axis be logarithmic? A value at `rho = 0` is then not shown.
#' @param ... Graphical parameters, such as `main` and `ylim`.
#' @return `x`, invisibly.
#' @examples
#' plot(cv_path(signal_path(Nile)))
#' @export
plot.cv_path <- function(x, log = TRUE, ...) {
  cv <- check_cv(x, "x")
  curve <- cv$curve
  log <- check_flag(log, "log") && any(curve$rho > 0)
  # A floor far below the grid would stretch the axis over a range where nothing is drawn.
  if (log && (curve$rho[1] == 0 || isTRUE(curve$rho[1] < curve$rho[2] / 10))) curve <- curve[-1, ]
  band <- cbind(curve$mean - curve$se, curve$mean + curve$se)
  axis <- list(limits = range(curve$rho), log = log)
  ylim <- with_room_for_key(finite_range(band), 2)
  open_plot(axis, list(ylim = ylim, ylab = measure_titles[[cv$measure]], las = 0), ...)
  shown <- which(is.finite(curve$mean))
  graphics::polygon(
    curve$rho[c(shown, rev(shown))], c(band[shown, 1], band[rev(shown), 2]),
    col = "#DCEAF3", border = NA
  )
  graphics::lines(curve$rho, curve$mean, col = path_palette[1], lwd = 1.75)
  chosen <- c(cv$rho_min, cv$rho_1se)
  mark_choices(chosen, c("rho_min", "rho_1se"), path_palette[2:3], axis, falls_to_right(curve$mean))
  invisible(x)
}
