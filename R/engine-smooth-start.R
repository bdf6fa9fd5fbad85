# A linear predictor for each observation that lies in the domain and near the data.
family_start <- function(loss) {
  centre <- stats::weighted.mean(loss$y, loss_weights(loss))
  if (!(loss$family$variance(centre) > 0)) centre <- 0.5
  loss$family$linkfun((loss$y + centre) / 2)
}

# A point at which the loss is finite, for the design less `centre`: the null model or, failing
# that, a least-squares fit to the data's link, or else any point that is inside the link's domain.
glm_start <- function(loss, centre, settings) {
  weights <- loss_weights(loss)
  eta <- family_start(loss) - loss_offset(loss)
  level <- stats::weighted.mean(eta, weights)
  identity <- is.null(loss[["x"]])
  p <- if (identity) length(eta) else ncol(loss$x)
  in_domain <- function(x) is.finite(loss_value(loss, as.matrix(x)))
  start <- if (loss$intercept) c(level, numeric(p)) else rep(if (identity) level else 0, p)
  if (builtin_name(loss$family) %in% canonical_families || in_domain(start)) {
    return(start)
  }
  seen <- which(weights > 0)
  x <- predictor_rows(loss, seen)
  start <- unname(stats::lm.wfit(as.matrix(x), eta[seen], weights[seen])$coefficients)
  start[is.na(start)] <- 0
  if (!in_domain(start)) start <- interior_point(loss$family, x, loss_offset(loss)[seen], settings)
  if (!in_domain(start)) {
    abort_input(
      "family", c("There are no coefficients at which the ", loss$family$link, " link is valid."),
      "Add an intercept, or use a link that is valid everywhere, such as the log."
    )
  }
  if (loss$intercept) start[1] <- start[1] + sum(centre * start[-1])
  start
}

# A beta with x beta + offset strictly between the finite ends of the link's domain, if there is
# one. In (beta * t, t) with t > 0 those conditions are a cone.
interior_point <- function(family, x, offset, settings) {
  ends <- family$linkfun(c(0, if (family$variance(1) == 0) 1 else Inf))
  cone <- lapply(ends[is.finite(ends)], function(end) {
    sign(end - family$linkfun(0.5)) * cbind(x, offset - end)
  })
  cone <- do.call(rbind, c(cone, list(t(c(numeric(ncol(x)), -1)))))
  point <- core_recession(cone, nrow(cone), nrow(cone), settings)
  point[-length(point)] / point[length(point)]
}
