# A progress bar that cli shows once a run has lasted a few seconds. The core calls `report`, which
# returns FALSE if the user interrupts it.
start_progress <- function(control) {
  if (!control$progress) {
    return(list(report = NULL, finish = function() NULL))
  }
  bar <- cli::cli_progress_bar(
    format = "{cli::pb_spin} Tracing the path: {cli::pb_status} [{cli::pb_elapsed}]",
    .auto_close = FALSE
  )
  report <- function(rho, events) {
    status <- paste0(format_count(events, "event"), ", rho = ", signif(rho, 3))
    tryCatch(
      {
        cli::cli_progress_update(id = bar, status = status)
        TRUE
      },
      interrupt = function(e) FALSE
    )
  }
  list(report = report, finish = function() cli::cli_progress_done(id = bar))
}
