as_class <- function(...) {
  function(x) Reduce(methods::as, c(...), Matrix::Matrix(x, sparse = FALSE, doDiag = FALSE))
}

as_whole <- function(x) if (all(x == round(x))) `storage.mode<-`(x, "integer") else x

matrix_forms <- list(
  frame = as.data.frame, whole = as_whole, series = stats::ts, as_is = I,
  tibble = function(x) `class<-`(as.data.frame(x), c("tbl_df", "tbl", "data.frame")),
  dense = as_class("generalMatrix"), structured = as_class(), columns = as_class("CsparseMatrix"),
  rows = as_class("RsparseMatrix"), triplets = as_class("TsparseMatrix"),
  repeated_names = function(x) `colnames<-`(x, rep_len(c("a b", "a b", ""), ncol(x)))
)

vector_forms <- list(
  whole = as_whole, series = stats::ts, column = as.matrix, row = t, array = as.array, as_is = I,
  frame = as.data.frame, sparse = function(x) as_class("CsparseMatrix")(as.matrix(x)),
  sparse_vector = function(x) methods::as(x, "sparseVector")
)

# The numbers that any export's result stands for.
numbers_in <- function(result) {
  if (inherits(result, "penaltypath_term")) result <- qcqp_path(toy$A, toy$b, result)
  if (inherits(result, "penaltypath_function")) result <- convex_path(result, start = toy$b)
  numbers <- if (inherits(result, "penaltypath")) {
    c(knots(result), coef(result, max(result$range[1], 0.3)))
  } else if (is.list(result)) {
    rapply(unclass(result), as.double, c("numeric", "matrix"))
  } else {
    as.matrix(result)
  }
  as.double(numbers)
}

data_arguments <- function(arguments) {
  names(Filter(function(x) is.double(x) && length(x) > 1, arguments[names(arguments) != "folds"]))
}

for (name in names(valid_arguments)) {
  arguments <- valid_arguments[[name]]()
  if (length(data_arguments(arguments)) == 0) next

  test_that(paste0(name, "() reads data in any form as it reads clean data"), {
    expected <- numbers_in(do.call(name, arguments))
    for (k in seq_along(matrix_forms)) {
      held <- arguments
      for (arg in data_arguments(arguments)) {
        forms <- if (is.matrix(held[[arg]])) matrix_forms else vector_forms
        held[[arg]] <- forms[[(k - 1) %% length(forms) + 1]](held[[arg]])
      }
      expect_equal(numbers_in(do.call(name, held)), expected, info = names(matrix_forms)[k])
    }
  })

  test_that(paste0(name, "() names the argument and the position of a bad value"), {
    for (arg in data_arguments(arguments)) {
      at <- if (is.matrix(arguments[[arg]])) "row 2, column 1" else "position 2"
      in_term <- grepl("^(con|pen)_", name) && arg %in% c("weights", "rhs")
      bad <- if (in_term || arg %in% c("rho", "lower", "upper")) NA else Inf
      for (value in list(bad, "a")) {
        spoilt <- replace(arguments, arg, list(replace(arguments[[arg]], 2, value)))
        error <- expect_input_error(do.call(name, spoilt), paste0("`", arg, "`"))
        expect_identical(error$arg, arg)
        expect_match(conditionMessage(error), paste0(at, "\\.\n."))
      }
    }
  })
}

test_that("logical, pattern and special matrices are numbers", {
  pattern <- diag(3) == 1
  forms <- list(
    pattern, as_class("nMatrix")(pattern), as_class("CsparseMatrix", "nMatrix")(pattern),
    Matrix::Diagonal(3), methods::as(1:3, "pMatrix"), as_class("dMatrix", "packedMatrix")(pattern)
  )
  for (form in forms) {
    expect_identical(unname(as.matrix(as_matrix_input(form, "x"))), diag(3))
  }
})

test_that("a vector is one predictor, or one row of a term", {
  expect_identical(coef(lasso_path(toy$x[, 1], toy$y)), coef(lasso_path(matrix(toy$x[, 1]), toy$y)))
  expect_identical(con_le(1:3), con_le(rbind(1:3)))
})

test_that("a class is asked for its numbers, in a data frame too", {
  registerS3method("as.double", "in_tenths", function(x, ...) c(unclass(x)) / 10)
  frame <- data.frame(a = 1:2)
  frame$b <- structure(c(10, 20), class = "in_tenths")
  expect_identical(as_matrix_input(frame, "x"), cbind(a = c(1, 2), b = c(1, 2)))
})

test_that("units of 1e-8 and 1e8 only rescale a path", {
  fits <- list(
    function(u) lasso_path(toy$x / u, toy$y * u),
    function(u) nnls_path(toy$x, toy$y * u),
    function(u) qp_path(toy$A, toy$b * u, con_bounds(0, u)),
    function(u) signal_path(toy$y * u),
    function(u) signal_path(toy$y * u, pen_trend(2)),
    function(u) tv_path(toy$image * u),
    function(u) tv_path(toy$image * u, rbind(c(1, 6, 1)) / 8),
    function(u) projection_path(toy$b * u, list(con_bounds(0), con_quadratic(2 / u, r = -u)))
  )
  for (fit in fits) {
    for (unit in c(1e-8, 1e8)) expect_equal(knots(fit(unit)) / unit, knots(fit(1)))
  }
})

test_that("a choice may be shortened, and given in any case", {
  expect_identical(path_control(direction = "Do")$direction, "down")
})

test_that("messages say what is wrong, where, and what to do", {
  torn <- Matrix::Matrix(toy$x, sparse = TRUE)
  torn@i[2] <- 100L
  expect_input_error(nnls_solve(torn, toy$y), "`x` is not a valid <dgCMatrix>")
  expect_snapshot(error = TRUE, {
    lasso_path(iris[-1], iris$Sepal.Length)
    lasso_path(as.matrix(iris[-1]), iris$Sepal.Length)
    lasso_path(airquality[-6], airquality$Day)
    lasso_path(toy$x, toy$y[-1])
    lasso_path(toy$x, toy$x, "poisson")
    lasso_path(toy$x, toy$y, weights = -toy$weights)
    lasso_path(toy$x, toy$y, "binomial")
    lasso_path(toy$x, toy$y, "q")
    lasso_path(toy$x, toy$y, rho = 1)
    lasso_path(toy$x, toy$y, lambda = 1)
    lasso_path(toy$x, toy$y, standardise = FALSE)
    lasso_path(toy$x, toy$y, penalty.factor = 1:3)
    lasso_path(toy$x, toy$y, max_events = 2)
    predict(toy_lasso(), newx = toy$x)
    coef(toy_lasso(), c(1, -1))
    nnls_solve(Matrix::sparseMatrix(2, 3, x = NaN), 1:2)
    qp_path(rbind(1:2, 3:4), 1:2)
    qp_path(diag(c(1, -1)), 1:2)
    path_control(direction = "sideways")
  })
})
