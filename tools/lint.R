# Lints the given files, or else all of our R and C++: lintr, clang-format and clang-tidy.
# Run from the package's root, with the package installed: Rscript tools/lint.R [FILE...]

source("tools/setup.R")

our_files <- function() {
  folders <- c("R", "src", "tests", "inst", "tools", "vignettes")
  files <- list.files(folders, "\\.(R|Rmd|cpp|h)$", recursive = TRUE, full.names = TRUE)
  grep("RcppExports|^src/units/", files, value = TRUE, invert = TRUE)
}

compiler_flags <- function() {
  makevars <- gsub("\\\\\n", " ", paste(readLines("src/Makevars"), collapse = "\n"))
  defines <- regmatches(makevars, gregexpr("-D[[:alnum:]_=]+", makevars))[[1]]
  linked <- vapply(c("Rcpp", "RcppEigen", "RcppArmadillo", "BH"), function(package) {
    system.file("include", package = package)
  }, "")
  headers <- c(R.home("include"), linked[nzchar(linked)])
  c("-std=c++17", "-fopenmp", "-DNDEBUG", "-Isrc", defines, rbind("-isystem", shQuote(headers)))
}

# A tool's output if it fails, and nothing if it passes.
complaints <- function(tool, args) {
  output <- suppressWarnings(system2(tool, args, stdout = TRUE, stderr = TRUE))
  if (!is.null(attr(output, "status"))) c(output, paste(tool, "failed."))
}

lint_r <- function(file) {
  vapply(lintr::lint(file), function(lint) {
    sprintf("%s:%d: [%s] %s", file, lint$line_number, lint$linter, lint$message)
  }, "")
}

check_format <- function(files) complaints("clang-format", c("--dry-run", "--Werror", files))

# clang-tidy spends nearly all its time on the libraries' headers, so it reads a folder's sources as
# one unit, as the compiler does, and our headers through them.
tidy_sources <- function(files) {
  unit <- tempfile(fileext = ".cpp")
  writeLines(sprintf('#include "%s"  // NOLINT', normalizePath(files)), unit)
  complaints("clang-tidy", c("--quiet", "--config-file=.clang-tidy", unit, "--", compiler_flags()))
}

files <- commandArgs(TRUE)
cores <- if (length(files) || .Platform$OS.type == "windows") 1 else 2
if (length(files) == 0) files <- our_files()
is_r <- grepl("\\.(R|Rmd)$", files)
sources <- grep("\\.cpp$", files, value = TRUE)
units <- ifelse(vapply(sources, stands_alone, NA), sources, dirname(sources))
if (any(is_r)) invisible(lapply(c("lintr", "penaltypath"), loadNamespace))
found <- c(
  parallel::mclapply(files[is_r], lint_r, mc.cores = cores),
  if (!all(is_r)) list(check_format(files[!is_r])),
  parallel::mclapply(split(sources, units), tidy_sources, mc.cores = cores)
)
failed <- any(lengths(found) > 0)
writeLines(as.character(unlist(found)))
cat("Linted", length(files), "files:", if (failed) "see above.\n" else "no complaints.\n")
quit(status = failed)
