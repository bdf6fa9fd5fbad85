# Every row's multiplier at the columns of x, given the rows' `sides` and the `stored` multipliers
# of the active rows that are not unit rows. src/linear/recover_multipliers.h has the rule.
recover_multipliers <- function(problem, x, rho, sides, stored) {
  limits <- multiplier_limits(problem, rho)
  core_recover_multipliers(
    problem_jacobian(problem, x[, 1, drop = FALSE]), objective_gradient(problem, x, rho)$value,
    limits$lower, limits$upper, sides, stored
  )
}
