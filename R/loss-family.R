# What a family object is made of. A built-in link or variance function is known by its code, since
# anyone can borrow its name.

link_functions <- c("linkfun", "linkinv", "mu.eta", "valideta")
variance_functions <- c("variance", "dev.resids", "validmu")

# The links eta = mu^exponent that have names of their own.
power_links <- c(identity = 1, sqrt = 0.5, inverse = -1, "1/mu^2" = -2)

# The powers of the mean that are the variances of stats' families, and of quasi().
variance_powers <- c(
  gaussian = 0, poisson = 1, quasipoisson = 1, Gamma = 2, inverse.gaussian = 3,
  constant = 0, mu = 1, "mu^2" = 2, "mu^3" = 3
)

has_code_of <- function(family, reference, fields) {
  identical(family[fields], reference[fields], ignore.environment = TRUE)
}

# A list of the `link` and its `exponent` as the core knows them, or NULL for a user's own.
builtin_link <- function(family) {
  name <- family$link
  if (name %in% c("logit", "probit", "cauchit", "cloglog", "log", names(power_links))) {
    reference <- stats::make.link(name)
    exponent <- unname(power_links[name])
  } else {
    reference <- stats::power(0.5)
    exponent <- environment(family$linkinv)[["lambda"]]
    homes <- unique(lapply(family[link_functions[1:3]], environment))
    if (!is_number(exponent) || length(homes) > 1) reference <- NULL
  }
  if (has_code_of(family, reference, link_functions)) {
    list(link = if (is.na(exponent)) name else "power", exponent = exponent)
  }
}

# Likewise the `variance` and its `parameter`.
builtin_variance <- function(family) {
  name <- family$family
  parameter <- unname(variance_powers[name])
  reference <- NULL
  if (name == "quasi" && isTRUE(family[["varfun"]] %in% quasi_variances)) {
    reference <- do.call(stats::quasi, list(variance = family$varfun))
    parameter <- unname(variance_powers[family$varfun])
  } else if (name %in% family_names) {
    reference <- getExportedValue("stats", name)()
  } else if (startsWith(name, "Negative Binomial")) {
    return(negative_binomial_variance(family))
  }
  if (has_code_of(family, reference, variance_functions)) {
    list(variance = if (is.na(parameter)) "binomial" else "power", parameter = parameter)
  }
}

quasi_variances <- c("constant", "mu(1-mu)", "mu", "mu^2", "mu^3")

negative_binomial_variance <- function(family) {
  theta <- unique(lapply(family[variance_functions[1:2]], function(f) environment(f)[[".Theta"]]))
  if (length(theta) == 1 && is_number(theta[[1]]) && requireNamespace("MASS", quietly = TRUE) &&
    has_code_of(family, MASS::negative.binomial(1), variance_functions)) {
    list(variance = "negative_binomial", parameter = as.double(theta[[1]]))
  }
}

# All four fields, or NULL unless both parts are built in.
builtin_family <- function(family) {
  parts <- if (is_glm_family(family)) c(builtin_link(family), builtin_variance(family))
  if (length(parts) == 4) parts
}

# The family's name and its link's, as in "poisson log", if they are what they say; else "other".
builtin_name <- function(family) {
  if (is.null(builtin_family(family))) "other" else paste(family$family, family$link)
}

# An observation's loss may stay finite all the way to an end of the link's domain, as that of a
# zero count does. This gives, for each, that end `at`, which may be infinite, and its `side`: 1 for
# the upper end, -1 for the lower, and 0 where the loss or its slope is infinite at both.
family_edges <- function(family, y) {
  at <- rep(NA_real_, length(y))
  for (end in as.double(unique(y[which(family$variance(y) == 0)]))) {
    # The integral of (mu - y) / V(mu) converges if V vanishes more slowly than (mu - y)^2.
    gap <- 1e-12 * sign(0.5 - end)
    if (isTRUE(gap^2 / family$variance(end + gap) < 0.1)) at[y == end] <- family$linkfun(end)
  }
  # The inverse Gaussian's loss is a quadratic in 1 / mu.
  if (family$link == "inverse" && identical(builtin_family(family)$parameter, 3)) at[] <- 0
  list(at = at, side = replace(sign(at - family$linkfun(0.5)), is.na(at), 0))
}

# eta, where each entry at or past a finite edge is moved just inside it, so that the family's
# functions give their limits there.
inside_edges <- function(eta, y, edges) {
  margin <- pmax(8 * .Machine$double.eps * pmax(abs(edges$at), y == 1), 1e-100)
  limit <- edges$at - edges$side * margin
  past <- which(is.finite(limit) & edges$side * (eta - limit) > 0)
  replace(eta, past, limit[past])
}

# A family judges a whole vector at once, so single values are tried only if that fails.
outside_domain <- function(family, eta, mu) {
  passes <- function(test, x) is.null(test) || isTRUE(test(x))
  valid <- function(k) passes(family[["valideta"]], eta[k]) && passes(family[["validmu"]], mu[k])
  if (valid(TRUE)) FALSE else !vapply(seq_along(eta), valid, NA)
}
