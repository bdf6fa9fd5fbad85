#' Multinomial regression
#'
#' The family for a response with `K` classes, in [reg_path()], [lasso_path()] or [signal_path()].
#' Each class has an intercept and coefficients of its own, and the probability
#' \deqn{p_{ik} = \exp(\eta_{ik}) / \sum_l \exp(\eta_{il}).}{
#'   p_ik = exp(eta_ik) / sum_l exp(eta_il).}
#' The loss is half the deviance, which for a factor is minus the log likelihood. `"multinomial"`
#' will do as the `family`. `rho` is `n` times the `lambda` of glmnet.
#'
#' The response is a factor, text, logical values or whole numbers, or a matrix of counts with a
#' column for each class. A class that never occurs is dropped. An `offset` is a matrix with a
#' column for each class. Every term applies to each class separately, unless it is in
#' `pen_joint()`.
#'
#' @section Which minimiser: Adding one number to a column's coefficient in every class changes no
#'   probability. Among the shifts that no term sees, the one of least norm is returned. So the
#'   intercepts sum to zero over the classes, as do the coefficients of an unpenalised column, and
#'   under [pen_fused()] all the coefficients together. Elsewhere the penalty chooses the shift. A
#'   ridge makes the sum zero. The lasso makes a median of the `K` coefficients zero; for even `K`
#'   anything between the middle two is a median, and one such minimiser is returned. At `rho = 0`
#'   it is the limit of those above.
#'
#'   Separated classes are treated as [reg_path()] describes. In a limit, the linear predictor of a
#'   class that an observation cannot have is `-Inf`.
#' @section Reading a fit: The rows of `coef()` run through the first class's intercept and
#'   coefficients, then the second's. `predict()` gives an `n` by `K` matrix of linear predictors or
#'   probabilities for one `rho`, and otherwise an array with a layer for each; `type = "class"` has
#'   a column for each `rho`. Response and Pearson residuals are shaped like the probabilities, and
#'   deviance residuals, which have no sign, like the classes.
#'
#'   The degrees of freedom do not count a shift, so that the full model has `(K - 1) (p + 1)`.
#'   [cv_path()] stratifies the folds by class, and takes `"deviance"`, `"misclassification"`, and
#'   `"mse"` or `"mae"` summed over the classes.
#' @section Cost: About that of a logistic path with `K` times as many columns.
#' @param ... Must be empty.
#' @return A family.
#' @seealso [fam_cox()], and [reg_path()] for the other arguments.
#' @examples
#' fit <- lasso_path(Species ~ ., iris, "multinomial", rho = c(1, Inf))
#' matrix(coef(fit, 5), ncol = 3)
#' predict(fit, iris[c(1, 51, 101), ], rho = 5, type = "response")
#' @export
fam_multinomial <- function(...) {
  check_no_dots(...)
  new_family("multinomial", link = "logit")
}

#' @export
family_offers.multinomial_family <- function(family) {
  utils::modifyList(NextMethod(), list(
    predictions = c("link", "response", "class"), residuals = c("response", "deviance", "pearson"),
    measures = c("deviance", "misclassification", "mse", "mae")
  ))
}

# `y` has a named column of proportions for each of the `classes`.
#' @export
family_response.multinomial_family <- function(family, y, na) {
  if (NCOL(y) == 1) {
    return(class_indicators(y, na))
  }
  counts <- check_not_negative(as_matrix_input(y, "y", sparse = FALSE, na = na), "y")
  colnames(counts) <- make.unique(fill_names(colnames(counts), seq_len(ncol(counts)), ""))
  trials <- rowSums(counts)
  seen <- colSums(counts[!is.na(trials), , drop = FALSE]) > 0
  list(
    y = counts[, seen, drop = FALSE] / ifelse(trials > 0, trials, 1),
    trials = unname(replace(trials, is.na(trials), 0)), classes = colnames(counts)[seen]
  )
}

class_indicators <- function(y, na) {
  if (is.character(y)) y <- factor(drop(y))
  if (is.factor(y)) {
    y <- factor(y)
    classes <- levels(y)
    code <- as_vector_input(stats::setNames(as.integer(y), names(y)), "y", na = na)
  } else {
    numbers <- as_vector_input(y, "y", na = na)
    bad <- match(TRUE, numbers != round(numbers))
    if (!is.na(bad)) {
      abort_input(
        "y", c("`y` holds ", format_number(numbers[[bad]]), " at position ", bad, ", not a class."),
        "Give a factor, text or whole numbers, or a matrix of counts."
      )
    }
    classes <- as.vector(sort(unique(unname(numbers))), if (is.logical(y)) "logical" else "double")
    code <- stats::setNames(match(numbers, classes), names(numbers))
  }
  y <- 1 * outer(code, seq_along(classes), "==")
  colnames(y) <- classes
  list(y = y, classes = classes)
}

#' @export
settle_family.multinomial_family <- function(family, observed) {
  seen <- observed$classes[colSums(observed$y * observed$weights, na.rm = TRUE) > 0]
  if (length(seen) < 2) {
    abort_input(
      "y", c("`y` has only one class, \"", seen, "\", among the observations with weight."),
      "Give observations of two or more classes."
    )
  }
  if (!is.null(observed[["offset"]]) && !is.matrix(observed$offset)) {
    abort_input(
      "offset", "`offset` is a vector, which would move every class alike and so do nothing.",
      "Give a matrix with a column for each class."
    )
  }
  family$classes <- length(observed$classes)
  family
}

#' @export
family_loss.multinomial_family <- function(family, x, observed, intercept, ridge) {
  multinomial_loss(x, observed, intercept, ridge)
}

#' @export
family_mean.multinomial_family <- function(family, eta) exp(log_softmax(eta, family$classes))

# The first of the likeliest classes, by its number.
likeliest_class <- function(family, eta) {
  n <- nrow(eta) / family$classes
  tables <- aperm(array(eta, c(n, family$classes, ncol(eta))), c(1, 3, 2))
  matrix(max.col(matrix(tables, ncol = family$classes), "first"), n, ncol(eta))
}

#' @export
family_class.multinomial_family <- function(family, eta, observed) {
  likeliest <- likeliest_class(family, eta)
  array(observed$classes[likeliest], dim(likeliest))
}

#' @export
deviance_parts.multinomial_family <- function(family, observed, eta) {
  y <- replace(c(observed$y), is.na(observed$y), 0)
  parts <- multinomial_parts(y, observed$weights, log_softmax(eta, family$classes))
  2 * pmax(across_blocks(parts, family$classes, `+`), 0)
}

#' @export
family_residuals.multinomial_family <- function(family, observed, eta, type) {
  if (type == "deviance") {
    return(sqrt(deviance_parts(family, observed, eta)))
  }
  p <- family_mean(family, eta)
  residual <- c(observed$y) - p
  if (type == "response") residual else weigh(residual, sqrt(weigh(observed$weights, 1 / p)))
}

#' @export
fold_classes.multinomial_family <- function(family, observed) max.col(observed$y, "first")

#' @export
family_score.multinomial_family <- function(family, measure, test, eta) {
  if (measure != "misclassification") {
    return(NextMethod())
  }
  likeliest <- likeliest_class(family, eta)
  right <- array(test$y[cbind(c(row(likeliest)), c(likeliest))], dim(likeliest))
  colSums(test$weights * (1 - right)) / sum(test$weights)
}
