# What the scripts in this folder share. All of them run from the package's root.

if (!file.exists("DESCRIPTION")) stop("Run this from the folder that holds DESCRIPTION.")

cores <- getOption("Ncpus", min(parallel::detectCores(), 4, na.rm = TRUE))
if (Sys.getenv("MAKEFLAGS") == "") Sys.setenv(MAKEFLAGS = paste0("-j", cores))

# The packages that DESCRIPTION lists under `fields`.
declared <- function(fields = c("Imports", "LinkingTo")) {
  entries <- unlist(strsplit(read.dcf("DESCRIPTION", fields), ","))
  unique(trimws(sub("\\(.*", "", entries[!is.na(entries)])))
}

is_installed <- function(packages, libraries = .libPaths()) {
  vapply(packages, function(name) nzchar(system.file(package = name, lib.loc = libraries)), NA)
}

# The user's repositories, with R's first mirror where CRAN is not set.
repositories <- function() {
  repos <- getOption("repos")
  if (length(repos) == 0) repos <- c(CRAN = "@CRAN@")
  replace(repos, repos == "@CRAN@", utils::getCRANmirrors(local.only = TRUE)$URL[1])
}

# R's first library if it can be written to, and else the user's own, which is made if need be.
writable_library <- function() {
  if (file.access(.libPaths()[1], 2) != 0) {
    own <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1])
    dir.create(own, recursive = TRUE, showWarnings = FALSE)
    .libPaths(c(own, .libPaths()))
  }
  .libPaths()[1]
}

# Those of `packages` that are missing, and whatever they need that is missing too.
missing_with_dependencies <- function(packages) {
  missing <- packages[!is_installed(packages)]
  if (length(missing) == 0) {
    return(missing)
  }
  index <- utils::available.packages(repos = repositories())
  all <- union(missing, unlist(tools::package_dependencies(missing, index, recursive = TRUE)))
  all[!is_installed(all)]
}

# Installs those of `packages` that are missing, with any newer versions of others that they need.
# `quickly` is for a library that will be thrown away: it is built with little optimisation.
install_missing <- function(packages, required = TRUE, quickly = FALSE) {
  missing <- packages[!is_installed(packages)]
  if (length(missing) == 0) {
    return(invisible())
  }
  library <- writable_library()
  script <- tempfile(fileext = ".R")
  writeLines(deparse(bquote({
    options(timeout = max(600, getOption("timeout")))
    utils::install.packages(
      .(missing), .(library),
      repos = .(repositories()), Ncpus = .(cores),
      INSTALL_opts = .(if (quickly) "--no-byte-compile")
    )
  })), script)
  flags <- c("CFLAGS = -O1", paste0("CXX", c("", 11, 14, 17, 20), "FLAGS = -O0"))
  env <- c(library_first(library), if (quickly) with_makevars(flags))
  run_logged(paste("Installing", toString(missing)), "Rscript", script, env)
  failed <- missing[!is_installed(missing)]
  if (length(failed)) {
    text <- paste0("Could not install ", toString(failed), ".")
    if (required) stop_with_log(text) else message(text, " See ", log_file, ".")
  }
}

# What the installers and compilers print. Each script starts it afresh when it first installs.
delayedAssign("log_file", {
  file <- Sys.getenv("PENALTYPATH_LOG", "install.log")
  file.create(file)
  normalizePath(file)
})

stop_with_log <- function(text) {
  message(paste(utils::tail(readLines(log_file, warn = FALSE), 30), collapse = "\n"))
  stop(text, " The whole log is in ", log_file, ".", call. = FALSE)
}

# As run_r(), but shows only the `task` and its time, and adds the program's output to the log.
run_logged <- function(task, program, args, env = character()) {
  cat(task, "... ")
  utils::flush.console()
  output <- tempfile()
  seconds <- system.time(status <- r_status(program, args, env, output))[["elapsed"]]
  file.append(log_file, output)
  cat(if (status == 0) sprintf("%.0f s\n", seconds) else "failed\n")
  if (status != 0) stop_with_log(paste(task, "failed."))
}

# Runs R or Rscript with extra environment variables, and stops if it fails.
run_r <- function(program, args, env = character()) {
  status <- r_status(program, args, env)
  if (status != 0) stop(program, " ", args[1], " ", args[2], " failed.", call. = FALSE)
}

r_status <- function(program, args, env, output = "") {
  before <- Sys.getenv(as.character(names(env)), NA, names = TRUE)[names(env)]
  on.exit(for (name in names(env)) set_variable(name, before[[name]]))
  for (name in names(env)) set_variable(name, env[[name]])
  system2(file.path(R.home("bin"), program), shQuote(args), stdout = output, stderr = output)
}

set_variable <- function(name, value) {
  if (is.na(value)) Sys.unsetenv(name) else do.call(Sys.setenv, as.list(`names<-`(value, name)))
}

# The setting that puts `library` before this process's libraries.
library_first <- function(library) {
  c(R_LIBS = paste(unique(c(library, .libPaths())), collapse = .Platform$path.sep))
}

# The setting that compiles with these lines of Makevars.
with_makevars <- function(...) {
  file <- tempfile("Makevars")
  writeLines(c(...), file)
  c(R_MAKEVARS_USER = file)
}

# Flags that hold our own code, and not the libraries' headers, to every warning. R's way of
# registering routines needs the cast that the last flag allows.
strict_flags <- function() {
  headers <- file.path(find.package(declared("LinkingTo")), "include")
  flags <- c(paste("-isystem", shQuote(headers)), "-Wall -Wextra -Werror -Wno-cast-function-type")
  paste(flags, collapse = " ")
}

# A source that sets a macro for the headers it includes cannot share a unit with others.
stands_alone <- function(source) any(grepl("^#define", readLines(source)))

new_folder <- function(name) {
  folder <- tempfile(name)
  dir.create(folder)
  folder
}

source_files <- function() {
  files <- list.files(c("R", "src", "inst", "man"), recursive = TRUE, full.names = TRUE)
  c("DESCRIPTION", "NAMESPACE", files[!grepl("\\.(o|so|dll|gcda|gcno)$", files)])
}

# A copy of the sources without objects, which make could not tell were stale.
clean_copy <- function(files = source_files()) {
  folder <- new_folder("penaltypath")
  targets <- file.path(folder, files)
  for (parent in unique(dirname(targets))) dir.create(parent, FALSE, recursive = TRUE)
  stopifnot(file.copy(files, targets))
  folder
}

# Debugging symbols are nineteen twentieths of the library, and slow the compiler.
no_symbols <- "CXX17FLAGS += -g0"

# Installs the package and what it needs, unless `library` already has it from these very sources.
install_package <- function(library = writable_library(), env = character(), flags = character()) {
  install_missing(declared())
  record <- file.path(library, "penaltypath", "sources.rds")
  sums <- tools::md5sum(source_files())
  if (!file.exists(record) || !identical(readRDS(record), sums)) {
    # A build with flags of its own, as for a sanitiser, keeps its debugging symbols.
    if (!"R_MAKEVARS_USER" %in% names(env) && Sys.getenv("R_MAKEVARS_USER") == "") {
      env <- c(env, with_makevars(unlist(lapply(tools::makevars_user(), readLines)), no_symbols))
    }
    args <- c("CMD", "INSTALL", flags, paste0("--library=", library), clean_copy())
    run_logged("Compiling penaltypath (a few minutes)", "R", args, c(library_first(library), env))
    saveRDS(sums, record)
  }
  invisible(library)
}

# Runs the test files that match `filter`, in a new process, on the package in `library`.
run_tests <- function(library, filter = "", env = character()) {
  run_r("Rscript", c("tools/run-tests.R", filter), c(library_first(library), env))
}

# The first block of R code in the README.
readme_example <- function() {
  lines <- readLines("README.md")
  start <- match("```r", lines)
  lines[seq(start + 1, start + match("```", lines[-seq_len(start)]) - 1)]
}
