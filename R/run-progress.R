# A progress bar that cli shows once a run has lasted a few seconds. The core calls `report`, which
# returns FALSE if the user interrupts it.
start_progress <- function(control, task = "Tracing the path", describe = describe_progress) {
  if (!control$progress) {
    return(list(report = NULL, finish = function() NULL))
  }
  bar <- cli::cli_progress_bar(
    format = paste0("{cli::pb_spin} ", task, ": {cli::pb_status} [{cli::pb_elapsed}]"),
    .auto_close = FALSE
  )
  report <- function(rho, events) {
    tryCatch(
      {
        cli::cli_progress_update(id = bar, status = describe(rho, events))
        TRUE
      },
      interrupt = function(e) FALSE
    )
  }
  list(report = report, finish = function() cli::cli_progress_done(id = bar))
}

describe_progress <- function(rho, events) {
  paste0(format_count(events, "event"), ", rho = ", signif(rho, 3))
}

# `report`, which also tells the user of `grid`, once, when a regression has run for `patience`
# seconds. By then it has cost more than a grid usually does.
with_grid_hint <- function(report, fit, patience = 5) {
  if (is.null(report) || !inherits(fit, "reg_path") || is.null(fit[["standardize"]])) {
    return(report)
  }
  due <- seconds_now() + patience
  function(rho, events) {
    if (seconds_now() >= due) {
      due <<- Inf
      cli::cli_alert_info(c(
        "Finding every knot takes long here. {.code grid = 100} solves at 100 values of rho ",
        "instead, as accurately. Ctrl-C keeps the path so far."
      ))
    }
    report(rho, events)
  }
}
