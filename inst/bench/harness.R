# What every benchmark script shares. A script opens by sourcing this file from the installed
# package, builds a data frame, and ends with report().

library(penaltypath)

# The value of `--name=a,b` on the command line, split at the commas.
bench_option <- function(name, default = NULL) {
  given <- grep(paste0("^--", name, "="), commandArgs(TRUE), value = TRUE)
  if (length(given)) strsplit(sub("^[^=]*=", "", given[1]), ",")[[1]] else default
}

bench_flag <- function(name) paste0("--", name) %in% commandArgs(TRUE)

is_installed <- function(package) nzchar(system.file(package = package))

# A workload that needs a missing package for its data or its range is skipped.
require_packages <- function(packages) {
  missing <- Filter(Negate(is_installed), packages)
  if (length(missing)) {
    stop(errorCondition(paste(toString(missing), "is not installed"), class = "missing_package"))
  }
}

# Elapsed `seconds` of f(), with the number of `runs` and the last `value`. It runs `least` times,
# and on until `budget` seconds are spent. Several runs get the median of all but the first, which
# also pays for loading code.
time_call <- function(f, budget = 1, most = 25, least = 1) {
  seconds <- numeric()
  invisible(gc())
  while (length(seconds) < least || (length(seconds) < most && sum(seconds) < budget)) {
    value <- NULL
    start <- Sys.time()
    value <- f()
    seconds <- c(seconds, as.double(Sys.time() - start, units = "secs"))
  }
  kept <- if (length(seconds) > 1) seconds[-1] else seconds
  list(seconds = stats::median(kept), runs = length(seconds), value = value)
}

# Evaluates f() and returns the most megabytes that it added to this process. It reads Linux's
# high-water mark, and is NA elsewhere.
added_megabytes <- function(f) {
  if (!file.exists("/proc/self/clear_refs")) {
    f()
    return(NA_real_)
  }
  high_water <- function() {
    as.double(gsub("\\D", "", grep("^VmHWM", readLines("/proc/self/status"), value = TRUE)))
  }
  invisible(gc())
  cat("5", file = "/proc/self/clear_refs")
  before <- high_water()
  f()
  (high_water() - before) * 1024 / 1e6
}

# The value of f(...) in a new R process that has sourced this file, with the extra environment
# variables `env`. Global variables do not travel, so pass data as arguments.
in_fresh_process <- function(f, ..., env = character()) {
  files <- tempfile(c("call", "value"), fileext = ".rds")
  on.exit(unlink(files))
  saveRDS(list(f = f, args = list(...)), files[1], compress = FALSE)
  code <- paste(
    "source(system.file('bench', 'harness.R', package = 'penaltypath'))",
    "files <- commandArgs(TRUE)",
    "job <- readRDS(files[1])",
    "saveRDS(do.call(job$f, job$args), files[2], compress = FALSE)",
    sep = "; "
  )
  status <- system2(
    file.path(R.home("bin"), "Rscript"), shQuote(c("-e", code, files)),
    env = sprintf("%s=%s", names(env), shQuote(env))
  )
  if (status != 0) stop("The fresh process failed with status ", status, ".")
  readRDS(files[2])
}

# The peak megabytes that f(...) adds to a fresh process that already holds its input and has loaded
# `packages`. The GNU allocator is told to keep nothing that is freed, since a call would otherwise
# find its first few megabytes already resident.
peak_memory <- function(f, ..., packages = character()) {
  measure <- function(target, args, packages) {
    for (file in c("workloads.R", "workloads-regression.R")) {
      source(system.file("bench", file, package = "penaltypath"))
    }
    for (package in c("Matrix", packages)) loadNamespace(package)
    added_megabytes(function() do.call(target, args))
  }
  environment(measure) <- globalenv()
  keep_nothing <- c(MALLOC_MMAP_THRESHOLD_ = 4096, MALLOC_TRIM_THRESHOLD_ = 0, MALLOC_TOP_PAD_ = 0)
  in_fresh_process(measure, f, list(...), packages, env = keep_nothing)
}

# The largest scaled optimality residual of a path. A timing of a wrong or unfinished path is
# worthless, so either is an error. A path may end where its minimisers do. `rho` is as for
# certify(), and a grid is held to the 1e-9 that it promises.
certified_residual <- function(fit, rho = NULL) {
  if (!path_status(fit) %in% c("complete", "unbounded")) {
    stop("The timed path is not complete: ", fit$cause, ".")
  }
  certificate <- certify(fit, rho, tol = if (is.null(fit[["grid"]])) 1e-7 else 1e-9)
  if (!certificate$ok) stop("The timed path is not optimal: residual ", certificate$max_residual)
  certificate$max_residual
}

# Times ours() beside each of a named list of peers: a row for each peer. `ratio` is the peer's
# time over ours, and `target` the least ratio wanted. check() takes our result and returns its
# residual.
compare <- function(case, ours, peers, target = NA, check = certified_residual, budget = 1) {
  timing <- time_call(ours, budget)
  theirs <- vapply(peers, function(peer) time_call(peer, budget)$seconds, numeric(1))
  data.frame(
    case = case, seconds = timing$seconds, peer = names(peers), peer_seconds = theirs,
    ratio = theirs / timing$seconds, target = target, residual = check(timing$value),
    row.names = NULL
  )
}

describe_machine <- function() {
  cpu <- if (file.exists("/proc/cpuinfo")) {
    sub(".*: ", "", grep("^model name", readLines("/proc/cpuinfo"), value = TRUE))
  }
  paste0(
    c(cpu, Sys.info()[["machine"]])[1], ", ", parallel::detectCores(), " cores; ", utils::osVersion,
    "; R ", getRversion()
  )
}

blas_name <- function() {
  path <- extSoftVersion()[["BLAS"]]
  if (grepl("openblas", path)) {
    "OpenBLAS"
  } else if (grepl("/blas/libblas|libRblas", path)) {
    "reference"
  } else {
    basename(path)
  }
}

round_figures <- function(table) {
  inexact <- vapply(table, function(x) is.double(x) && any(x != round(x), na.rm = TRUE), NA)
  table[inexact] <- lapply(table[inexact], signif, 3)
  table
}

# Writes FOLDER/name.csv, with the title and the setting on two comment lines. The benchmarks
# vignette shows the files in inst/bench/results.
save_table <- function(table, folder, name, title, setting) {
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  rows <- utils::capture.output(utils::write.csv(round_figures(table), row.names = FALSE))
  writeLines(c(paste("#", c(title, setting)), rows), file.path(folder, paste0(name, ".csv")))
}

print_table <- function(table, title, setting) {
  writeLines(c("", paste("#", c(title, setting))))
  shown <- lapply(round_figures(table), function(x) if (is.double(x)) vapply(x, format, "") else x)
  print(data.frame(shown, check.names = FALSE), row.names = FALSE, width = 200)
}

# Prints a table and, with `--save=FOLDER` on the command line, saves it.
report <- function(table, name, title = name,
                   setting = paste0(describe_machine(), "; BLAS: ", blas_name())) {
  print_table(table, title, setting)
  for (folder in bench_option("save")) save_table(table, folder, name, title, setting)
  invisible(round_figures(table))
}
