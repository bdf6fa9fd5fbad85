#' A model for caret
#'
#' Gives the list that `caret::train()` takes as its `method`. It tunes `lambda` on glmnet's scale,
#' so that `rho` is `lambda` times the total weight of the rows being fitted. One path for each
#' resample serves every `lambda`.
#'
#' Unless you give a `family`, a numeric response is Gaussian, and a factor is binomial or
#' multinomial. The `weights` of `train()` are observation weights. Without a `tuneGrid`, the values
#' are spread on a log scale below the one at which the first variable enters. Where the classes are
#' separated, a `lambda` below the end of the path is read at that end.
#'
#' The `finalModel` is a path like any other, with the `rho` that was chosen in its field
#' `chosen_rho`. `caret::varImp()` gives the sizes of the standardised coefficients there.
#'
#' @section Cost: One path for each resample, one for the final model, and one for a default grid.
#' @param ... Named arguments for [lasso_path()], such as `alpha`, `family`, `penalty`, `hard` or
#'   `grid`. Any that `train()` passes on are added.
#' @return A list of functions and descriptions, in the form of `caret::getModelInfo()`.
#' @seealso [parsnip_path()] for tidymodels, and [cv_path()], which finds the exact best `rho`.
#' @examples
#' model <- caret_model(alpha = 0.5)
#' model$grid(mtcars[-1], mtcars$mpg, len = 3)
#' \donttest{
#' if (requireNamespace("caret", quietly = TRUE)) {
#'   folds <- caret::trainControl("cv", 5)
#'   caret::train(mpg ~ ., mtcars, method = caret_model(), trControl = folds, tuneLength = 5)
#' }
#' }
#' @export
caret_model <- function(...) {
  settings <- check_path_settings(...)
  list(
    label = "Exact regularisation path", library = "penaltypath",
    type = c("Regression", "Classification"),
    parameters = data.frame(parameter = "lambda", class = "numeric", label = "Penalty"),
    grid = function(x, y, len = 3, search = "grid") {
      caret_grid(caret_path(x, y, NULL, settings), len, search)
    },
    loop = function(grid) {
      grid <- grid[order(grid$lambda, decreasing = TRUE), , drop = FALSE]
      list(loop = grid[1, , drop = FALSE], submodels = list(grid[-1, , drop = FALSE]))
    },
    fit = function(x, y, wts, param, lev, last, classProbs, ...) {
      more <- check_path_settings(...)
      fit <- caret_path(x, y, wts, replace(settings, names(more), more))
      fit$chosen_rho <- lambda_to_rho(fit, param$lambda, "lambda")
      fit
    },
    predict = function(modelFit, newdata, submodels = NULL) {
      type <- if (identical(modelFit$problemType, "Classification")) "class" else "response"
      at_each_lambda(modelFit, submodels, function(rho) c(predict(modelFit, newdata, rho, type)))
    },
    prob = function(modelFit, newdata, submodels = NULL) {
      at_each_lambda(modelFit, submodels, function(rho) {
        response <- predict(modelFit, newdata, rho, "response")
        class_probabilities(response, modelFit$observed$classes, modelFit$obsLevels)
      })
    },
    predictors = function(x, ...) {
      importance <- caret_importance(x)
      rownames(importance)[importance$Overall > 0]
    },
    varImp = function(object, ...) caret_importance(object),
    levels = function(x) x$obsLevels,
    # From the simplest model to the most complex.
    sort = function(x) x[order(x$lambda, decreasing = TRUE), , drop = FALSE],
    tags = c("Generalized Linear Model", "Implicit Feature Selection", "Accepts Case Weights")
  )
}

caret_path <- function(x, y, weights, settings) {
  if (is.null(settings[["family"]]) && is.factor(y)) {
    settings$family <- if (nlevels(y) > 2) "multinomial" else "binomial"
  }
  framework_path(x, y, weights, settings)
}

# The values lie strictly within glmnet's default range, whose top is the empty model. A ridge alone
# has no such model, and gets the range over which it moves.
caret_grid <- function(fit, len, search) {
  marks <- path_marks(fit)
  top <- max(0, marks)
  if (top == 0) top <- max(fit$range[1], 1)
  low <- max(top * if (observation_count(fit) < fit$problem$n) 1e-2 else 1e-4, fit$range[1])
  if (!selects_variables(fit)) low <- min(low, marks[marks > 0])
  along <- if (search == "grid") seq_len(len) / (len + 1) else stats::runif(len)
  data.frame(lambda = low * (top / low)^along / total_weight(fit))
}

# caret wants the result for the fitted lambda, or with `submodels` a list that starts with that.
at_each_lambda <- function(fit, submodels, read) {
  if (is.null(submodels)) {
    return(read(fit$chosen_rho))
  }
  others <- if (nrow(submodels)) lambda_to_rho(fit, submodels$lambda, "lambda")
  lapply(c(fit$chosen_rho, others), read)
}

caret_importance <- function(fit) {
  size <- abs(penalised_coefficients(fit, fit$chosen_rho))
  names <- make.unique(fit$xNames)
  data.frame(Overall = rowSums(matrix(size, length(names))), row.names = names)
}
