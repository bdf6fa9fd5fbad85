# A judge of small quadratic programs in rational arithmetic, which shares nothing with the package.
#
# A problem is a list. Its loss is x'Ax / 2 + b'x, or sum(w (y - X x)^2) / 2 if it has `X`, `y` and
# `w`. Its rows are U x - d, each with an `equality` flag and a `weight` (Inf if it is hard).

exact_product <- function(a, b) gmp::`%*%`(a, b)

rational <- function(x) gmp::as.bigq(as.matrix(x))

exact_loss <- function(problem) {
  if (is.null(problem$X)) {
    return(list(A = rational(problem$A), b = rational(problem$b)))
  }
  X <- rational(problem$X)
  weighted <- t(X * rational(matrix(problem$w, nrow(problem$X), ncol(problem$X))))
  list(A = exact_product(weighted, X), b = -exact_product(weighted, rational(problem$y)))
}

# The solution of K z = r, or NULL if K is singular. gmp does not pivot, and K'K needs no pivots.
exact_solve <- function(K, r) {
  attempt <- function(K, r) tryCatch(c(solve(K, r)), error = function(e) NULL)
  z <- attempt(K, r)
  if (is.null(z)) attempt(exact_product(t(K), K), exact_product(t(K), r)) else z
}

# The point at which the rows with `sides` of zero hold, and the others' multipliers are at their
# limits. `sides` comes back corrected for the first row that this contradicts, if there is one.
exact_point <- function(problem, loss, rho, sides) {
  n <- ncol(problem$U)
  m <- nrow(problem$U)
  hard <- problem$weight == Inf
  upper <- gmp::as.bigq(replace(problem$weight, hard, 0)) * gmp::as.bigq(rho)
  lower <- -upper * as.integer(problem$equality)
  lambda <- upper * as.integer(sides > 0) + lower * as.integer(sides < 0)
  active <- which(sides == 0)
  U <- rational(problem$U)
  force <- c(-loss$b - exact_product(t(U), lambda))
  C <- problem$U[active, , drop = FALSE]
  K <- rational(rbind(cbind(diag(n), t(C)), cbind(C, diag(0, nrow(C)))))
  K[seq_len(n), seq_len(n)] <- loss$A
  z <- exact_solve(K, gmp::matrix(c(force, gmp::as.bigq(problem$d[active]))))
  if (is.null(z)) {
    return(NULL)
  }
  x <- z[seq_len(n)]
  if (length(active)) lambda[active] <- z[-seq_len(n)]
  residual <- c(exact_product(U, x)) - gmp::as.bigq(problem$d)
  wanted <- sides
  wanted[problem$weight > 0 & sides * sign(residual) < 0] <- 0
  wanted[sides == 0 & !hard & lambda > upper] <- 1
  wanted[sides == 0 & !(hard & problem$equality) & lambda < lower] <- -1
  wrong <- match(TRUE, wanted != sides, nomatch = m + 1)
  list(
    x = as.double(x), lambda = as.double(lambda), optimal = wrong > m,
    sides = ifelse(seq_len(m) == wrong, wanted, sides)
  )
}

# The exact minimiser at rho, as `x`, `lambda` and `sides`, by Murty's least-index method from a
# guess at the rows' sides. NULL if that cycles or meets a singular system, as it must if there is
# no single minimiser.
exact_minimiser <- function(problem, rho, sides) {
  loss <- exact_loss(problem)
  hard <- problem$weight == Inf
  sides[hard & sides > 0] <- 0
  sides[hard & problem$equality] <- 0
  sides[problem$weight == 0] <- -1
  seen <- character()
  while (!toString(sides) %in% seen) {
    seen <- c(seen, toString(sides))
    point <- exact_point(problem, loss, rho, sides)
    if (is.null(point) || point$optimal) {
      return(point)
    }
    sides <- point$sides
  }
}

# The problem with every number changed by up to `share` of itself.
perturbed <- function(problem, share = 1e-12) {
  for (name in intersect(c("A", "b", "X", "y", "w", "U", "d", "weight"), names(problem))) {
    factor <- 1 + share * runif(length(problem[[name]]), -1, 1)
    if (name == "A") factor <- (factor + t(matrix(factor, nrow(problem$A)))) / 2
    problem[[name]] <- problem[[name]] * factor
  }
  problem
}

# How far each entry of the exact `point` moves when the data change by 1e-12 of themselves. NULL if
# that cannot be told. One change is made both ways, since between rows that are parallel but for
# rounding the answer depends only on the change's sign.
exact_sensitivity <- function(problem, rho, point) {
  shaken <- list(perturbed(problem), perturbed(problem))
  opposite <- function(given, moved) if (identical(given, moved)) given else mirrored(given, moved)
  shaken[[3]] <- Map(opposite, problem, shaken[[1]])
  moved <- lapply(shaken, function(problem) exact_minimiser(problem, rho, point$sides)$x)
  if (all(lengths(moved) > 0)) do.call(pmax, lapply(moved, function(x) abs(x - point$x)))
}

mirrored <- function(given, moved) replace(2 * given - moved, given == Inf, Inf)

# Whether `value`, which `moves` by that much, would move by less than 1e-4 of itself if the data
# changed by 1e-10. Otherwise a point moved that far is exact for data that near to these.
data_can_tell <- function(value, moves) !isTRUE(100 * moves >= 1e-4 * abs(value))
