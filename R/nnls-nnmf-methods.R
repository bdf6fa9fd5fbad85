#' Use a nonnegative matrix factorisation
#'
#' `coef()` gives `w`, and `fitted()` multiplies the factors. `predict()` expresses new columns in
#' the fitted components, by [nnls_solve()] with `v` held fixed. `plot()` draws the loss or one of
#' the factors.
#'
#' @section Cost: `fitted()` returns a dense matrix as large as the data, even for sparse data.
#'   `predict()` costs the same as one call to [nnls_solve()].
#' @param object,x A fit from [nnmf()].
#' @param newdata A nonnegative matrix with the same rows as the data, or a vector for one column.
#'   The default is the data that were fitted.
#' @param type For `predict()`, `"w"` for the weight of each component in each column, or
#'   `"response"` for the approximation that those weights give. For `plot()`, `"loss"` for the loss
#'   by iteration, and `"v"` or `"w"` for a line for each component.
#' @inheritParams nnls_solve
#' @param ... Graphical parameters for `plot()`; otherwise must be empty.
#' @return `coef()`, `fitted()` and `predict()` return a base matrix. `print()` and `plot()` return
#'   the fit, invisibly.
#' @examples
#' fit <- nnmf(volcano[, -(1:2)], rank = 3, seed = 1)
#' predict(fit, volcano[, 1:2])
#' plot(fit, type = "v")
#' @export
predict.nnmf <- function(object, newdata = NULL, type = c("w", "response"),
                         control = path_control(), ...) {
  check_no_dots(...)
  fit <- check_nnmf(object, "object")
  type <- check_choice(type, "type", c("w", "response"))
  control <- check_control(control)
  w <- fit$w
  if (!is.null(newdata)) {
    newdata <- check_not_negative(as_matrix_input(newdata, "newdata"), "newdata")
    check_rows(newdata, "newdata", nrow(fit$v), "row of the data that were fitted")
    w <- solve_nonnegative(fit$v, newdata, control)
    dimnames(w) <- dimnames_or_null(NULL, colnames(newdata))
  }
  if (type == "w") w else fit$v %*% w
}

#' @rdname predict.nnmf
#' @export
coef.nnmf <- function(object, ...) {
  check_no_dots(...)
  check_nnmf(object, "object")$w
}

#' @rdname predict.nnmf
#' @export
fitted.nnmf <- function(object, ...) {
  check_no_dots(...)
  predict.nnmf(object, type = "response")
}

#' @rdname predict.nnmf
#' @export
print.nnmf <- function(x, ...) {
  check_print_dots(...)
  fit <- check_nnmf(x, "x")
  done <- length(fit$loss)
  loss <- fit$loss[done]
  share <- if (done > 0 && fit$total > 0) {
    paste0(" (", signif(100 * loss / fit$total, 3), "% of the sum of squares)")
  }
  writeLines(c(
    paste0(
      "Nonnegative factorisation of a ", nrow(fit$v), " by ", ncol(fit$w), " matrix, of rank ",
      ncol(fit$v)
    ),
    if (done > 0) {
      paste0("Loss ", format_number(loss), share, " after ", format_count(done, "iteration"))
    },
    if (fit$status == "complete") "It converged." else paste0("It ended because ", fit$cause, ".")
  ))
  invisible(x)
}

#' @rdname predict.nnmf
#' @export
plot.nnmf <- function(x, type = c("loss", "v", "w"), ...) {
  fit <- check_nnmf(x, "x")
  type <- check_choice(type, "type", c("loss", "v", "w"))
  given <- check_graphical(...)
  if (length(fit$loss) == 0) {
    abort_input("x", "`x` stopped before its first iteration.", "Fit it again with more time.")
  }
  lines <- switch(type,
    loss = list(
      y = cbind(fit$loss), xlab = "Iteration", ylab = "Squared error",
      log = if (all(fit$loss > 0)) "y" else ""
    ),
    v = list(y = fit$v, xlab = "Row", ylab = "Entry of v"),
    w = list(y = t(fit$w), xlab = "Column", ylab = "Entry of w")
  )
  count <- ncol(lines$y)
  named <- count > 1 && count <= length(path_palette)
  style <- list(
    x = seq_len(nrow(lines$y)), type = if (nrow(lines$y) > 1) "l" else "p", pch = 16, lwd = 1.5,
    col = path_colours(count), lty = path_line_types(count),
    ylim = range(lines$y) * c(1, if (named) 1.2 else 1)
  )
  style <- utils::modifyList(c(lines, style), given)
  do.call(graphics::matplot, style, quote = TRUE)
  if (named) {
    graphics::legend(
      "top",
      legend = seq_len(count), col = style$col, lty = style$lty, lwd = style$lwd,
      title = "Component", horiz = TRUE, bty = "n", cex = 0.8
    )
  }
  invisible(x)
}
