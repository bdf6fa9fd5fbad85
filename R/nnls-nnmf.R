#' Nonnegative matrix factorisation
#'
#' Approximates a nonnegative matrix by the product of two thin nonnegative ones, minimising
#' \deqn{\|X - VW\|_F^2 \quad\mbox{subject to}\quad V \ge 0,\ W \ge 0.}{
#'   sum((x - v w)^2) subject to v >= 0 and w >= 0.}
#' The problem is not convex, so different starts may end at different local minima.
#'
#' The first iteration solves for `w`. Each later one solves for `v` and then for `w`, exactly, by
#' the method of [nnls_solve()], starting from the zeros that they had before. A factor is pushed on
#' along its last change whenever that lowers the loss, which saves most of the iterations. The loss
#' never rises. A component that falls to zero starts again from the largest positive residual, so
#' one is left at zero only where the others already fit `x`, or if the run ends at that moment.
#'
#' @section Cost: An iteration takes about `4 rank` flops for each stored entry of `x`, and at most
#'   about `rank^3` for each row and column. Sparse data stay sparse. The workspace is a transposed
#'   copy of `x` and a few copies of the factors.
#' @param x The data: a base or Matrix matrix or a numeric data frame, with no negative or missing
#'   entry.
#' @param rank The number of components, at most the smaller dimension of `x`. With a `start` it may
#'   be left out.
#' @param start `NULL` for a random start, a nonnegative matrix to start `v` from, or an earlier fit
#'   (any list with a `v`) to carry on.
#' @param seed A whole number that fixes the random start and leaves R's random stream as it was.
#'   With `NULL` the start is drawn from that stream.
#' @param max_iterations The most iterations to run. Reaching it gives a warning, unless `tol` is 0.
#' @param tol Stop once three iterations in a row each lower the loss by less than this fraction.
#'   The run also stops when the fit is exact, or when rounding prevents any further gain.
#' @inheritParams nnls_solve
#' @return A list of class `nnmf`, with
#'   * `v`: a row for each row of `x`, and a column of length one for each component;
#'   * `w`: a row for each component and a column for each column of `x`, the best for this `v`;
#'   * `loss`: the squared Frobenius error after each iteration;
#'   * `total`: the sum of the squares of `x`;
#'   * `status` and `cause`: `"complete"`, or else `"limit"`, `"interrupted"` or `"numerical"` and
#'     the reason. A run that stops early keeps its last whole iteration.
#' @inherit qp_path references
#' @seealso [predict.nnmf()] for the methods.
#' @examples
#' fit <- nnmf(volcano, rank = 3, seed = 1)
#' fit
#' plot(fit)
#' range(volcano - fitted(fit))
#' @export
nnmf <- function(x, rank, start = NULL, seed = NULL, max_iterations = 500, tol = 1e-6,
                 control = path_control(), ...) {
  check_no_dots(...)
  control <- check_control(control)
  x <- check_not_negative(as_matrix_input(x, "x"), "x")
  if (!is.null(start)) start <- check_start_factor(start, nrow(x))
  if (missing(rank) && !is.null(start)) rank <- ncol(start)
  rank <- check_number(rank, "rank", min = 1, max = min(dim(x)), whole = TRUE)
  if (!is.null(seed)) seed <- check_number(seed, "seed", -2^31 + 1, 2^31 - 1, whole = TRUE)
  max_iterations <- check_number(max_iterations, "max_iterations", 1, whole = TRUE, finite = FALSE)
  tol <- check_number(tol, "tol", min = 0, max = 1)
  # The core holds four pairs of factors, a pushed one and the copies that a solve makes of it.
  check_workspace(10 * rank * sum(dim(x)), control)
  if (is.null(start)) start <- random_factor(nrow(x), rank, seed)
  if (ncol(start) != rank) {
    abort_input(
      "start",
      c("`start` has ", format_count(ncol(start), "column"), ", but `rank` is ", rank, "."),
      "Give one column for each component; a column of zeros is filled in for you."
    )
  }

  describe <- function(loss, done) paste0("iteration ", done, ", loss ", format_number(loss))
  transposed <- if (is_sparse(x)) Matrix::t(x) else t(x)
  result <- run_nonnegative(
    control, "Factorising", describe, core_nnmf, x, transposed, start, max_iterations, tol
  )
  done <- length(result$loss)
  if (result$status != "complete" && (tol > 0 || done < max_iterations)) {
    warn_stopped(result, c("It kept ", format_count(done, "iteration"), "; give it as `start`"))
  }
  new_nnmf(result, dimnames(x), match.call())
}

check_start_factor <- function(start, rows) {
  if (is.list(start) && !is.data.frame(start)) {
    start <- start[["v"]]
    if (is.null(start)) {
      abort_input("start", "`start` is a list with no `v`.", "Give a matrix or an earlier fit.")
    }
  }
  start <- check_not_negative(as_matrix_input(start, "start", sparse = FALSE), "start")
  start <- check_rows(start, "start", rows, "row of `x`")
  # The columns' scales have no effect on the fit, but their squares must not overflow.
  start / rep(pmax(apply(start, 2, max), .Machine$double.xmin), each = rows)
}

random_factor <- function(rows, rank, seed) {
  if (!is.null(seed)) {
    stream <- globalenv()[[".Random.seed"]]
    on.exit(restore_random_stream(stream))
    set.seed(seed)
  }
  matrix(stats::runif(rows * rank), rows, rank)
}

restore_random_stream <- function(stream) {
  home <- globalenv()
  if (is.null(stream)) rm(".Random.seed", envir = home) else home[[".Random.seed"]] <- stream
}

new_nnmf <- function(result, names, call) {
  lengths <- sqrt(colSums(result$v^2))
  result$w <- replace(result$w * lengths, is.na(result$w), NA)
  result$v <- result$v / rep(replace(lengths, lengths == 0, 1), each = nrow(result$v))
  dimnames(result$v) <- dimnames_or_null(names[[1]], NULL)
  dimnames(result$w) <- dimnames_or_null(NULL, names[[2]])
  seal_fit(structure(c(result, list(call = call)), class = "nnmf"))
}
