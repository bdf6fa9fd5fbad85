# What certify() divides each residual by. The optimality conditions are one equation for each
# parameter (stationarity) and one for each row, in the unknowns z = (x, lambda). K is the matrix of
# their coefficients' absolute values, so equation e has the terms K[e, k] |z[k]| and a constant.
# Every scale here is built from ratios of such terms, and so has its equation's own unit.

# Where large terms cancel, this share of their size counts towards a scale.
cancelled_share <- 1e-4

# The share of an equation's terms that is put down to rounding, after a long run of updates.
rounding_share <- 1e-11

# Beyond rounding, a residual is also held against this many times the term of any one parameter.
# At the default tolerance, that holds each parameter to 1e-5 of itself.
own_term_factor <- 100

reciprocal <- function(x, at_zero = 0) {
  result <- 1 / x
  result[result == Inf] <- at_zero
  result
}

# A base or sparse matrix with the reciprocals of its nonzero entries.
entry_reciprocals <- function(m) {
  if (isS4(m)) m@x <- reciprocal(m@x) else m <- reciprocal(m)
  m
}

# The scales of stationarity (`force`) and of the rows (`row`), for the parts that kkt_residuals()
# takes. Each is a list of matrices with a column for each rho: the sum of all the `terms`, the
# `size` against which a residual is held, and the `least` one, for what rounding cannot explain.
equation_scales <- function(kkt) {
  gradient <- kkt$gradient
  pull <- transposed_times(kkt$magnitude, abs(kkt$lambda))
  size <- gradient$size + pull
  exact <- !is.null(gradient[["terms"]])
  terms <- if (exact) gradient$terms + pull else size
  # A parameter is left out where a change of `cancelled_share` of itself would be lost in rounding.
  curvature <- c(gradient$curvature)
  share <- curvature * reciprocal(terms) + transposed_times(kkt$magnitude, reciprocal(kkt$row_size))
  x <- abs(kkt$x) * (cancelled_share * abs(kkt$x) * share > rounding_share)
  # The harmonic sum of a row's terms is a little less than the least of them.
  least_term <- reciprocal(times(entry_reciprocals(kkt$magnitude), reciprocal(x)))
  scale <- function(terms, size, own, cancelled) {
    least <- size
    small <- which(own > 0 & own_term_factor * own < size)
    least[small] <- own_term_factor * own[small] + cancelled[small]
    list(terms = terms, size = size, least = least)
  }
  cancelled <- if (exact) cancelled_share * terms else gradient$size + cancelled_share * pull
  list(
    force = scale(terms, size, curvature * x, cancelled),
    row = scale(kkt$row_size, kkt$row_size, least_term * kkt$affine, cancelled_share * kkt$row_size)
  )
}

# The entries `at` of `residual`, each relative to its equation's `scale`.
scaled_residual <- function(residual, scale, at = TRUE) {
  residual <- abs(residual[at])
  unexplained <- pmax(residual - rounding_share * scale$terms[at], 0)
  pmax(relative_to(residual, scale$size[at]), relative_to(unexplained, scale$least[at]))
}

widen <- function(scale, columns, amount) {
  lapply(scale, function(part) {
    part[, columns] <- part[, columns] + amount
    part
  })
}

# Widens the `scales`, at the values of rho numbered `columns`, of the equations that hold nothing
# but rounding error in place of zeros (Arioli, Demmel and Duff 1989 describe the difficulty).
#
# An equation is *sized* if it has a constant, or an unknown that is more than `cancelled_share` of
# a sized equation. The sized equations give each unknown a resolution, the least value at which it
# would dominate one of them. Any other equation takes for its size the least term that its unknowns
# would have at their resolutions, and in turn resolves those that had none. Taking the least keeps
# a parameter that nothing else can see, such as one with almost no curvature, from excusing a row.
# An affine row in one parameter is never excused: that parameter can be put exactly on its bound.
allow_for_zeros <- function(scales, kkt, columns) {
  pick <- function(m) as.matrix(m)[, pmin(columns, NCOL(m)), drop = FALSE]
  parameters <- seq_len(nrow(kkt$x))
  homogeneous <- kkt$gradient[["homogeneous"]]
  if (is.null(homogeneous)) homogeneous <- logical(nrow(kkt$x))
  if (!any(homogeneous, kkt$homogeneous)) {
    return(scales)
  }
  hessian <- kkt$gradient[["hessian"]]
  if (is.null(hessian)) hessian <- pick(kkt$gradient$curvature)
  product <- function(H, U, diagonal = is.null(kkt$gradient[["hessian"]])) {
    function(z, row_z = z) {
      x <- z[parameters, , drop = FALSE]
      pull <- transposed_times(U, z[-parameters, , drop = FALSE])
      rows <- times(U, row_z[parameters, , drop = FALSE])
      rbind(pull + if (diagonal) H * x else times(H, x), rows)
    }
  }
  K <- product(hessian, kkt$magnitude)
  inverse_K <- product(entry_reciprocals(hessian), entry_reciprocals(kkt$magnitude))

  z <- abs(rbind(pick(kkt$x), pick(kkt$lambda)))
  size <- rbind(pick(scales$force$terms), pick(kkt$row_size))
  sized <- !c(homogeneous, kkt$homogeneous) & size > 0
  from_limits <- rbind(0 * pick(kkt$x), reciprocal(pick(kkt$limits$upper)))
  bound <- kkt$affine & Matrix::rowSums(kkt$magnitude > 0) <= 1
  excusable <- c(homogeneous, kkt$homogeneous & !bound)
  allowance <- 0 * size
  repeat {
    sensitivity <- K(sized * reciprocal(size + allowance)) + from_limits
    fresh <- !sized & K(1 * (z * sensitivity > cancelled_share)) > 0
    if (!any(fresh, na.rm = TRUE)) {
      least <- reciprocal(inverse_K(sensitivity * (z > 0), sensitivity))
      fresh <- !sized & excusable & least > 0
      allowance[which(fresh)] <- least[which(fresh)]
    }
    sized[which(fresh)] <- TRUE
    if (!any(fresh, na.rm = TRUE) || all(sized | size == 0, na.rm = TRUE)) break
  }
  list(
    force = widen(scales$force, columns, allowance[parameters, ]),
    row = widen(scales$row, columns, allowance[-parameters, ])
  )
}

# If the Hessian H is a computed product, H[j, k] is rounded relative to sqrt(H[j, j] H[k, k]), and
# may be such an error in place of a zero. That excuses a parameter of zero with no linear term.
allow_for_products <- function(scales, kkt) {
  hessian <- kkt$gradient[["hessian"]]
  idle <- if (!is.null(hessian)) kkt$x == 0 & kkt$gradient$homogeneous
  if (!any(idle, na.rm = TRUE)) {
    return(scales)
  }
  root <- sqrt(matrix_diagonal(hessian))
  reach <- root * times(sign(hessian), root * abs(kkt$x))
  scales$force <- widen(scales$force, TRUE, cancelled_share * idle * reach)
  scales
}

# The longest chain of rows along which allow_for_multipliers() looks.
longest_transfer <- 40

# Widens the scales of stationarity where a better choice of multipliers would do. A multiplier that
# is clear of its limits can take up the residual of one of its row's equations, and pass it on to
# the others. So that equation may be judged by their size, and x is proved optimal all the same.
# Only their rounding error is excused where the residual stands for an error in a nonzero x.
allow_for_multipliers <- function(scales, kkt, imbalance, columns) {
  U <- Matrix::drop0(as_general_sparse(kkt$magnitude))
  for (k in columns) {
    room <- pmin(kkt$lambda[, k] - kkt$limits$lower[, k], kkt$limits$upper[, k] - kkt$lambda[, k])
    free <- U[which(room > 0), , drop = FALSE]
    row <- free@i + 1L
    equation <- rep(seq_len(ncol(free)), diff(free@p))
    # What is passed on is a tolerance times the size, and must be well within the room.
    most <- free@x * room[which(room > 0)][row] / cancelled_share
    size <- own <- scales$force$size[, k]
    for (step in seq_len(longest_transfer)) {
      if (!any(abs(imbalance[, k]) > rounding_share / 10 * size, na.rm = TRUE)) break
      inverse <- reciprocal(size, at_zero = .Machine$double.xmax^0.75)
      total <- drop(times(free, inverse))[row]
      others <- total - free@x * inverse[equation] + 2 * .Machine$double.eps * total
      offer <- pmin(free@x / others, most)
      better <- which(offer > 2 * size[equation])
      if (length(better) == 0) break
      better <- better[order(offer[better])]
      size[equation[better]] <- offer[better]
    }
    least <- scales$force$least[, k] + (size - own) * ifelse(kkt$x[, k] == 0, 1, cancelled_share)
    scales$force <- widen(scales$force, k, size - own)
    scales$force$least[, k] <- least
  }
  scales
}
