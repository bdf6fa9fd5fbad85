# Measures one workload in the present process. run.R calls this in a fresh process for each BLAS
# and number of threads.

# A peer that takes longer than this many seconds is slow: it runs once.
slow_seconds <- 2

# Any other call runs at least this many times.
fewest_runs <- 6

# A peer's `seconds` and `megabytes`, and whether it was `stopped` for passing `limit` seconds.
measure_peer <- function(peer, package, limit) {
  loadNamespace(package)
  stopped <- FALSE
  limited <- function() {
    start <- Sys.time()
    setTimeLimit(elapsed = limit)
    on.exit(setTimeLimit())
    tryCatch(peer(), error = function(e) {
      stopped <<- as.double(Sys.time() - start, units = "secs") >= limit
      if (!stopped) stop(e)
    })
  }
  seconds <- NULL
  megabytes <- added_megabytes(function() seconds <<- time_call(limited, most = 1)$seconds)
  if (seconds <= slow_seconds && !stopped) {
    seconds <- time_call(peer, least = fewest_runs)$seconds
    megabytes <- peak_memory(peer, packages = package)
  }
  list(seconds = seconds, megabytes = megabytes, stopped = stopped)
}

# Midpoints of segments spread evenly along a path: 200, or fewer if it has many parameters.
sample_rho <- function(fit) {
  ends <- c(fit$range[1], knots(fit))
  count <- min(max(1e6 %/% fit$problem$n, 3), 200)
  k <- unique(round(seq(1, length(ends) - 1, length.out = count)))
  (ends[k] + ends[k + 1]) / 2
}

# Certifies the `result` of our call, and weighs the call.
inspect <- function(workload, result, control, thorough) {
  is_path <- inherits(result, "penaltypath")
  megabytes <- function(x) as.double(utils::object.size(x)) / 1e6
  data.frame(
    megabytes = peak_memory(workload$ours, control),
    data_megabytes = megabytes(workload$input) + megabytes(if (is_path) result$pieces else result),
    knots = if (is_path) length(knots(result)) else NA,
    residual = if (is_path) {
      certified_residual(result, if (!thorough) sample_rho(result))
    } else {
      workload$check(result)
    }
  )
}

measure_ours <- function(workload, threads, thorough) {
  control <- path_control(threads = threads)
  timing <- time_call(function() workload$ours(control), least = fewest_runs)
  data.frame(seconds = timing$seconds, inspect(workload, timing$value, control, thorough))
}

# A row for each of two `sizes` of a workload, with its time as a multiple of the first's. A
# machine's speed wanders, so the sizes take turns, and each figure is the median of the rounds.
measure_growth <- function(sizes, threads, thorough, rounds = 5) {
  control <- path_control(threads = threads)
  results <- list()
  seconds <- replicate(rounds, vapply(seq_along(sizes), function(k) {
    timing <- time_call(function() sizes[[k]]$ours(control), 0.5, least = 2)
    results[[k]] <<- timing$value
    timing$seconds
  }, numeric(1)))
  data.frame(
    seconds = apply(seconds, 1, stats::median),
    multiple = apply(seconds, 1, function(s) stats::median(s / seconds[1, ])),
    do.call(rbind, Map(inspect, sizes, results, list(control), thorough))
  )
}

# A row for each peer. A peer that is slow in `earlier`, rows from the same BLAS, keeps its time.
# Another is stopped after `patience` seconds, unless it may yet show a target to be missed.
measure_workload <- function(workload, threads, thorough, patience, earlier = NULL) {
  ours <- measure_ours(workload, threads, thorough)
  floor <- if (is.null(workload$floor)) NA else time_call(workload$floor, 0.3)$seconds
  do.call(rbind, lapply(names(workload$peers), function(name) {
    target <- workload$target[[name]]
    old <- earlier[earlier$peer == name & earlier$peer_seconds > slow_seconds, ]
    reused <- !thorough && NROW(old) > 0
    peer <- if (reused) {
      list(seconds = old$peer_seconds[1], megabytes = old$peer_mb[1], stopped = old$stopped[1])
    } else {
      measure_peer(workload$peers[[name]], name, max(patience, 1.2 * target * ours$seconds))
    }
    ratio <- peer$seconds / ours$seconds
    data.frame(
      peer = name, seconds = ours$seconds, peer_seconds = peer$seconds, ratio = ratio,
      target = target, met = ratio >= target, stopped = peer$stopped, reused = reused,
      mb = ours$megabytes, peer_mb = peer$megabytes, data_mb = ours$data_megabytes,
      over_floor = ours$seconds / floor, knots = ours$knots, residual = ours$residual
    )
  }))
}
