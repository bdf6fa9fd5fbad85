# Problems for the ODE engine with a planted minimiser. Curvatures, observation weights, penalty
# weights, and the units of rows, columns and rho are drawn independently over `orders` orders of
# magnitude. A plan is made in units where x is about one, and is posed in the drawn units.

planted_kinds <- c("qcqp", "convex", "gp", "signal", "regression")

draw_wide <- function(n, orders) 10^runif(n, -orders / 2, orders / 2)

draw_signed <- function(n) sample(c(-1, 1), n, replace = TRUE) * runif(n, 0.5, 2)

draw_row <- function(n) {
  row <- numeric(n)
  at <- sample(n, sample(min(n, 3), 1))
  row[at] <- if (length(at) == 2 && runif(1) < 0.5) c(1, -1) else draw_signed(length(at))
  row
}

# Rows with gradient U and residual `value` at x, all of which hold at x + d. Each is in the
# `basis`, `paid` for or `slack`. The curved row i has the Hessian tcrossprod(bend[i, ]).
plant_rows <- function(n, curves) {
  d <- draw_signed(n) * (runif(n) < 0.7)
  m <- sample(n + 1, 1)
  U <- t(replicate(m, draw_row(n)))
  U <- U * ifelse(drop(U %*% d) > 0, -1, 1)
  fall <- -drop(U %*% d)
  curved <- curves & fall > 0.1 & (runif(m) < 0.3 | seq_len(m) == which.max(fall))
  equality <- !curved & runif(m) < 0.4
  state <- sample(c("basis", "paid", "slack"), m, replace = TRUE)
  state[fall == 0 & state == "paid"] <- "basis"
  state[equality] <- ifelse(fall[equality] == 0, "basis", "paid")
  value <- ifelse(state == "paid", fall / (2 - equality), -(state == "slack") * runif(m, 0.5, 2))
  bend <- curved * (U != 0) * draw_signed(m * n)
  bend <- bend * sqrt(fall / 2) / pmax(abs(drop(bend %*% d)), 1)
  binding <- U[state == "basis" | equality, , drop = FALSE]
  if (qr(binding)$rank < nrow(binding) || (curves && !any(curved))) {
    return(plant_rows(n, curves))
  }
  list(U = U, value = value, bend = bend, curved = curved, equality = equality, state = state)
}

# For each row of U, a force that none of its variables would find large.
bearable <- function(U, strength) apply(U, 1, function(u) min(strength / abs(u))) / 20

plant_program <- function(seed, orders = 30) {
  set.seed(seed)
  kind <- planted_kinds[seed %% length(planted_kinds) + 1]
  n <- sample(2:5, 1)
  p <- plant_rows(n, kind == "qcqp" || (kind %in% c("convex", "gp") && runif(1) < 0.5))
  m <- nrow(p$U)
  p$x <- draw_signed(n)
  p$curvature <- draw_wide(n, orders)
  # A linear term can balance any force, but a response only a small one.
  free <- kind %in% c("qcqp", "convex") && runif(1) < 0.5
  force <- bearable(p$U, if (free) draw_wide(n, orders) else p$curvature) * runif(m, 0.2, 1)
  p$price <- force * ifelse(p$state == "paid", 1, 2 * 10^(runif(m)^2 * orders / 2))
  p$price[p$state == "slack"] <- draw_wide(sum(p$state == "slack"), orders)
  p$hard <- kind != "gp" & p$state != "paid" & runif(m) < 0.3
  p$rho <- draw_wide(1, orders)
  if (kind == "gp") {
    p$curvature <- p$curvature / sum(p$curvature)
    p$price[] <- p$rho <- min(bearable(p$U, p$curvature))
    force <- p$price * ifelse(p$state == "paid", 1, runif(m, 0.2, 0.8))
  }
  p$lambda <- force * (p$state != "slack") * ifelse(p$equality & p$value == 0, (-1)^seq_len(m), 1)
  p$gradient <- -drop(p$lambda %*% p$U)
  # Terms of the loss in several variables: mostly light enough to leave each its own curvature.
  p$Z <- matrix(draw_signed(2 * n) * (runif(2 * n) < 0.6), 2)
  p$coupling <- pmin(draw_wide(2, orders), 1e3 * bearable(p$Z, p$curvature))
  p$column_unit <- if (kind %in% c("gp", "signal")) rep(1, n) else draw_wide(n, orders)
  p$row_unit <- if (kind == "gp") rep(1, m) else draw_wide(m, orders)
  p$direction <- sample(c("up", "down"), 1)
  c(p, kind = kind, get(paste0("pose_", kind))(p))
}

planted_terms <- function(p, hard) {
  lapply(which(p$hard == hard), function(i) {
    unit <- p$row_unit[i]
    weight <- if (hard) 1 else p$price[i] / p$rho / unit
    u <- p$U[i, ]
    if (!p$curved[i]) {
      make <- if (p$equality[i]) con_eq else con_le
      return(make(unit * u / p$column_unit, unit * (sum(u * p$x) - p$value[i]), weight))
    }
    along <- sum(p$bend[i, ] * p$x)
    con_quadratic(
      unit * tcrossprod(p$bend[i, ] / p$column_unit),
      unit * (u - along * p$bend[i, ]) / p$column_unit,
      unit * (p$value[i] - sum(u * p$x) + along^2 / 2), weight
    )
  })
}

# Each pose_*() gives the loss's Hessian at x, a function that traces the path, and one that takes
# its coefficients back to the plan's units.
pose_with <- function(p, hessian, door, ...) {
  arguments <- list(...)
  trace <- function() {
    do.call(door, c(arguments, list(
      planted_terms(p, FALSE),
      hard = planted_terms(p, TRUE), control = list(direction = p$direction)
    )))
  }
  list(hessian = hessian, trace = trace, restore = function(x) x / p$column_unit)
}

pose_qcqp <- function(p) {
  H <- diag(p$curvature) + crossprod(sqrt(p$coupling) * p$Z)
  b <- p$gradient - drop(H %*% p$x)
  pose_with(p, H, qcqp_path, H / tcrossprod(p$column_unit), b / p$column_unit)
}

pose_convex <- function(p) {
  Z <- rbind(diag(length(p$x)), p$Z)
  weight <- c(p$curvature, p$coupling)
  away <- function(x) drop(Z %*% (x / p$column_unit - p$x))
  objective <- fn_smooth(
    function(x) sum(weight * cosh(away(x))) + sum(p$gradient * x / p$column_unit),
    function(x) (drop((weight * sinh(away(x))) %*% Z) + p$gradient) / p$column_unit,
    function(x) crossprod(sqrt(weight * cosh(away(x))) * Z) / tcrossprod(p$column_unit)
  )
  start <- p$column_unit * draw_signed(length(p$x))
  pose_with(p, crossprod(sqrt(weight) * Z), convex_path, objective, start = start)
}

# The unit of a geometric program's variable is a shift of its logarithm.
pose_gp <- function(p) {
  n <- length(p$x)
  shift <- log(draw_wide(n, 30))
  through <- function(value, E) posynomial(value * exp(-drop(E %*% (p$x + shift))), E)
  objective <- through(p$curvature + c(p$gradient, -p$gradient), rbind(diag(n), -diag(n)))
  rows <- lapply(seq_along(p$value), function(i) {
    E <- rbind(p$U[i, ] + p$bend[i, ], if (p$curved[i]) p$U[i, ] - p$bend[i, ])
    through(exp(p$value[i]) / nrow(E), E)
  })
  trace <- function() {
    gp_path(objective, rows[!p$equality], rows[p$equality], control = list(direction = p$direction))
  }
  list(
    hessian = diag(p$curvature) - tcrossprod(p$gradient), trace = trace,
    restore = function(x) log(x) - shift
  )
}

# Responses and weights that give the observations with the design Z these curvatures and slopes.
plant_responses <- function(p, Z, curvature, slope) {
  family <- if (runif(1) < 0.5) quasipoisson() else quasibinomial()
  mean <- family$linkinv(drop(Z %*% p$x))
  weights <- curvature / family$variance(mean)
  list(y = mean - slope / weights, family = family, weights = weights)
}

pose_signal <- function(p) {
  data <- plant_responses(p, diag(length(p$x)), p$curvature, p$gradient)
  pose_with(p, diag(p$curvature), signal_path, data$y, family = data$family, weights = data$weights)
}

pose_regression <- function(p) {
  Z <- rbind(diag(length(p$x)), p$Z)
  curvature <- c(p$curvature, p$coupling)
  data <- plant_responses(p, Z, curvature, c(p$gradient, 0, 0))
  pose_with(
    p, crossprod(sqrt(curvature) * Z), reg_path, t(t(Z) / p$column_unit), data$y,
    family = data$family, weights = data$weights, intercept = FALSE
  )
}

# How far x can move when every term of its optimality equations is off by one part in 2^52: Skeel's
# bound, with the inverse in exact arithmetic. It is infinite if that could change the basis.
planted_error <- function(p) {
  n <- length(p$x)
  basis <- p$state == "basis"
  H <- p$hessian + crossprod(sqrt(abs(p$lambda)) * p$bend)
  B <- p$U[basis, , drop = FALSE]
  K <- rbind(cbind(H, t(B)), cbind(B, diag(0, nrow(B))))
  inverse <- matrix(as.double(solve(gmp::as.bigq(K))), nrow(K))
  span <- abs(p$x) + 1
  terms <- c(abs(H) %*% span + t(abs(p$U)) %*% abs(p$lambda), abs(B) %*% span)
  error <- 2^-52 * drop(abs(inverse) %*% terms)
  firm <- all(error < 1e-4 * c(abs(p$x), abs(p$lambda[basis])))
  if (firm) error[seq_len(n)] else rep(Inf, n)
}

# The variables whose move by 1e-4 of their size the certificate overlooks, although it changes the
# residual of some equation by more than 1e-6 of that equation's terms.
overlooked_moves <- function(p, fit) {
  point <- path_point(fit, p$rho, multipliers = TRUE)
  H <- abs(p$hessian) + crossprod(sqrt(abs(p$lambda)) * abs(p$bend))
  K <- rbind(H, abs(p$U[p$state == "basis", , drop = FALSE]))
  size <- abs(drop(if (p$kind == "gp") point$x else p$x))
  terms <- drop(K %*% (size + 1))
  terms[seq_along(size)] <- terms[seq_along(size)] + drop(abs(p$lambda) %*% abs(p$U))
  Filter(function(j) {
    point$x[j] <- point$x[j] * (1 + 1e-4)
    max(K[, j] * size[j] / terms) > 1e-2 &&
      max(optimality_residuals(fit$problem, point, p$rho)) <= 1e-7
  }, seq_along(size))
}

# For one seed: the engine's `faults`; the `certificate`'s, if asked for; whether the planted answer
# is `well_conditioned`; and whether the path is `complete`.
smooth_units_faults <- function(seed, orders = 30, certificate = TRUE) {
  p <- plant_program(seed, orders)
  error <- planted_error(p)
  result <- list(well_conditioned = max(error) < 1e-10, complete = FALSE)
  result$faults <- tryCatch(
    {
      fit <- suppressWarnings(p$trace(), classes = "penaltypath_warning")
      result$complete <- fit$status == "complete"
      covered <- length(fit$range) > 0 && p$rho >= fit$range[1] && p$rho <= fit$range[2]
      off <- if (covered) abs(p$restore(drop(coef(fit, p$rho))) - p$x) else 0
      if (covered) coef(fit, pmin(checkpoints(fit), fit$range[2]))
      c(
        if (!fit$status %in% c("complete", "numerical")) paste("the ending is", fit$status),
        if (result$complete && !covered) "the path is complete but short",
        if (!isTRUE(all(off <= 1e-8 + 1e4 * error))) "the planted minimiser is missed"
      )
    },
    error = function(e) conditionMessage(e)
  )
  if (certificate && result$well_conditioned && result$complete && is.null(result$faults)) {
    result$certificate <- c(
      if (!certify(fit, p$rho)$ok) "the right point is rejected",
      if (length(overlooked_moves(p, fit))) "a moved point is accepted"
    )
  }
  result
}
