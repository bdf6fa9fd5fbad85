# The value of work(input) in a new R process that has loaded nothing but this package.
in_fresh_process <- function(work, input) {
  files <- withr::local_tempfile(pattern = c("job", "result"))
  environment(work) <- globalenv()
  saveRDS(list(work = work, input = input), files[1])
  code <- "library(penaltypath); f <- commandArgs(TRUE); j <- readRDS(f[1]); r <- j$work(j$input)"
  arguments <- c("--vanilla", "-e", shQuote(paste(code, "; saveRDS(r, f[2])")), shQuote(files))
  libraries <- paste(.libPaths(), collapse = .Platform$path.sep)
  output <- withr::with_envvar(
    c(R_LIBS = libraries, R_TESTS = ""),
    system2(file.path(R.home("bin"), "Rscript"), arguments, stdout = TRUE, stderr = TRUE)
  )
  expect_identical(output, character())
  readRDS(files[2])
}

sparse_fit <- function(...) lasso_path(Matrix::Matrix(toy$x, sparse = TRUE), ...)

test_that("every kind of saved fit reads the same in a fresh process", {
  skip_on_cran()
  read <- function(fits) {
    lapply(fits, function(fit) {
      if (!inherits(fit, "penaltypath")) {
        return(coef(fit))
      }
      list(
        # The fit that was stopped early has its least error at an end, and says so.
        if (inherits(fit, "reg_path")) {
          list(fitted(fit), suppressWarnings(cv_path(fit, rep(1:2, 5)))$rho_min)
        },
        coef(continue_path(fit)), certify(fit)$ok, utils::capture.output(summary(fit))
      )
    })
  }
  fits <- c(list(sparse_fit(toy$y), sparse_fit(toy$y^2, "quasipoisson")), fits_to_save())
  expect_equal(in_fresh_process(read, fits), read(fits))
})

test_that("a saved sparse term works in a fresh process", {
  skip_on_cran()
  solve <- function(term) optimum(qp_path(diag(2), c(-2, -1), term))$x
  term <- con_ge(Matrix::sparseMatrix(c(1, 1), 1:2, x = -1), -1)
  expect_close(in_fresh_process(solve, term), c(1, 0))
})

test_that("a sparse fit is cross-validated in other sessions", {
  skip_on_cran()
  skip_if_not_installed("future")
  fit <- sparse_fit(toy$y)
  expected <- cv_path(fit, rep(1:2, 5))$curve
  plan <- future::plan("multisession", workers = 2)
  withr::defer(future::plan(plan))
  expect_identical(cv_path(fit, rep(1:2, 5))$curve, expected)
})
