# Times every workload beside its peers, under each BLAS and with one and two threads, and then at
# ten times the size. The benchmarks vignette gives the method and shows the saved tables.
#
# Usage: Rscript inst/bench/run.R [--save=inst/bench/results] [OPTION...]
#
#   --suites=glm,real      of "core", "glm", "real", "signals", "losses" and "groups"
#   --only=lasso,image     the workloads whose names start so; others keep their saved rows
#   --tables=ratios        of "ratios" and "scaling"
#   --blas=OpenBLAS        of "OpenBLAS", "reference" and "default", the one that R is linked to
#   --threads=2            of 1 and 2, or any others
#   --patience=30          the seconds after which a peer that has lost is stopped
#   --quick                fewer repeats and certified points, one BLAS, two threads, patience 2
#   --thorough             time slow peers in every setting, and certify at certify()'s own points
#   --minutes=Inf          start no workload after this long
#   --size=1, --seed=1     passed to each workload

bench_file <- function(name) system.file("bench", name, package = "penaltypath", mustWork = TRUE)
source(bench_file("harness.R"))
source(bench_file("workloads.R"))
source(bench_file("workloads-regression.R"))

# Debian and Ubuntu keep each BLAS and LAPACK in a folder of its own. Preloading a pair chooses it
# for one process, and leaves the system's choice alone.
blas_libraries <- function(blas) {
  folders <- if (blas == "OpenBLAS") "openblas-pthread" else c("blas", "lapack")
  Sys.glob(file.path("/usr/lib/*", folders, c("libblas.so.3", "liblapack.so.3")))
}

available_blas <- function() {
  found <- Filter(function(blas) length(blas_libraries(blas)) == 2, c("OpenBLAS", "reference"))
  if (length(found) < 2) message("To compare both, install libopenblas0-pthread and liblapack3.")
  if (length(found)) found else "default"
}

# The value of `measure`, a function of measure.R, in a fresh process with this BLAS and threads.
measure_under <- function(blas, threads, measure, workload, ...) {
  env <- c(OPENBLAS_NUM_THREADS = threads, OMP_NUM_THREADS = threads)
  if (blas != "default") env["LD_PRELOAD"] <- paste(blas_libraries(blas), collapse = " ")
  job <- function(files, blas, measure, ...) {
    if (!blas %in% c("default", blas_name())) stop("Could not load the BLAS \"", blas, "\".")
    for (file in files) source(file)
    loadNamespace("Matrix")
    match.fun(measure)(...)
  }
  environment(job) <- globalenv()
  in_fresh_process(
    job, bench_file(c("workloads.R", "workloads-regression.R", "measure.R")), blas, measure,
    workload, threads, effort, ...,
    env = env
  )
}

ratio_rows <- function(name) {
  workload <- workloads[[name]](seed, size)
  do.call(rbind, lapply(blas_choices, function(blas) {
    rows <- NULL
    for (threads in thread_counts) {
      fresh <- measure_under(blas, threads, "measure_workload", workload, patience, rows)
      rows <- rbind(rows, data.frame(workload = name, blas = blas, threads = threads, fresh))
    }
    rows
  }))
}

scaling_row <- function(name) {
  from <- c(attr(workloads[[name]], "grows_from"), 1)[1]
  sizes <- lapply(c(1, 10) * from * size, workloads[[name]], seed = seed)
  rows <- measure_under(blas_choices[1], thread_counts[1], "measure_growth", sizes)
  rows$work <- mapply(function(workload, knots) workload$work(knots), sizes, rows$knots)
  growth <- function(column) rows[2, column] / rows[1, column]
  data.frame(
    workload = name, sizes[[2]][c("grows", "cost")], rows[2, c("knots", "seconds")],
    small_mb = rows$megabytes[1], mb = rows$megabytes[2],
    time_growth = rows$multiple[2], cost_growth = growth("work"),
    memory_growth = growth("megabytes"), data_growth = growth("data_megabytes"),
    residual = max(rows$residual), row.names = NULL
  )
}

# Saves one workload's rows in place of its old ones, so that a run can be cut short or split up.
update_table <- function(rows, folder, name, title, setting) {
  file <- file.path(folder, paste0(name, ".csv"))
  old <- if (file.exists(file)) utils::read.csv(file, comment.char = "#")
  keys <- intersect(c("workload", "blas", "threads"), names(rows))
  key <- function(table) do.call(paste, table[keys])
  if (identical(names(old), names(rows))) rows <- rbind(old[!key(old) %in% key(rows), ], rows)
  save_table(rows[order(match(rows$workload, names(workloads))), ], folder, name, title, setting)
}

# Makes one table for the `chosen` workloads, and returns those that failed. A failure does not hold
# up the others.
run_table <- function(name, chosen, title, setting, rows_for) {
  rows <- sapply(chosen, simplify = FALSE, function(workload) {
    skip <- function(why) {
      message("        Skipped: ", why, ".")
      data.frame()
    }
    message(sprintf("%4.0f s  %s: %s", proc.time()[["elapsed"]], name, workload))
    rows <- tryCatch(
      if (proc.time()[["elapsed"]] > 60 * minutes) skip("time is up") else rows_for(workload),
      missing_package = function(e) skip(conditionMessage(e)),
      error = function(e) message(conditionMessage(e))
    )
    if (length(rows) && length(folder)) update_table(rows, folder, name, title, setting)
    rows
  })
  if (any(lengths(rows) > 0)) print_table(do.call(rbind, rows), title, setting)
  chosen[vapply(rows, is.null, NA)]
}

starts <- paste0("^", bench_option("only", ""), collapse = "|")
in_suites <- match.arg(bench_option("suites", names(suites)), names(suites), several.ok = TRUE)
chosen <- grep(starts, unlist(lapply(suites[in_suites], names), use.names = FALSE), value = TRUE)
if (length(chosen) == 0) stop("The workloads are ", toString(names(workloads)), ".")
tables <- bench_option("tables", c("ratios", "scaling"))
tables <- match.arg(tables, c("ratios", "scaling"), several.ok = TRUE)
quick <- bench_flag("quick")
effort <- if (quick) "quick" else if (bench_flag("thorough")) "thorough" else "usual"
blas_choices <- bench_option("blas", utils::head(available_blas(), 2 - quick))
thread_counts <- as.integer(bench_option("threads", if (quick) 2 else 2:1))
patience <- as.double(bench_option("patience", if (quick) 2 else 30))
minutes <- as.double(bench_option("minutes", Inf))
size <- as.double(bench_option("size", 1))
seed <- as.integer(bench_option("seed", 1))
folder <- bench_option("save")

failed <- c(
  if ("ratios" %in% tables) {
    run_table("ratios", chosen, "The peer's time over ours", describe_machine(), ratio_rows)
  },
  if ("scaling" %in% tables) {
    setting <- paste0(describe_machine(), "; BLAS: ", blas_choices[1], "; threads: ")
    setting <- paste0(setting, thread_counts[1])
    growing <- setdiff(chosen, names(suites$real))
    run_table("scaling", growing, "Ten times the size", setting, scaling_row)
  }
)
if (length(failed)) stop("These workloads failed: ", toString(unique(failed)), ".")
