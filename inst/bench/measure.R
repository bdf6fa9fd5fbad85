# Measures one workload in the present process. run.R calls this in a fresh process for each BLAS
# and number of threads.

# A peer that takes longer than this many seconds is slow: it runs once.
slow_seconds <- 2

# time_call(), with the `megabytes` that the first run adds to the process.
time_and_weigh <- function(f) {
  first <- NULL
  megabytes <- added_megabytes(function() first <<- time_call(f, most = 1))
  if (first$seconds > slow_seconds) {
    return(c(first, megabytes = megabytes))
  }
  budget <- max(0.5, 2.5 * first$seconds * (first$seconds < 0.5))
  first <- NULL
  c(time_call(f, budget), megabytes = megabytes)
}

# A peer's `seconds` and `megabytes`, and whether it was `stopped` for passing `limit` seconds.
time_peer <- function(peer, limit) {
  stopped <- FALSE
  timing <- time_and_weigh(function() {
    start <- Sys.time()
    setTimeLimit(elapsed = limit)
    on.exit(setTimeLimit())
    tryCatch(peer(), error = function(e) {
      stopped <<- as.double(Sys.time() - start, units = "secs") >= limit
      if (!stopped) stop(e)
    })
  })
  c(timing[c("seconds", "megabytes")], stopped = stopped)
}

# Midpoints of segments spread evenly along a path: 200, or fewer if it has many parameters.
sample_rho <- function(fit) {
  ends <- c(fit$range[1], knots(fit))
  count <- min(max(1e6 %/% fit$problem$n, 3), 200)
  k <- unique(round(seq(1, length(ends) - 1, length.out = count)))
  (ends[k] + ends[k + 1]) / 2
}

# Times and certifies our call.
measure_ours <- function(workload, threads, thorough) {
  control <- path_control(threads = threads)
  timing <- time_and_weigh(function() workload$ours(control))
  result <- timing$value
  is_path <- inherits(result, "penaltypath")
  megabytes <- function(x) as.double(utils::object.size(x)) / 1e6
  data.frame(
    seconds = timing$seconds, megabytes = timing$megabytes,
    data_megabytes = megabytes(workload$input) + megabytes(if (is_path) result$pieces else result),
    knots = if (is_path) length(knots(result)) else NA,
    residual = if (is_path) {
      certified_residual(result, if (!thorough) sample_rho(result))
    } else {
      workload$check(result)
    }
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
      loadNamespace(name)
      time_peer(workload$peers[[name]], max(patience, 1.2 * target * ours$seconds))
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
