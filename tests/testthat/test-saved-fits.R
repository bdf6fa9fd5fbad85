fixture_files <- list.files(test_path("fixtures"), "^fits-.*[.]rds$", full.names = TRUE)

test_that("the present format has a saved fit of every kind", {
  saved <- readRDS(test_path("fixtures", paste0("fits-", format_version, ".rds")))
  expect_identical(setdiff(names(toy_fits), names(saved)), character())
})

for (file in fixture_files) {
  saved <- readRDS(file)

  test_that(paste("the fits in", basename(file), "read as they did when they were saved"), {
    for (kind in names(saved)) {
      fit <- saved[[kind]]$fit
      readings <- saved_readings(fit)
      if (fit$format < 3) readings <- as_early_readings(readings, fit)
      expect_equal(readings, saved[[kind]]$readings, tolerance = 1e-7, info = kind)
      expect_output(print(fit))
      if (inherits(fit, "penaltypath")) expect_true(certify(fit)$ok, info = kind)
    }
  })

  test_that(paste("every method gives the same for a fit in", basename(file), "once upgraded"), {
    withr::local_pdf(NULL)
    outcome <- function(read, fit) {
      set.seed(1)
      utils::capture.output(result <- tryCatch(suppressWarnings(read(fit)), error = identity))
      expect_false(inherits(result, "penaltypath_damaged_fit"))
      # What prints or plots returns the fit as it was given.
      if (inherits(result, "penaltypath")) result <- upgrade_fit(result)
      if (inherits(result, "error")) conditionMessage(result) else result
    }
    for (kind in names(toy_paths)[names(toy_paths) %in% names(saved)]) {
      fit <- saved[[kind]]$fit
      upgraded <- upgrade_fit(fit)
      expect_identical(upgraded$format, format_version)
      expect_identical(upgrade_fit(upgraded), upgraded)
      for (read in path_readers) expect_equal(outcome(read, fit), outcome(read, upgraded))
    }
  })

  test_that(paste("the fits in", basename(file), "are cross-validated as new ones are"), {
    for (kind in c("lasso", "sparse", "formula", "logistic", "chain", "graph", "trend")) {
      validate <- function(fit) cv_path(fit, rep(1:2, 5))
      cv <- validate(saved[[kind]]$fit)
      expect_equal(coef(cv), coef(validate(toy_fits[[kind]]())), tolerance = 1e-5, info = kind)
      expect_identical(cv$fit$format, format_version)
    }
  })

  test_that(paste("a fit in", basename(file), "that stopped early can be carried on"), {
    expect_equal(coef(continue_path(saved$stopped$fit)), coef(saved$lasso$fit))
  })
}

test_that("a curved path of the first format is carried on in the present one", {
  old <- readRDS(test_path("fixtures", "fits-1.rds"))$logistic$fit
  whole <- coef(old, c(0.01, 0.3, 5))
  # Its top stretch alone is a path that was asked for a shorter range.
  old$range[1] <- old$asked[1] <- old$pieces[[1]]$range[1] <- 0.02
  longer <- continue_path(old)
  expect_length(longer$pieces, 2)
  expect_null(longer[["seal"]])
  for (piece in longer$pieces) expect_type(piece$seats$seat, "character")
  expect_close(coef(longer, c(0.01, 0.3, 5)), whole, 1e-7)
})
