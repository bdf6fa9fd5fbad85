#' The tree of a clustering path
#'
#' A signal with the one penalty [pen_fused()], or `pen_joint(pen_fused(graph))` for several
#' channels, joins its points into clusters as `rho` rises. If no cluster ever splits again, the
#' path is a tree, whose heights are the knots. That always holds for one channel on an evenly
#' weighted chain, but not on every graph.
#'
#' Clusters that merge at once do so in pairs at one height. Parts of the graph that no edge joins
#' never merge. The tree must still have one root, so they are joined at twice the last height, with
#' a warning.
#'
#' @param x A path from [signal_path()] that covers every `rho`.
#' @param ... Must be empty.
#' @return An object of class `"hclust"`; see [stats::hclust()]. If a cluster splits, an error of
#'   class `penaltypath_input_error` says where, and has the field `splits`: a data frame like that
#'   of [path_events()].
#' @examples
#' points <- as.matrix(USArrests[1:8, c("Murder", "Rape")])
#' fit <- signal_path(points, pen_joint(pen_fused(t(combn(8, 2)))))
#' plot(as.hclust(fit))
#' @importFrom stats as.hclust
#' @export
as.hclust.penaltypath <- function(x, ...) {
  check_no_dots(...)
  fit <- check_fit(x, "x", reads = "points")
  edges <- fused_edges(fit)
  if (!identical(as.double(fit$range), c(0, Inf))) {
    abort_input("x", "`x` does not cover every rho.", "Finish the path with continue_path().")
  }
  events <- path_events(fit)
  events <- events[events$term == fit$problem$terms[[1]]$name & events$rho > 0, ]
  # An edge that passes straight through zero hits and escapes at one rho, and joins nothing.
  keys <- events[c("rho", "row")]
  events <- events[!duplicated(keys) & !duplicated(keys, fromLast = TRUE), ]
  check_no_splits(events[events$event == "escape", ])
  leads <- utils::head(leads_block(fit$problem), row_count(fit$problem))
  joined <- which(path_sides(fit, 0)[leads, 1][seq_len(nrow(edges))] == 0)
  priced <- by_row(fit$problem, "weights")[leads] > 0
  joined <- joined[priced[joined]]
  tree <- merge_tree(
    attr(edges, "points"), edges[c(joined, events$row), , drop = FALSE],
    c(numeric(length(joined)), events$rho)
  )
  structure(
    c(tree, list(labels = attr(edges, "labels"), method = "convex clustering", call = fit$call)),
    class = "hclust"
  )
}

# The two ends of each edge of the fit's one penalty, with the number of `points` and their
# `labels`.
fused_edges <- function(fit) {
  priced <- Filter(function(term) !term$hard, fit$problem$terms)
  term <- if (inherits(fit, "signal_path") && length(priced) == 1) priced[[1]]
  given <- given_columns(fit$problem)
  points <- given$width
  joint <- inherits(term, "joint_term") || response_count(fit$problem) == 1
  term <- single_term(term)
  chain <- inherits(term, "trend_term") && term$order == 0
  if (!joint || !chain && !inherits(term, "graph_term") || points < 2) {
    abort_input(
      "x", "`x` is not the path of a fused signal of two or more points.",
      "Fit signal_path() with the one penalty pen_fused(), or pen_joint(pen_fused(graph))."
    )
  }
  edges <- if (chain) cbind(seq_len(points - 1), seq_len(points)[-1]) else term$edges
  structure(edges, points = points, labels = given[["columns"]])
}

check_no_splits <- function(splits) {
  if (nrow(splits) == 0) {
    return(invisible())
  }
  first <- splits[splits$rho == splits$rho[1], ]
  abort_input(
    "x",
    c(
      "The path is not a tree: a cluster splits at rho = ", format_number(first$rho[1]), ", along ",
      format_list(first$label), "."
    ),
    "Read the clusters at one rho from coef(), or see every merge and split in path_events().",
    splits = `rownames<-`(splits, NULL)
  )
}

# The `merge`, `height` and `order` of hclust(), from the edges in the order that they close.
merge_tree <- function(points, edges, heights) {
  tree <- core_merge_tree(points, edges)
  parts <- sum(is.na(tree$edge)) + 1
  last <- max(heights, 0)
  if (parts > 1) {
    text <- paste0(
      "The graph has ", parts, " parts that never merge.\nThe tree joins them above its last knot."
    )
    class <- c("penaltypath_disconnected", "penaltypath_warning")
    warning(warningCondition(text, class = class, call = user_call()))
  }
  height <- ifelse(is.na(tree$edge), if (last > 0) 2 * last else 1, heights[tree$edge])
  list(merge = tree$merge, height = height, order = tree$order)
}
