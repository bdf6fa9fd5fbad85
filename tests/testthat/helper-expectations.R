expect_input_error <- function(object, regexp = NULL, ...) {
  testthat::expect_error(object, regexp, class = "penaltypath_input_error", ...)
}

expect_certified <- function(fit, rho = NULL, tol = 1e-9) {
  testthat::expect_lte(certify(fit, rho)$max_residual, tol)
}

# The largest difference is within `tol` of the largest expected value, whatever the names.
expect_close <- function(object, expected, tol = 1e-9) {
  testthat::expect_identical(length(object), length(expected))
  testthat::expect_lte(max(abs(c(object) - c(expected)), 0), tol * max(abs(expected), 1e-300))
}
