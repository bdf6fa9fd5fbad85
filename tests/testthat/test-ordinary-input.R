test_that("an inequality that always holds makes no row", {
  M <- rbind(c(1, 1), c(1, -1), c(0, 1))
  for (sparse in c(FALSE, TRUE)) {
    rows <- Matrix::Matrix(M, sparse = sparse)
    upper <- qp_path(diag(2), c(-2, -3), con_le(rows, c(1, Inf, 0.5), weights = 1:3))
    lower <- qp_path(diag(2), c(-2, -3), con_ge(-rows, -c(1, Inf, 0.5), weights = 1:3))
    without <- qp_path(diag(2), c(-2, -3), con_le(M[-2, ], c(1, 0.5), weights = c(1, 3)))
    expect_close(coef(upper), coef(without))
    expect_close(coef(lower), coef(without))
    expect_identical(rownames(multipliers(upper)), c("con_le_1", "con_le_3"))
  }
  expect_close(optimum(qp_path(diag(2), 1:2, hard = con_le(M, Inf)))$x, -(1:2))
  expect_input_error(con_le(M, c(0, -Inf, 0)), "-Inf at position 2")
  expect_input_error(con_ge(M, Inf), "Use -Inf")
  expect_input_error(con_eq(M, Inf), "`rhs` holds Inf")
})

test_that("a row of weight zero may have any offset", {
  set.seed(1)
  d <- data.frame(a = rnorm(30), b = rnorm(30), time = replace(runif(30, 2, 9), c(2, 9), 0))
  d$y <- rpois(30, d$time * exp(d$a / 2))
  seen <- d$time > 0
  folds <- rep(1:3, 10)
  for (family in c("poisson", "gaussian")) {
    without <- lasso_path(y ~ a + b, d[seen, ], family, offset = log(time))
    odd <- replace(log(d$time), !seen, c(NA, Inf))
    fits <- list(
      lasso_path(y ~ a + b, d, family, offset = log(time), weights = seen),
      lasso_path(y ~ a + b + offset(log(time)), d, family, weights = seen),
      lasso_path(d[c("a", "b")], d$y, family, offset = odd, weights = seen)
    )
    for (fit in fits) {
      expect_close(coef(fit, 0:3), coef(without, 0:3))
      expect_close(deviance(fit, 0:3), deviance(without, 0:3))
      expect_close(fitted(fit, 1)[seen], fitted(without, 1))
      expect_equal(select_rho(fit, "Cp"), select_rho(without, "Cp"))
      expect_equal(cv_path(fit, folds)$curve, cv_path(without, folds[seen])$curve, tolerance = 1e-6)
      expect_true(certify(fit)$ok)
    }
  }
  expect_input_error(lasso_path(d$a, d$y, offset = log(d$time)), "-Inf at position 2")
})

test_that("text with two values is a binomial response", {
  gearbox <- c("manual", "automatic")[2 - mtcars$am]
  expected <- coef(glm(am ~ wt, binomial, mtcars, epsilon = 1e-13))
  fit <- lasso_path(gearbox ~ wt, cbind(mtcars, gearbox), binomial())
  expect_close(coef(fit, 0), expected, 1e-8)
  expect_close(coef(lasso_path(mtcars$wt, matrix(gearbox), binomial()), 0), expected, 1e-8)
  expect_setequal(predict(fit, rho = 0, type = "class"), gearbox)
  signal <- function(y) fitted(signal_path(y, family = binomial(), rho = c(0.1, 1)), 0.5)
  expect_identical(signal(replace(gearbox, 3, NA)), signal(replace(mtcars$am, 3, NA)))
  expect_input_error(lasso_path(1:3, c("a", "b", "c"), binomial()), "3 levels")
  expect_input_error(lasso_path(1:3, c("a", "a", "a"), binomial()), "1 distinct value")
})

bind_at <- function(start, ...) {
  label <- list(arg = "objective", text = "the objective")
  bind_function(fn_smooth(...), list(start = start, n = length(start)), label)
}

test_that("a correct derivative is accepted, however small an entry is", {
  softmax <- function(x) exp(x) / sum(exp(x))
  curvature <- function(x) diag(softmax(x)) - softmax(x) %o% softmax(x)
  for (far in c(20, 25, 30, 40, 300)) {
    expect_no_error(bind_at(c(0, -far), function(x) log(sum(exp(x))), softmax, curvature))
    expect_no_error(bind_at(c(0, -far), function(x) sum(exp(x)) - 1, exp))
  }
  expect_no_error(bind_at(c(1e-9, 0), function(x) sum(cosh(x) - 1), sinh))
  set.seed(1)
  for (k in 1:20) {
    x <- scale(matrix(rnorm(60), 20))
    y <- rnorm(20)
    best <- qr.solve(x, y)
    excess <- function(b) sum((y - x %*% b)^2) - sum((y - x %*% best)^2)
    expect_no_error(bind_at(best, excess, function(b) -2 * c(crossprod(x, y - x %*% b))))
  }
  softplus <- fn_smooth(
    function(x) x[1]^2 + log(1 + exp(-x[2])), function(x) c(2 * x[1], -plogis(-x[2]))
  )
  fit <- convex_path(softplus, hard = con_bounds(upper = c(Inf, 2)), start = c(0, 40))
  expect_close(optimum(fit)$x, c(0, 2))
})

test_that("a wrong derivative is refused, however small an entry is", {
  wrong <- list(
    list(c(0, 0), function(x) x[1]^2, function(x) c(2 * x[1], 1e-9)),
    list(c(0, 10), function(x) x[1]^2 + max(3 - x[2], 0)^3, function(x) c(2 * x[1], 1)),
    list(c(1, 1), function(x) 1e-30 * sum(x^2), function(x) 1e-30 * x),
    list(c(0, 0), function(x) x[1]^2 + 1e-18 * (x[2] - 1)^2, function(x) c(2, 1e-18) * (x - 0:1))
  )
  for (case in wrong) expect_input_error(do.call(bind_at, case), "looks wrong")
})

test_that("an indefinite matrix gets its smallest eigenvalue, and a remedy that works", {
  set.seed(2)
  Q <- qr.Q(qr(matrix(rnorm(25), 5)))
  for (least in c(-1e-6, -0.0123, -40)) {
    A <- Q %*% (c(3, 2, 1, 0, least) * t(Q))
    for (given in list(A, Matrix::Matrix(A, sparse = TRUE))) {
      error <- expect_input_error(qp_path(given, 1:5), "smallest eigenvalue is -.*nearPD")
      expect_close(error$eigenvalue, least, 1e-5)
    }
    shift <- as.double(sub("(?s).*add (\\S+) to.*", "\\1", conditionMessage(error), perl = TRUE))
    expect_identical(path_status(qp_path(A + diag(shift, 5), 1:5)), "complete")
  }
  expect_input_error(con_quadratic(rbind(0:1, 1:0)), "`P`.*eigenvalue is -1[.]")
})

test_that("a matrix of small numbers is made sparse as it is", {
  small <- 1e-20 * matrix(1:4, 2)
  expect_identical(as.matrix(as_general_sparse(small)), small)
  expect_input_error(pen_fused(1e-20 * rbind(0:1, 2:1 - 0:1)), "not symmetric")
})
