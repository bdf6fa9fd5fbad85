test_that("the error names the field that is damaged", {
  fit <- toy_lasso()
  damaged <- function(field, value) replace(fit, field, list(value))
  for (field in c("format", "problem", "pieces", "range", "status", "control", "asked")) {
    expect_input_error(coef(damaged(field, NULL)), paste0("`object` is damaged.*`", field, "`"))
  }
  expect_input_error(coef(damaged("status", "done")), "`status`")
  expect_input_error(coef(damaged("range", c(1, Inf))), "`range`")
  expect_input_error(coef(damaged("format", format_version + 1L)), "later version")
})

test_that("bad indices, lost order and missing values are damage", {
  fit <- toy_paths$sparse()
  broken <- list(fit, fit, fit, fit, fit)
  broken[[1]]$pieces[[1]]$nodes$x$index[1] <- 4L
  broken[[2]]$pieces[[1]]$nodes$x$start[2] <- 1e9
  broken[[3]]$pieces[[1]]$nodes$rho <- rev(fit$pieces[[1]]$nodes$rho)
  broken[[4]]$problem$loss$y[3] <- NA
  broken[[5]]$problem$loss$x@i[1] <- 1000000L
  for (one in broken) expect_error(fitted(one), class = "penaltypath_damaged_fit")
})

test_that("a fit may be annotated, retitled, subclassed and saved", {
  fit <- toy_paths$formula()
  edited <- fit
  edited$note <- "Checked."
  edited$title <- "My path"
  edited$call <- NULL
  edited$control$max_memory <- Inf
  class(edited) <- c("my_path", class(edited))
  expect_identical(coef(edited), coef(fit))
  expect_identical(coef(unserialize(serialize(fit, NULL, ascii = NA, version = 2))), coef(fit))
})

test_that("a fit's variables may be renamed", {
  fit <- lasso_path(mtcars[c("wt", "hp")], mtcars$mpg)
  renamed <- fit
  renamed$problem$names <- colnames(renamed$problem$loss$x) <- c("weight", "power")
  expect_identical(rownames(coef(renamed)), c("(Intercept)", "weight", "power"))
  expect_setequal(path_events(renamed)$label, c("weight", "power"))
  new <- data.frame(power = mtcars$hp, weight = mtcars$wt)
  expect_close(predict(renamed, new), fitted(fit))
  renamed$problem$names <- "weight"
  expect_error(coef(renamed), class = "penaltypath_damaged_fit")
})

test_that("reading a path does not read its design", {
  dense <- toy_lasso()
  sparse <- toy_paths$sparse()
  spoilt <- list(dense, sparse)
  spoilt[[1]]$problem$loss$x[] <- NA_real_
  spoilt[[2]]$problem$loss$x@i[] <- -5L
  for (read in list(coef, knots, path_events, path_status)) {
    expect_identical(lapply(spoilt, read), list(read(dense), read(sparse)))
  }
  logistic <- lasso_path(as_general_sparse(as.matrix(mtcars[3:6])), mtcars$vs, "binomial")
  spoilt <- logistic
  spoilt$problem$loss$x@i[] <- -5L
  for (read in list(knots, path_events, path_status)) expect_identical(read(spoilt), read(logistic))
  expect_error(coef(spoilt, 1), class = "penaltypath_damaged_fit")
})

test_that("what is not a path is told apart from a damaged one", {
  expect_input_error(certify(), "`fit` is missing")
  expect_input_error(certify(lm(mpg ~ wt, mtcars)), "class <lm>")
  expect_input_error(certify(toy_fits$validation()), "field `fit`")
  expect_input_error(certify(structure(1, class = "penaltypath")), "damaged")
})

test_that("a program says that it has no observations", {
  for (method in list(predict, fitted, residuals, deviance, nobs)) {
    expect_input_error(method(toy_qp()), "no observations")
  }
})
