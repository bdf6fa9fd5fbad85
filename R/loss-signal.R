# The loss in one value for each site, or for each site and channel.
signal_loss <- function(observed, family) UseMethod("signal_loss", family)

# A family's slope is linear in the response, so observations that share a site act as their
# weighted mean, and add only a constant `excess` to the loss.
#' @export
signal_loss.family <- function(observed, family) {
  y <- observed$y
  if (is.matrix(y)) {
    return(channels_loss(observed, family))
  }
  weights <- observed$weights
  if (anyNA(y)) y[is.na(y)] <- stats::weighted.mean(y, weights)
  site <- observed[["site"]]
  if (is.null(site)) {
    return(regression_loss(NULL, y, family, weights))
  }
  if (!anyDuplicated(site)) {
    return(regression_loss(NULL, y[order(site)], family, weights[order(site)]))
  }
  weights <- loss_weights(observed)
  first <- y[match(seq_len(max(site)), site)]
  sums <- unname(rowsum(cbind(weights, weights * y), site))
  means <- ifelse(sums[, 1] > 0, sums[, 2] / sums[, 1], first)
  loss <- regression_loss(NULL, means, family, sums[, 1])
  loss$excess <- sum(family$dev.resids(y, means[site], weights)[weights > 0 & y != means[site]]) / 2
  `class<-`(loss, c("pooled_loss", class(loss)))
}

#' @export
loss_value.pooled_loss <- function(loss, x) NextMethod() + loss$excess
