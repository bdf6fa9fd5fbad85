# Measures one workload in the present process. run.R calls this in a fresh process for each BLAS
# and number of threads. The `effort` is one of these.
efforts <- list(
  quick = list(runs = 3, budget = 0.3, slow = 0.7, rounds = 1, points = 10),
  usual = list(runs = 6, budget = 1, slow = 2, rounds = 5, points = 200),
  thorough = list(runs = 6, budget = 1, slow = 2, rounds = 5, points = Inf)
)

# A call runs `runs` times, and on for `budget` seconds.
time_with <- function(f, effort) time_call(f, effort$budget, least = effort$runs)

# The `seconds` and `megabytes` of one call, or NULL if it was stopped after `limit` seconds.
# Compiled code need not heed R's own limits, so the call is made in a child, where R can fork.
try_once <- function(f, limit) {
  begun <- tempfile()
  on.exit(unlink(begun))
  marked <- function() {
    file.create(begun)
    f()
  }
  measure <- function() {
    seconds <- NULL
    megabytes <- added_megabytes(function() seconds <<- time_call(marked, most = 1)$seconds)
    list(seconds = seconds, megabytes = megabytes)
  }
  if (.Platform$OS.type != "unix") {
    return(measure())
  }
  child <- parallel::mcparallel(measure())
  overdue <- function() {
    isTRUE(as.double(Sys.time() - file.mtime(begun), units = "secs") > limit)
  }
  repeat {
    answer <- parallel::mccollect(child, wait = FALSE, timeout = 0.1)
    if (!is.null(answer) || overdue()) break
  }
  result <- answer[[1]]
  if (!is.null(answer) && is.null(result)) stop("The peer's process died.")
  if (is.null(result)) {
    tools::pskill(child$pid, tools::SIGKILL)
    suppressWarnings(parallel::mccollect(child))
  }
  if (inherits(result, "try-error")) stop(attr(result, "condition"))
  result
}

peer_package <- function(name) if (startsWith(name, "own_")) "penaltypath" else sub("_.*", "", name)

# A peer's `seconds` and `megabytes`, and whether it was `stopped` for passing `limit` seconds. One
# that is slow runs once. A child has one thread, so this package's own calls are always repeated.
measure_peer <- function(peer, package, limit, effort) {
  loadNamespace(package)
  first <- try_once(peer, limit)
  if (is.null(first)) {
    return(list(seconds = limit, megabytes = NA, stopped = TRUE))
  }
  if (first$seconds <= effort$slow || package == "penaltypath") {
    first$seconds <- time_with(peer, effort)$seconds
    if (effort$rounds > 1) first$megabytes <- peak_memory(peer, packages = package)
  }
  c(first, stopped = FALSE)
}

# Values of rho spread evenly along a path: those of its grid, or else the midpoints of its
# segments. There are `most` of them, or fewer if it has many parameters.
sample_rho <- function(fit, most) {
  rho <- fit[["grid"]]
  if (is.null(rho)) {
    ends <- c(fit$range[1], knots(fit))
    rho <- (ends[-1] + ends[-length(ends)]) / 2
  }
  count <- min(max(1e6 %/% fit$problem$n, 3), most)
  rho[unique(round(seq(1, length(rho), length.out = count)))]
}

knots_or_grid <- function(fit) if (is.null(fit[["grid"]])) knots(fit) else fit$grid

# Certifies the `result` of our call, and weighs the call.
inspect <- function(workload, result, control, effort) {
  if (inherits(result, "cv_path")) result <- result$fit
  is_path <- inherits(result, "penaltypath")
  megabytes <- function(x) as.double(utils::object.size(x)) / 1e6
  data.frame(
    megabytes = peak_memory(workload$ours, control),
    data_megabytes = megabytes(workload$input) + megabytes(if (is_path) result$pieces else result),
    knots = if (is_path) length(knots_or_grid(result)) else NA,
    residual = if (is_path) {
      certified_residual(result, if (effort$points < Inf) sample_rho(result, effort$points))
    } else {
      workload$check(result)
    }
  )
}

measure_ours <- function(workload, threads, effort) {
  control <- path_control(threads = threads)
  timing <- time_with(function() workload$ours(control), effort)
  data.frame(seconds = timing$seconds, inspect(workload, timing$value, control, effort))
}

# A row for each of two `sizes` of a workload, with its time as a multiple of the first's. The sizes
# take turns, and each figure is the median of the rounds.
measure_growth <- function(sizes, threads, effort) {
  effort <- efforts[[effort]]
  control <- path_control(threads = threads)
  results <- list()
  seconds <- replicate(effort$rounds, vapply(seq_along(sizes), function(k) {
    timing <- time_call(function() sizes[[k]]$ours(control), effort$budget / 2, least = 2)
    results[[k]] <<- timing$value
    timing$seconds
  }, numeric(1)))
  data.frame(
    seconds = apply(seconds, 1, stats::median),
    multiple = apply(seconds, 1, function(s) stats::median(s / seconds[1, ])),
    do.call(rbind, Map(inspect, sizes, results, list(control), list(effort)))
  )
}

# A row for each peer. One that is not installed has no figures. One that is slow in `earlier`, rows
# from the same BLAS, keeps its time. Another is stopped after `patience` seconds, unless it may yet
# show a target to be missed.
measure_workload <- function(workload, threads, effort, patience, earlier = NULL) {
  effort <- efforts[[effort]]
  ours <- measure_ours(workload, threads, effort)
  least <- if (is.null(workload$least_work)) NA else time_call(workload$least_work, 0.3)$seconds
  do.call(rbind, lapply(names(workload$peers), function(name) {
    target <- unname(workload$target[name])
    old <- earlier[which(earlier$peer == name & earlier$peer_seconds > effort$slow), ]
    reused <- effort$points < Inf && NROW(old) > 0
    peer <- if (!is_installed(peer_package(name))) {
      message("        ", peer_package(name), " is not installed, and is skipped.")
      list(seconds = NA, megabytes = NA, stopped = FALSE)
    } else if (reused) {
      list(seconds = old$peer_seconds[1], megabytes = old$peer_mb[1], stopped = old$stopped[1])
    } else {
      limit <- max(patience, 1.2 * target * ours$seconds, na.rm = TRUE)
      measure_peer(workload$peers[[name]], peer_package(name), limit, effort)
    }
    ratio <- peer$seconds / ours$seconds
    data.frame(
      peer = name, seconds = ours$seconds, peer_seconds = peer$seconds, ratio = ratio,
      target = target, met = ratio >= target, stopped = peer$stopped, reused = reused,
      mb = ours$megabytes, peer_mb = peer$megabytes, data_mb = ours$data_megabytes,
      over_least_work = ours$seconds / least, knots = ours$knots, residual = ours$residual
    )
  }))
}
