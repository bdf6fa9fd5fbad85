complete_graph <- function(n) t(utils::combn(n, 2))

test_that("several responses share their variables, as in glmnet", {
  skip_if_not_installed("glmnet")
  x <- scale(mtcars[c("wt", "hp", "drat", "am")])
  y <- as.matrix(mtcars[c("mpg", "qsec")])
  lambda <- c(1, 0.2)
  peer <- glmnet::glmnet(x, y, "mgaussian", lambda = lambda, standardize = FALSE, thresh = 1e-20)
  fit <- reg_path(x, y, pen_joint(pen_lasso()))
  expect_close(unname(coef(fit, 32 * lambda)), unname(as.matrix(do.call(rbind, coef(peer)))), 1e-7)
  expect_setequal(path_events(fit)$label, colnames(x))
  expect_certified(fit)
})

test_that("the grouped multinomial agrees with glmnet", {
  skip_if_not_installed("glmnet")
  x <- scale(iris[1:4])
  lambda <- c(0.2, 0.05)
  peer <- glmnet::glmnet(
    x, iris$Species, "multinomial",
    lambda = lambda, type.multinomial = "grouped", standardize = FALSE, thresh = 1e-18, maxit = 1e7
  )
  fit <- reg_path(x, iris$Species, pen_joint(pen_lasso()), "multinomial", rho = c(1, Inf))
  expect_close(unname(coef(fit, 150 * lambda)), unname(as.matrix(do.call(rbind, coef(peer)))), 1e-5)
  expect_certified(fit)
})

test_that("with one response a joint term is the term itself", {
  expect_identical(knots(signal_path(Nile, pen_joint(pen_fused()))), knots(signal_path(Nile)))
})

test_that("parallel channels fuse where one channel of their length does", {
  y <- c(Nile)[1:40]
  for (term in list(pen_fused(), pen_trend(1))) {
    joint <- signal_path(cbind(0.6 * y, -0.8 * y), pen_joint(term))
    single <- signal_path(y, term)
    expect_equal(knots(joint), knots(single), tolerance = 1e-8)
    expect_close(c(coef(joint, 200)), c(c(coef(single, 200)) %o% c(0.6, -0.8)), 1e-8)
  }
})

test_that("the corners of a regular triangle merge all at once", {
  points <- cbind(cos(2 * pi * (1:3) / 3), sin(2 * pi * (1:3) / 3))
  for (direction in c("down", "up")) {
    control <- path_control(direction = direction)
    fit <- signal_path(points, pen_joint(pen_fused(complete_graph(3))), control = control)
    expect_close(knots(fit), 1 / sqrt(3), 1e-11)
    expect_close(c(coef(fit, 0.3)), c(points) * (1 - 0.3 * sqrt(3)))
    expect_certified(fit)
  }
  tree <- as.hclust(fit)
  expect_close(tree$height, rep(1 / sqrt(3), 2), 1e-11)
  expect_setequal(tree$order, 1:3)
})

test_that("a tree cut at a height gives the clusters at that rho", {
  points <- as.matrix(USArrests[1:10, c("Murder", "Rape")])
  fit <- signal_path(points, pen_joint(pen_fused(complete_graph(10))))
  tree <- as.hclust(fit)
  expect_identical(tree$labels, rownames(points))
  expect_identical(order.dendrogram(as.dendrogram(tree)), tree$order)
  for (rho in knots(fit) * (1 + 1e-6)) {
    centres <- matrix(coef(fit, rho), 10)[, 1]
    expect_equal(unname(cutree(tree, h = rho)), match(centres, unique(centres)))
  }
})

test_that("a path that is no tree says where it splits", {
  # The equal pair is pulled apart, since each has a heavy edge to a far point.
  points <- cbind(c(-10, -0.1, 0.1, 10, -1, 1), c(0, 0, 0, 0, 1, 1))
  edges <- rbind(c(1, 2), c(2, 3), c(3, 4), c(2, 6), c(3, 5))
  fit <- signal_path(points, pen_joint(pen_fused(edges, c(3, 1, 3, 5, 5))))
  escapes <- subset(path_events(fit), event == "escape")
  expect_gt(nrow(escapes), 0)
  error <- expect_input_error(as.hclust(fit), "splits at rho")
  expect_equal(error$splits$rho, escapes$rho)
  expect_certified(fit)

  apart <- signal_path(c(1, 2, 8, 10), pen_fused(rbind(1:2, 3:4)))
  expect_warning(tree <- as.hclust(apart), class = "penaltypath_disconnected")
  expect_equal(tree$height, c(0.5, 1, 2))
  expect_input_error(as.hclust(lasso_path(mpg ~ wt, mtcars)), "fused signal")
  expect_input_error(as.hclust(signal_path(Nile, rho = c(1, 10))), "every rho")
})

test_that("iris is clustered, duplicates and all, alike in both directions", {
  points <- as.matrix(iris[91:150, 1:4])
  distances <- as.matrix(dist(points)) + diag(Inf, 60)
  nearest <- cbind(rep(1:60, each = 5), c(apply(distances, 1, order)[1:5, ]))
  term <- pen_joint(pen_fused(unique(t(apply(nearest, 1, sort)))))
  down <- signal_path(points, term)
  up <- signal_path(points, term, control = path_control(direction = "up"))
  expect_equal(path_status(down), "complete")
  expect_equal(knots(down), knots(up), tolerance = 1e-9)
  expect_certified(down)
})

test_that("all of iris is clustered by pivots alone, with no fresh solve on the way", {
  points <- as.matrix(iris[1:4])
  distances <- as.matrix(dist(points)) + diag(Inf, 150)
  nearest <- cbind(rep(1:150, each = 5), c(apply(distances, 1, order)[1:5, ]))
  fit <- signal_path(points, pen_joint(pen_fused(unique(t(apply(nearest, 1, sort))))))
  expect_equal(path_status(fit), "complete")
  expect_equal(fit$counts[["quadratic_programs"]], 0)
})

test_that("a kinked loss has a tree too", {
  y <- c(1, 5, 2, 8, 3)
  tree <- as.hclust(signal_path(y, pen_fused(), fam_huber(100)))
  expect_equal(tree[c("merge", "height")], as.hclust(signal_path(y))[c("merge", "height")])
})
