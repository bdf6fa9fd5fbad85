shrinking_fit <- function(y, ...) qp_path(Matrix::Diagonal(length(y)), -y, pen_lasso(), ...)

default_lines <- function(fit, type = "coefficients", rho = NULL, log = NULL, which = NULL,
                          labels = TRUE, standardize = TRUE) {
  path_lines(fit, type, rho, log, which, labels, standardize)
}

test_that("the lines pass through every knot and run past the last", {
  y <- c(3, -1, 0.5)
  lines <- default_lines(shrinking_fit(y))
  expect_true(all(c(0, abs(y)) %in% lines$rho))
  expect_gt(max(lines$rho), 3)
  expect_close(lines$values, sign(y) * pmax(outer(abs(y), lines$rho, "-"), 0))
  expect_identical(lines$end, 1)
  pulls <- default_lines(shrinking_fit(y), "multipliers", rho = c(0.75, 2), which = c("x2", "x1"))
  expect_identical(range(pulls$rho), c(0.75, 2))
  expect_close(pulls$values, rbind(-pmin(pulls$rho, 1), pulls$rho))
})

test_that("a standardised fit is drawn on the scale of its penalty", {
  fit <- lasso_path(mpg ~ wt + hp, mtcars)
  spread <- vapply(mtcars[c("wt", "hp")], stats::sd, 0) * sqrt(31 / 32)
  lines <- default_lines(fit)
  expect_close(lines$values, coef(fit, lines$rho)[-1, ] * spread)
  expect_identical(lines$ylab, "Standardised coefficient")
  expect_close(default_lines(fit, standardize = FALSE)$values, coef(fit, lines$rho)[-1, ])
})

test_that("labels go where the lines do not coincide", {
  fit <- qp_path(diag(5), c(-9, 1, 1.5, 2, 2.5), con_bounds(lower = 0))
  expect_identical(default_lines(fit)$end, 1)
})

test_that("a jump is drawn upright", {
  lines <- default_lines(qp_path(matrix(0), 1, con_ge(1, 1), hard = con_bounds(0)))
  step <- which(diff(lines$values[1, ]) != 0)
  expect_length(step, 1)
  expect_close(lines$rho[step + 0:1], c(1, 1), tol = 1e-8)
})

test_that("the axis is logarithmic where knots crowd near zero", {
  expect_false(rho_axis(shrinking_fit(1:6))$log)
  axis <- rho_axis(shrinking_fit(10^(-3:2)))
  expect_true(axis$log)
  expect_length(axis$knots, 6)
  expect_false(rho_axis(shrinking_fit(10^(-3:2)), log = FALSE)$log)
  expect_gt(rho_axis(shrinking_fit(0), log = TRUE)$limits[1], 0)
})

test_that("labels keep their order, their distance and the frame", {
  set.seed(1)
  for (trial in 1:20) {
    at <- runif(12)^4
    spread <- spread_labels(at, 0.05, c(0, 1))
    expect_gte(min(diff(spread[order(at)])), 0.05 - 1e-12)
    expect_true(all(spread >= 0 & spread <= 1 + 1e-12))
  }
  expect_equal(spread_labels(c(0.9, 0.5, 0.5), 0.1, c(0, 1)), c(0.9, 0.45, 0.55))
})

test_that("of very many lines a sample is drawn, with the largest named", {
  fit <- shrinking_fit(seq(1, 2, length.out = 1100), rho = c(1, 1.05))
  text <- drawn_text(plot(fit))
  expect_setequal(grep("^x", text, value = TRUE), paste0("x", 1091:1100))
  expect_true("1,000 lines drawn, of 1,100" %in% text)
})

test_that("plot draws what it is asked to and changes no setting", {
  fit <- shrinking_fit(10^(-3:2))
  names <- paste0("x", 1:6)
  expect_true(all(c(names, "Coefficient", "0.01") %in% drawn_text(plot(fit))))
  expect_true(all(c("Multiplier", "T") %in% drawn_text(plot(fit, "multipliers", main = "T"))))
  expect_false(any(names %in% drawn_text(plot(fit, labels = FALSE, col = 1, xlim = c(1, 2)))))
  expect_identical(intersect(names, drawn_text(plot(fit, labels = 2, ylab = "b"))), names[5:6])
  expect_false(any(names %in% drawn_text(plot(fit, ylim = c(200, 300)))))

  withr::local_pdf(NULL)
  settings <- function() {
    all <- par(no.readonly = TRUE)
    all[setdiff(names(all), c("usr", "xaxp", "yaxp", "xlog"))]
  }
  before <- settings()
  expect_identical(expect_invisible(plot(fit)), fit)
  expect_identical(settings(), before)
})

test_that("plot refuses what it does not know", {
  withr::local_pdf(NULL)
  fit <- shrinking_fit(1:3, rho = c(0, 2))
  expect_input_error(plot(fit, type = "norm"), "type")
  expect_input_error(plot(fit, colour = 2), "colour")
  expect_input_error(plot(fit, lambda = 2), "rho")
  expect_input_error(plot(fit, which = "z"), "which")
  expect_input_error(plot(fit, which = 4), "which")
  expect_input_error(plot(fit, rho = c(0, 3)), "covers")
  expect_input_error(plot(fit, labels = "a"), "labels")
  expect_input_error(plot(qp_path(diag(2), 1:2, list()), "multipliers"), "no multipliers")
})

test_that("autoplot draws the same lines", {
  skip_if_not_installed("ggplot2")
  for (y in list(c(3, -1, 0.5), 1.2^(1:50))) {
    fit <- shrinking_fit(y)
    layers <- ggplot2::ggplot_build(ggplot2::autoplot(fit))$data
    expect_identical(nrow(layers[[1]]), length(rho_axis(fit)$knots))
    expect_close(sort(layers[[2]]$y), sort(default_lines(fit)$values))
  }
})
