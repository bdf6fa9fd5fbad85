#' The engine for tidymodels
#'
#' With parsnip, `set_engine("penaltypath")` serves `linear_reg()`, `logistic_reg()`,
#' `poisson_reg()` and `multinom_reg()`. It is there once both packages are loaded, in either order.
#' `parsnip_path()` is the function that the engine calls; you need not call it yourself.
#'
#' `penalty` is on glmnet's scale, so that `rho` is `penalty` times the total weight of the rows
#' being fitted. `mixture` is the `alpha` of [lasso_path()]. Unlike glmnet, the engine does not
#' rescale a Gaussian response, which matters if `mixture < 1`; see `vignette("switching")`. Give
#' any other argument of `lasso_path()` to `set_engine()`, such as `hard`, `grid`, another `family`,
#' or terms as `penalty`. Case weights and sparse predictors are accepted.
#'
#' The whole path is kept, so `multi_predict()`, and `predict()` or `tidy()` with a `penalty`, are
#' exact at any value without a refit. `tune::tune_grid()` fits one path for each resample and
#' `mixture`. Where the classes are separated, a `penalty` below the end of the path is read at that
#' end. `extract_fit_engine()` gives the path.
#'
#' @section Cost: That of [lasso_path()].
#' @param x,y,weights As for [lasso_path()].
#' @param price The model's `penalty`, at which `predict()` reads the path by default.
#' @param ... Named arguments for `lasso_path()`.
#' @return A path, with the `rho` of `price` in its field `chosen_rho`.
#' @seealso [caret_model()], and [cv_path()], which finds the exact best `rho`.
#' @examples
#' parsnip_path(mtcars[-1], mtcars$mpg, price = 0.5)$chosen_rho
#' \donttest{
#' if (requireNamespace("parsnip", quietly = TRUE)) {
#'   model <- parsnip::linear_reg(penalty = 0.5, engine = "penaltypath")
#'   fit <- parsnip::fit(model, mpg ~ ., mtcars)
#'   predict(fit, mtcars[1:3, ])
#'   parsnip::multi_predict(fit, mtcars[1:3, ], penalty = c(0.1, 1))$.pred[[1]]
#' }
#' }
#' @export
parsnip_path <- function(x, y, ..., weights = NULL, price = NULL) {
  settings <- check_path_settings(...)
  check_given(x, "x")
  check_given(y, "y")
  with_price(framework_path(x, y, weights, settings), price)
}

with_price <- function(fit, price) {
  if (!is.null(price)) {
    fit$price <- check_number(price, "penalty", min = 0, finite = FALSE)
    fit$chosen_rho <- lambda_to_rho(fit, price, "penalty")
  }
  fit
}

.onLoad <- function(libname, pkgname) {
  if (isNamespaceLoaded("parsnip")) register_engine()
  setHook(packageEvent("parsnip", "onLoad"), register_engine)
}

# The family of each of parsnip's models.
engine_families <- c(
  linear_reg = "gaussian", poisson_reg = "poisson", logistic_reg = "binomial",
  multinom_reg = "multinomial"
)

# The table of engines lives in parsnip, and outlasts this package if that is loaded again.
register_engine <- function(...) {
  for (model in names(engine_families)) {
    if (!"penaltypath" %in% parsnip::get_from_env(model)$engine) register_model(model)
  }
}

register_model <- function(model) {
  classifies <- model %in% c("logistic_reg", "multinom_reg")
  mode <- if (classifies) "classification" else "regression"
  set <- function(setter, ...) setter(model = model, eng = "penaltypath", ...)
  tunable <- function(name, original, has_submodel) {
    set(
      parsnip::set_model_arg,
      parsnip = name, original = original, func = list(pkg = "dials", fun = name),
      has_submodel = has_submodel
    )
  }
  set(parsnip::set_model_engine, mode = mode)
  set(parsnip::set_dependency, pkg = "penaltypath", mode = mode)
  tunable("penalty", "price", TRUE)
  tunable("mixture", "alpha", FALSE)
  set(parsnip::set_fit, mode = mode, value = list(
    interface = "matrix", protect = c("x", "y", "weights"),
    func = c(pkg = "penaltypath", fun = "parsnip_path"),
    defaults = list(family = engine_families[[model]])
  ))
  set(parsnip::set_encoding, mode = mode, options = list(
    predictor_indicators = "traditional", compute_intercept = TRUE, remove_intercept = TRUE,
    allow_sparse_x = TRUE
  ))
  for (type in c(if (classifies) c("class", "prob") else "numeric", "raw")) {
    set(parsnip::set_pred, mode = mode, type = type, value = engine_prediction(type))
  }
}

# How parsnip is to call predict() on the path for one of its types, and then shape the result.
engine_prediction <- function(type) {
  post <- switch(type,
    numeric = function(result, object) if (ncol(result) == 1) c(result) else as.data.frame(result),
    class = function(result, object) factor(c(result), object$lvl),
    prob = function(result, object) {
      class_probabilities(result, object$fit$observed$classes, object$lvl)
    }
  )
  args <- list(
    object = quote(object$fit), newdata = quote(new_data), rho = quote(object$fit$chosen_rho)
  )
  if (type != "raw") args$type <- if (type == "class") "class" else "response"
  list(pre = NULL, post = post, func = c(fun = "predict"), args = args)
}

# A model of parsnip's, set to be read at `penalty`, or else at its own.
at_penalty <- function(object, penalty) {
  object$fit <- with_price(object$fit, penalty)
  if (is.null(object$fit[["chosen_rho"]])) {
    abort_input("penalty", "The model has no `penalty`.", "Give one here, or in its specification.")
  }
  object
}

# parsnip names the class of its model after that of the engine's fit.
#' @export
predict._lasso_path <- function(object, new_data, type = NULL, opts = list(), penalty = NULL, ...) {
  parsnip::predict.model_fit(at_penalty(object, penalty), new_data, type, opts, ...)
}

#' @rawNamespace S3method(parsnip::multi_predict, "_lasso_path")
multi_predict._lasso_path <- function(object, new_data, type = NULL, penalty = NULL, ...) {
  if (is.null(penalty)) penalty <- at_penalty(object, NULL)$fit$price
  penalty <- sort(unname(as_vector_input(penalty, "penalty", finite = FALSE)))
  parts <- lapply(penalty, function(value) predict(object, new_data, type, penalty = value, ...))
  n <- nrow(parts[[1]])
  long <- data.frame(penalty = rep(penalty, each = n), do.call(rbind, parts), check.names = FALSE)
  rows <- lapply(split(long, rep(seq_len(n), length(penalty))), function(row) {
    as_tidy_table(`row.names<-`(row, NULL))
  })
  as_tidy_table(list2DF(list(.pred = unname(rows))))
}

#' @rawNamespace S3method(generics::tidy, "_lasso_path")
tidy._lasso_path <- function(x, penalty = NULL, ...) {
  fit <- at_penalty(x, penalty)$fit
  table <- tidy.penaltypath(fit, fit$chosen_rho, ...)
  table$penalty <- fit$price
  table[c("term", "estimate", "penalty")]
}
