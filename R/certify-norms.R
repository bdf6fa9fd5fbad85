# The optimality conditions of the Euclidean blocks, as row_residuals() gives those of other rows.
# A block's multipliers lie in a ball of radius rho w. Unless its residual r is zero, they are on
# the sphere and point along r. `leverage` is what a unit of a row's multiplier would add to the
# scaled residual of stationarity.
block_residuals <- function(kkt, scales, leverage) {
  rows <- which(kkt$blocks > 0)
  blocks <- kkt$blocks[rows]
  take <- function(m) m[rows, , drop = FALSE]
  norm <- function(m) sqrt(rowsum(m^2, blocks))
  by_member <- function(m) m[blocks, , drop = FALSE]
  share <- function(m, size) m * by_member(reciprocal(size))
  everywhere <- function(residual) {
    take(matrix(scaled_residual(residual, scales$row), nrow(kkt$residual)))
  }
  lambda <- take(kkt$lambda)
  residual <- take(kkt$residual)
  leverage <- take(leverage)
  price <- take(kkt$limits$upper)[match(seq_len(max(blocks)), blocks), , drop = FALSE]
  length <- norm(lambda)
  size <- norm(residual)

  # The least change that puts the multipliers on the sphere moves each by its own allowance.
  outward <- ifelse(by_member(length) > 0, share(lambda, length), share(residual, size))
  room <- rowsum(weigh(abs(outward), 1 / leverage), blocks)
  radial <- relative_to(length - price, room)
  radial[length == price] <- 0

  # Each row may bring r and the multipliers into line by a change in either.
  slip <- kkt$residual
  slip[rows, ] <- residual - by_member(size) * outward
  turn <- weigh(leverage, abs(by_member(length) * (outward - share(residual, size))))
  open <- pmax(radial, norm(pmin(everywhere(slip), turn)))
  closed <- norm(everywhere(kkt$residual))
  cbind(
    bounds = column_max(ifelse(length > price, radial, 0)),
    complementarity = column_max(pmin(open, closed)), feasibility = 0
  )
}
