skip_if_not_installed("survival")

Surv <- survival::Surv # nolint: object_name_linter.
strata <- survival::strata
veteran <- survival::veteran
trial <- Surv(time, status) ~ karno + age + trt

tight_coxph <- function(...) {
  call <- match.call()
  call[[1]] <- quote(survival::coxph)
  call$control <- survival::coxph.control(eps = 1e-11, toler.chol = 1e-13)
  eval(call, parent.frame())
}

test_that("both rules for ties give the reference values", {
  efron <- reg_path(trial, veteran, family = "cox")
  breslow <- reg_path(trial, veteran, family = fam_cox("breslow"))
  expect_close(coef(efron, 0), c(-0.03444390, -0.00386442, 0.18954644), 1e-7)
  expect_close(coef(breslow, 0), c(-0.03423054, -0.00376214, 0.18545978), 1e-7)
  expect_identical(rownames(coef(efron, 0)), c("karno", "age", "trt"))
  expect_certified(efron)
  expect_certified(breslow)
})

test_that("at zero it is coxph(), with intervals, strata, weights and offsets", {
  heart <- survival::heart
  heart$w <- rep_len(c(1, 2, 0.5), nrow(heart))
  model <- Surv(start, stop, event) ~ age + transplant + offset(year / 10) + strata(surgery)
  for (ties in c("efron", "breslow")) {
    fit <- lasso_path(model, heart, fam_cox(ties), weights = w)
    peer <- tight_coxph(model, heart, weights = w, ties = ties)
    expect_close(coef(fit, 0), coef(peer))
    expect_close(-diff(deviance(fit, c(Inf, 0))) / 2, diff(peer$loglik))
    expect_close(null_deviance(fit), deviance(fit, Inf))
    expect_close(residuals(fit, 0), residuals(peer))
    expect_close(residuals(fit, 0, "deviance"), residuals(peer, "deviance"))
    expect_identical(path_df(fit, c(0, Inf)), c(2, 0))
    expect_certified(fit)
  }
})

test_that("strata may be an argument, and the predictors sparse", {
  x <- as.matrix(veteran[c("karno", "age", "prior")])
  y <- Surv(veteran$time, veteran$status)
  model <- Surv(time, status) ~ karno + age + prior
  expected <- coef(lasso_path(update(model, ~ . + strata(celltype, trt)), veteran, "cox"), c(0, 4))
  groups <- veteran[c("celltype", "trt")]
  sparse <- lasso_path(Matrix::Matrix(x, sparse = TRUE), y, "cox", strata = groups)
  mixed <- lasso_path(update(model, ~ . + strata(trt)), veteran, "cox", strata = celltype)
  expect_close(coef(sparse, c(0, 4)), expected)
  expect_close(coef(mixed, c(0, 4)), expected)
  expect_close(predict(mixed, veteran[colnames(x)], 4, "risk"), exp(x %*% expected[, 2]))
})

test_that("update() keeps the strata of a formula", {
  fit <- lasso_path(Surv(time, status) ~ karno + age + strata(celltype), veteran, "cox")
  peer <- tight_coxph(Surv(time, status) ~ karno + strata(celltype), veteran)
  expect_close(coef(update(fit, . ~ . - age), 0), coef(peer))
})

test_that("a grid and a refit serve the Cox family", {
  fit <- lasso_path(trial, veteran, "cox")
  expect_close(coef(lasso_path(trial, veteran, "cox", grid = c(1, 20)), 1:2), coef(fit, 1:2), 1e-8)
  peer <- tight_coxph(Surv(time, status) ~ karno, veteran)
  expect_close(coef(fit, 20, relax = 1), c(coef(peer), 0, 0), 1e-8)
})

test_that("the lasso agrees with glmnet", {
  skip_if_not_installed("glmnet")
  x <- model.matrix(~ karno + age + celltype + trt + prior, veteran)[, -1]
  y <- Surv(veteran$time, veteran$status)
  peer <- glmnet::glmnet(x, y, "cox", lambda = c(0.3, 0.1, 0.02), thresh = 1e-18)
  fit <- lasso_path(x, y, fam_cox("breslow"))
  expect_close(coef(fit, nrow(x) * peer$lambda), as.matrix(coef(peer)), 1e-5)
  expect_close(deviance(fit, nrow(x) * peer$lambda), deviance(peer), 1e-6)
})

test_that("a fused path with a hard term passes the interior-point check", {
  skip_if_not_installed("ECOSolveR")
  x <- scale(as.matrix(veteran[c("karno", "age", "diagtime", "prior", "trt")]))
  fit <- reg_path(x, Surv(veteran$time, veteran$status), pen_fused(), "cox", con_bounds(-0.4))
  data <- list(
    x = x, offset = 0, start = 0, stop = veteran$time, status = veteran$status, ties = "efron",
    weights = rep(1, nrow(x)), strata = rep(1, nrow(x))
  )
  for (rho in inside_segments(fit)) {
    beta <- c(coef(fit, rho))
    step <- list(L = diag(5), y = beta - naive_cox_gradient(data, beta))
    terms <- list(V = diff(diag(5)), Wh = -diag(5), eh = 0.4)
    expect_lt(suboptimality(c(step, terms), beta, rho), 1e-7)
  }
})

test_that("the core's Hessian is the information, and ridge degrees of freedom follow from it", {
  heart <- survival::heart
  model <- Surv(start, stop, event) ~ age + year + surgery
  fit <- reg_path(model, heart, pen_ridge(), "cox")
  peer <- survival::coxph(model, heart, init = c(coef(fit, 7)), iter.max = 0)
  information <- solve(vcov(peer))
  expect_close(path_df(fit, 7), sum(diag(solve(information + diag(7, 3), information))))
})

test_that("risks that differ by any factor are summed accurately", {
  # Each of these fails before anyone else enters or after everyone has left.
  x <- as.matrix(veteran[c("karno", "age")])
  y <- cbind(10, veteran$time + 10, veteran$status)
  expected <- coef(reg_path(x, y, family = "cox"), c(0, 50))
  fit <- reg_path(
    rbind(x, 0, 0), rbind(y, c(0, 5, 1), c(2000, 2001, 1)),
    family = "cox", offset = c(numeric(nrow(x)), 5000, 900)
  )
  expect_close(coef(fit, c(0, 50)), expected)
  expect_certified(fit)
})

test_that("a monotone likelihood stops the path short of zero, or gives a limit", {
  x <- cbind(order = 12:1 / 4, noise = rep(c(1, -1, 0), 4))
  expect_warning(
    fit <- lasso_path(x, Surv(1:12, rep(1, 12)), "cox", rho = c(0, 1e3)), "monotone",
    class = "penaltypath_unbounded"
  )
  expect_lt(fit$range[1], 1e-3)
  expect_certified(fit, tol = 1e-7)

  veteran$spared <- 1 - veteran$status
  model <- Surv(time, status) ~ karno + age + spared
  expect_warning(
    fit <- reg_path(model, veteran, pen_lasso(c(1, 1, 0)), "cox"),
    class = "penaltypath_diverging"
  )
  rest <- reg_path(Surv(time, status) ~ karno + age, veteran, family = "cox", subset = status == 1)
  expect_identical(fit$diverging, "spared")
  expect_equal(c(coef(fit, 30)), c(coef(rest, 30), -Inf))
  expect_close(deviance(fit, 30), deviance(rest, 30))
  expect_certified(fit)
})

test_that("a group with no events is followed accurately to the end of the path", {
  set.seed(1)
  for (share in c(0.15, 0.9)) {
    x <- cbind(rnorm(150), rbinom(150, 1, share))
    data <- list(
      x = x, start = numeric(150), stop = ceiling(10 * rexp(150)), status = 1 - x[, 2],
      weights = rep(1, 150), offset = 0, strata = rep(1, 150), ties = "efron"
    )
    fit <- reg_path(x, cbind(data$stop, data$status), pen_lasso(), "cox")
    last <- fit$range[1]
    expect_lt(last, 1e-5)
    expect_close(naive_cox_gradient(data, coef(fit, last))[2] / last, 1, 1e-7)
    expect_certified(fit)
  }
})

test_that("cross-validation takes the difference of partial likelihoods, or the concordance", {
  fit <- reg_path(trial, veteran, family = "cox")
  folds <- rep_len(1:3, nrow(veteran))
  by_deviance <- cv_path(fit, folds)
  by_concordance <- cv_path(fit, folds, "concordance")
  fold_beta <- function(k, rho) {
    c(coef(reg_path(trial, veteran[folds != k, ], family = "cox"), rho * mean(folds != k)))
  }
  loglik <- function(rows, beta) {
    survival::coxph(trial, veteran[rows, ], init = beta, iter.max = 0)$loglik[1]
  }
  total <- function(rho) {
    sum(vapply(1:3, function(k) {
      loglik(folds != k, fold_beta(k, rho)) - loglik(TRUE, fold_beta(k, rho))
    }, 0))
  }
  ends <- by_deviance$curve[c(20, 90), ]
  expect_close(diff(ends$mean), 2 * diff(vapply(ends$rho, total, 0)) / nrow(veteran), 1e-7)

  concordance <- vapply(1:3, function(k) {
    held <- veteran[folds == k, ]
    held$risk <- as.matrix(held[c("karno", "age", "trt")]) %*% fold_beta(k, by_concordance$rho_min)
    survival::concordance(Surv(time, status) ~ c(risk), held, reverse = TRUE)$concordance
  }, 0)
  expect_close(max(by_concordance$curve$mean), weighted.mean(concordance, table(folds)))

  set.seed(1)
  censored <- table(cv_path(fit, 3)$folds[veteran$status == 0])
  expect_identical(as.vector(censored), rep(3L, 3))
})

test_that("BIC counts the events", {
  fit <- lasso_path(Surv(time, status) ~ ., veteran, "cox")
  rho <- c(0, knots(fit))
  bic <- deviance(fit, rho) + log(sum(veteran$status)) * colSums(coef(fit, rho) != 0)
  expect_identical(select_rho(fit, "BIC"), rho[which.min(bic)])
})

test_that("survfit() gives the curves of coxph()", {
  new <- data.frame(karno = c(40, 80), age = 60, trt = 1, celltype = c("large", "adeno"))
  for (model in list(trial, Surv(time, status) ~ karno + age + strata(celltype))) {
    curves <- survival::survfit(lasso_path(model, veteran, "cox"), new, rho = 0)
    peer <- survival::survfit(tight_coxph(model, veteran, model = TRUE), new)
    expect_close(curves$surv, peer$surv, 1e-8)
    expect_identical(curves$time, peer$time)
  }
  null <- survival::survfit(lasso_path(trial, veteran, fam_cox("breslow")), rho = Inf)
  expect_close(null$cumhaz, survival::survfit(Surv(time, status) ~ 1, veteran)$cumhaz)
  expect_input_error(survival::survfit(lasso_path(mpg ~ wt, mtcars), rho = 1), "not of the Cox")
})

test_that("a response or formula that does not suit is refused", {
  x <- cbind(c(1, 3, 2, 4))
  cox <- function(y, ...) reg_path(x, y, family = "cox", ...)
  expect_input_error(cox(1:4), "no survival times")
  expect_input_error(cox(Surv(c(1, -2, 3, 4), rep(1, 4))), "negative time in row 2")
  expect_input_error(cox(Surv(1:4, rep(0, 4))), "no events")
  expect_input_error(cox(Surv(1:4, c(1, 0, 0, 0)), weights = c(0, 1, 1, 1)), "no events")
  expect_input_error(cox(cbind(1:4, 2)), "neither 0 nor 1")
  expect_input_error(cox(cbind(2, 1:4, 1)), "not before its stop")
  expect_input_error(cox(Surv(1:4, rep(1, 4), type = "left")), "type \"left\"")
  expect_input_error(cox(cbind(1:4, 1), strata = c(1, NA, 1, 2)), "`strata` holds NA")
  expect_input_error(reg_path(x, 1:4, strata = 1:4), "the family is gaussian")
  expect_input_error(reg_path(x, Surv(1:4, rep(1, 4))), "survival times")
  expect_input_error(lasso_path(update(trial, ~ . + cluster(trt)), veteran, "cox"), "cluster")
})

test_that("small tied Cox problems are solved", {
  expect_likelihood_cases(c(1:30, 58, 1635), "cox")
})

test_that("a likelihood that is monotone in one risk set alone is not said to be complete", {
  fit <- suppressWarnings(do.call(reg_path, random_likelihood_problem(58, "cox")$arguments))
  expect_identical(path_status(fit), "unbounded")
  expect_lt(diff(coef(fit, c(1e-6, 1e-7))[3, ]), -1)
})
