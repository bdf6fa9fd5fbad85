# The text that a plot draws. The plot must leave the user's settings as they were.
drawn_text <- function(code) {
  file <- withr::local_tempfile(fileext = ".pdf")
  withr::with_pdf(file, compress = FALSE, useKerning = FALSE, code = {
    settings <- par("mar", "las", "mfrow", "xpd", "cex")
    expect_silent(code)
    expect_identical(par("mar", "las", "mfrow", "xpd", "cex"), settings)
  })
  lines <- grep("\\) Tj$", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE)
  sub(".*? \\((.*)\\) Tj$", "\\1", lines, useBytes = TRUE)
}

expect_drawn <- function(text, expected) expect_identical(setdiff(expected, text), character())

test_that("a signal is drawn over its data, by default where BIC chooses", {
  fit <- signal_path(Nile, positions = time(Nile))
  expect_drawn(drawn_text(plot(fit)), c("1900", paste("rho =", signif(select_rho(fit), 3))))
  dated <- signal_path(airquality$Ozone, pen_trend(1), positions = as.Date("1973-05-01") + 0:152)
  text <- drawn_text(plot(dated, rho = c(10, 500), ylab = "Ozone", col = 2:3))
  expect_drawn(text, c("Ozone", "rho = 10", "rho = 500", format(as.Date("1973-07-01"), "%b")))
  expect_input_error(plot(fit, rho = numeric()), "empty")
  expect_input_error(plot(fit, colour = 2), "`colour` is unknown")
  expect_input_error(plot(fit, criterion = "AIC"), "criteria")
})

test_that("a regression draws its coefficients, its criteria and its cross-validation", {
  fit <- lasso_path(mpg ~ ., mtcars)
  expect_drawn(drawn_text(plot(fit)), c("wt", "Standardised coefficient"))
  text <- drawn_text(plot(fit, "criteria", criterion = c("Cp", "GCV"), main = "Cars"))
  expect_drawn(text, c("Cars", paste("GCV: rho =", signif(select_rho(fit, "GCV"), 3))))
  cv <- cv_path(fit, rep(1:4, 8), "mse")
  for (log in c(TRUE, FALSE)) {
    text <- drawn_text(plot(cv, log = log))
    expect_drawn(text, c("Mean squared error", paste("rho_min =", signif(cv$rho_min, 3))))
  }
  expect_input_error(plot(fit, "fit"), "`type`")
})

test_that("a path without knots can be drawn", {
  fit <- signal_path(rep(1, 6))
  expect_drawn(drawn_text(plot(fit)), "rho = 0")
  expect_drawn(drawn_text(plot(fit, "criteria")), "BIC: rho = 0")
  expect_drawn(drawn_text(plot(cv_path(fit, 2))), "rho_min = 0")
})
