# Lints the given files, or else all of our R and C++: lintr, clang-format and clang-tidy.
# Run from the package's root, with the package installed: Rscript tools/lint.R [FILE...]

our_files <- function() {
  folders <- c("R", "src", "tests", "inst", "tools", "vignettes")
  files <- list.files(folders, "\\.(R|Rmd|cpp|h)$", recursive = TRUE, full.names = TRUE)
  grep("RcppExports", files, value = TRUE, invert = TRUE)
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

lint_file <- function(file) {
  if (grepl("\\.(R|Rmd)$", file)) {
    return(vapply(lintr::lint(file), function(lint) {
      sprintf("%s:%d: [%s] %s", file, lint$line_number, lint$linter, lint$message)
    }, ""))
  }
  # clang-tidy reads each header through the sources that include it.
  c(
    complaints("clang-format", c("--dry-run", "--Werror", file)),
    if (grepl("\\.cpp$", file)) complaints("clang-tidy", c("--quiet", file, "--", compiler_flags()))
  )
}

files <- commandArgs(TRUE)
cores <- if (length(files) || .Platform$OS.type == "windows") 1 else 2
if (length(files) == 0) files <- our_files()
if (any(grepl("\\.(R|Rmd)$", files))) invisible(lapply(c("lintr", "penaltypath"), loadNamespace))
found <- parallel::mclapply(files, lint_file, mc.cores = cores)
writeLines(as.character(unlist(found)))
cat("Linted", length(files), "files:", sum(lengths(found) > 0), "with complaints.\n")
quit(status = any(lengths(found) > 0))
