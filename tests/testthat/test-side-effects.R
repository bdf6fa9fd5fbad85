session_state <- function() {
  # Any plot sets the coordinates and the ticks.
  drawn <- c("usr", "xaxp", "yaxp", "xlog", "ylog")
  settings <- graphics::par(no.readonly = TRUE)
  list(
    par = settings[setdiff(names(settings), drawn)], options = options(),
    stream = globalenv()[[".Random.seed"]], search = search()
  )
}

test_that("no export changes its arguments, the options or the random stream", {
  withr::local_pdf(NULL)
  set.seed(1)
  for (name in names(valid_arguments)) {
    arguments <- valid_arguments[[name]]()
    # Packages set their own options as they load.
    do.call(name, arguments)
    arguments <- rapply(arguments, function(x) x + 0, c("numeric", "matrix"), how = "replace")
    before <- list(serialize(rapply(arguments, c, c("numeric", "matrix")), NULL), session_state())
    expect_silent(do.call(name, arguments))
    after <- list(serialize(rapply(arguments, c, c("numeric", "matrix")), NULL), session_state())
    expect_identical(after, before, label = name)
  }
})

test_that("no method changes its fit, par(), the options or the random stream", {
  withr::local_pdf(NULL)
  set.seed(2)
  graphics::par(mar = c(3, 3, 2, 1), cex = 0.9, las = 2)
  graphics::plot.new()
  for (kind in names(toy_fits)) {
    fit <- toy_fits[[kind]]()
    before <- list(rapply(unclass(fit), c, c("numeric", "integer", "matrix")), session_state())
    for (read in path_readers[names(path_readers) != "cv_path"]) error_from(read(fit))
    after <- list(rapply(unclass(fit), c, c("numeric", "integer", "matrix")), session_state())
    expect_identical(after, before, label = kind)
  }
})

test_that("a sparse matrix gains no cached factor", {
  A <- Matrix::Matrix(toy$A, sparse = TRUE)
  general <- as_general_sparse(A)
  qp_path(A, toy$b, con_bounds(0))
  qp_path(general, toy$b, con_bounds(0))
  expect_length(c(A@factors, general@factors), 0)
})

test_that("every kind of path is held to the memory limit", {
  for (kind in setdiff(names(toy_paths), "trend")) {
    expect_input_error(
      toy_paths[[kind]](control = path_control(max_memory = 8)), "needs .* GB.*max_memory",
      label = kind
    )
  }
})

test_that("a vast problem is refused before anything is allocated", {
  n <- 1e5
  vast <- Matrix::sparseMatrix(1, 1, x = 1, dims = c(n, n))
  expect_input_error(qp_path(1, numeric(n), con_sum(1)), "240 GB")
  expect_input_error(convex_path(function(x) sum(x^2), start = numeric(n)), "240 GB")
  expect_input_error(nnmf(vast, n / 10), "160 GB")
  expect_input_error(tv_path(vast), "80 GB")
  expect_input_error(nnls_path(1:3, vast), "`y` is 100000 by 100000")
})
