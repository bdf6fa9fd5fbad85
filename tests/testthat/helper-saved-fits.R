# What tools/save-fixtures.R saves.

fits_to_save <- function() {
  stopped <- suppressWarnings(toy_lasso(control = path_control(max_events = 1)))
  c(lapply(toy_fits, function(make) make()), list(stopped = stopped))
}

saved_readings <- function(fit) {
  if (!inherits(fit, "penaltypath")) {
    return(list(coef = coef(fit), predicted = predict(fit, toy$x)))
  }
  rho <- pmin(pmax(c(0.3, 1.7, 40), fit$range[1]), fit$range[2])
  list(
    status = path_status(fit), events = if (!is_grid(fit)) path_events(fit), coef = coef(fit, rho),
    fitted = if (inherits(fit, c("reg_path", "tv_path"))) fitted(fit, rho)
  )
}

# Readings as they were before format 3, when columns had no names and a trend's labels ran
# backwards.
as_early_readings <- function(readings, fit) {
  if (inherits(fit, "nnmf")) {
    return(readings)
  }
  if (!is.null(readings[["events"]])) {
    readings$events$label <- sub("^(.*) [.][.] (.*)$", "\\2 .. \\1", readings$events$label)
  }
  for (part in c("coef", "fitted", "predicted")) {
    if (is.matrix(readings[[part]])) {
      dimnames(readings[[part]]) <- if (!is.null(rownames(readings[[part]]))) {
        list(rownames(readings[[part]]), NULL)
      }
    }
  }
  readings
}
