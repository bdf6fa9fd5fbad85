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
      expect_equal(saved_readings(fit), saved[[kind]]$readings, tolerance = 1e-7, info = kind)
      expect_output(print(fit))
      if (inherits(fit, "penaltypath")) expect_true(certify(fit)$ok, info = kind)
    }
  })

  test_that(paste("a fit in", basename(file), "that stopped early can be carried on"), {
    expect_equal(coef(continue_path(saved$stopped$fit)), coef(saved$lasso$fit))
  })
}
