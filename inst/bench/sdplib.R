# Semidefinite paths on problems from SDPLIB, each in a fresh process and beside one solve by Rcsdp.
#
# Usage: Rscript inst/bench/sdplib.R FOLDER [--only=mcp,truss1] [--seconds=120] [--save=FOLDER]
#
# The folder holds NAME.dat-s files in SDPA's sparse format, and an index.csv with the columns
# `name`, `status` ("optimal", "infeasible" or "unbounded"), `optimum` and `last_digit`, all for the
# minimisation of tr(-F_0 X).
source(system.file("bench", "harness.R", package = "penaltypath"))

# The block `orders`, `b`, and `entries`: for F_0, F_1, ... and each block, a data frame of the
# upper triangle.
read_sdpa_file <- function(file) {
  lines <- grep('^\\s*(["*]|$)', readLines(file), invert = TRUE, value = TRUE)
  numbers <- function(text) scan(text = gsub("[,(){}]|=.*", " ", text), quiet = TRUE)
  m <- numbers(lines[1])[1]
  orders <- abs(numbers(lines[3]))
  rest <- numbers(lines[-(1:3)])
  table <- matrix(rest[-seq_len(m)], ncol = 5, byrow = TRUE)
  table <- data.frame(
    k = factor(table[, 1], 0:m), block = factor(table[, 2], seq_along(orders)),
    i = pmin(table[, 3], table[, 4]), j = pmax(table[, 3], table[, 4]), x = table[, 5]
  )
  entries <- lapply(split(table, table$k), function(part) unname(split(part, part$block)))
  list(orders = orders, b = rest[seq_len(m)], entries = unname(entries))
}

# Runs in the fresh process. The residuals are worked out here, from the file and X alone.
measure_program <- function(program, seconds) {
  build <- function(make) lapply(program$entries, function(parts) Map(make, parts, program$orders))
  sparse <- build(function(part, n) {
    Matrix::sparseMatrix(part$i, part$j, x = part$x, dims = c(n, n), symmetric = TRUE)
  })
  cost <- lapply(sparse[[1]], `-`)
  control <- path_control(max_seconds = seconds)
  trace <- function() suppressWarnings(sdp_path(cost, sparse[-1], program$b, control = control))
  timing <- NULL
  megabytes <- added_megabytes(function() timing <<- time_call(trace, budget = 2, most = 5))
  fit <- timing$value

  point <- if (path_status(fit) == "complete") optimum(fit) else fit$best
  value <- residual <- NA
  if (length(point)) {
    inner <- function(parts, X) {
      sum(unlist(Map(function(p, x) (1 + (p$i != p$j)) * p$x * x[cbind(p$i, p$j)], parts, X)))
    }
    traces <- vapply(program$entries, inner, numeric(1), point$x)
    least <- min(unlist(lapply(point$x, function(x) eigen(x, TRUE, only.values = TRUE)$values)))
    value <- -traces[1]
    residual <- max(abs(traces[-1] - program$b) / (1 + abs(program$b)), -least)
  }

  peer_seconds <- NA
  if (requireNamespace("Rcsdp", quietly = TRUE)) {
    triplets <- build(function(part, n) Rcsdp::simple_triplet_sym_matrix(part$j, part$i, part$x, n))
    cone <- list(type = rep("s", length(program$orders)), size = program$orders)
    # Rcsdp writes its settings to the working directory.
    setwd(tempdir())
    peer_seconds <- time_call(function() {
      Rcsdp::csdp(triplets[[1]], triplets[-1], program$b, cone, Rcsdp::csdp.control(printlevel = 0))
    }, budget = 0.3)$seconds
  }
  some <- function(x) x[unique(round(seq(1, length(x), length.out = min(length(x), 10))))]
  checked <- c(fit$range[1], some(knots(fit)), point$rho)
  data.frame(
    status = path_status(fit), value = value, residual = residual,
    gap = c(point$residuals[["gap"]], NA)[1], knots = length(knots(fit)),
    certified = length(fit$range) > 0 && certify(fit, checked)$ok, seconds = timing$seconds,
    mb = megabytes, over_rcsdp = timing$seconds / peer_seconds
  )
}

# "right", "wrong", or "open" where the status makes no claim.
judge_result <- function(result, known) {
  if (!result$status %in% c("complete", "infeasible", "unbounded")) {
    return("open")
  }
  right <- if (known$status == "optimal") {
    allowed <- max(1e-5 * abs(known$optimum), known$last_digit)
    result$status == "complete" && abs(result$value - known$optimum) <= allowed &&
      result$residual < 1e-6
  } else {
    result$status == known$status
  }
  if (right && result$certified) "right" else "wrong"
}

folder <- grep("^--", commandArgs(TRUE), invert = TRUE, value = TRUE)
if (length(folder) != 1) stop("Give the folder that holds index.csv and the .dat-s files.")
index <- utils::read.csv(file.path(folder, "index.csv"))
index <- index[grepl(paste0("^", bench_option("only", ""), collapse = "|"), index$name), ]
seconds <- as.numeric(bench_option("seconds", 120))

table <- do.call(rbind, lapply(seq_len(nrow(index)), function(k) {
  known <- index[k, ]
  program <- read_sdpa_file(file.path(folder, paste0(known$name, ".dat-s")))
  result <- in_fresh_process(measure_program, program, seconds)
  verdict <- judge_result(result, known)
  value <- signif(result$value, 8)
  # As text, since report() would round it.
  result$value <- format(value, digits = 8)
  data.frame(name = known$name, verdict = verdict, off_by = abs(value - known$optimum), result)
}))
report(table, "sdplib", "Whole semidefinite paths on SDPLIB; over_rcsdp is in single Rcsdp solves")

counted <- table[!startsWith(table$name, "hinf"), ]
met <- counted$verdict == "right" & counted$seconds <= 120 & !(counted$mb > 1000) %in% TRUE
cat(
  "\nOutside the hinf family, ", sum(met), " of ", nrow(counted),
  " are right within 120 s and 1 GB.\nWrong, in all: ", sum(table$verdict == "wrong"), ".\n",
  sep = ""
)
if (any(table$verdict == "wrong")) quit(status = 1)
