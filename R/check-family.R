# Families and responses, as the input layer takes them.

family_names <- c(
  "gaussian", "binomial", "poisson", "Gamma", "inverse.gaussian", "quasi", "quasibinomial",
  "quasipoisson"
)

# Those that fam_<name>() makes.
own_families <- c("cox", "multinomial", "quantile", "huber", "hinge")

family_functions <- c("linkfun", "linkinv", "mu.eta", "variance", "dev.resids")

# A family object whose loss is convex, from an object, a function or a name.
as_family_input <- function(family) {
  given <- family
  if (is_string(family) && tolower(family) %in% tolower(family_names)) {
    family <- getExportedValue("stats", family_names[tolower(family_names) == tolower(family)])
  }
  if (is_string(family) && tolower(family) %in% own_families) {
    family <- get0(paste0("fam_", tolower(family)), topenv())
  }
  if (is.function(family)) family <- on_failure(family(), function(e) NULL)
  if (!is_family(family)) {
    abort_input(
      "family", c("`family` is ", describe_object(given), ", which does not give a family."),
      "Give a family, such as binomial(\"probit\"), or its function or name, such as \"poisson\"."
    )
  }
  if (is_glm_family(family) && family_kind(family) == "other" && !is_convex_family(family)) {
    abort_input(
      "family", c("`family` is ", describe_family(family), ", whose loss is not convex."),
      "Choose a link that gives a convex loss; the family's canonical link always does."
    )
  }
  family
}

is_family <- function(family) {
  is.list(family) && is_string(family[["family"]]) && is_string(family[["link"]]) &&
    (inherits(family, "penaltypath_family") ||
      is_glm_family(family) && all(vapply(family[family_functions], is.function, NA)))
}

# Which of the core's own losses the family has, or "other".
family_kind <- function(family) {
  switch(builtin_name(family),
    "gaussian identity" = "gaussian",
    "binomial logit" = ,
    "quasibinomial logit" = "binomial",
    "poisson log" = ,
    "quasipoisson log" = "poisson",
    "other"
  )
}

is_least_squares <- function(family) family_kind(family) == "gaussian"

is_binomial <- function(family) family$family %in% c("binomial", "quasibinomial")

# The curvature is tried at every pairing of a mean and a response from across the family's range.
# It may come from differences, so it must be below -1e-4 of the expected information to count as
# negative.
is_convex_family <- function(family) {
  means <- c(10^(-3:3), 0.3, 0.5, 0.7, 0.9, 0.99, 0.999)
  means <- means[family$variance(means) > 0]
  pairs <- expand.grid(y = means, eta = suppressWarnings(family$linkfun(means)))
  pairs <- pairs[is.finite(pairs$eta), ]
  expected <- family$mu.eta(pairs$eta)^2 / family$variance(family$linkinv(pairs$eta))
  curvature <- family_derivatives(family, pairs$y, pairs$eta)$curvature
  !any(curvature < -1e-4 * expected, na.rm = TRUE)
}

# A list of the response `y` on the scale of the mean; its `weights`, which for a vector may be NULL
# for ones; and the `classes` of a factor, text or logical response. Trials multiply the weights.
# With `na = TRUE` a missing response stays missing, and has weight zero.
as_response_input <- function(y, family, weights = NULL, na = FALSE) {
  check_given(y, "y")
  if (is.data.frame(y) && ncol(y) == 1) y <- y[[1]]
  if (inherits(y, "Surv") && !inherits(family, "cox_family")) {
    abort_input(
      "y", c("`y` holds survival times, but the family is ", family$family, "."),
      "Use `family = \"cox\"`."
    )
  }
  response <- family_response(family, y, na)
  y <- response$y
  if (!is.null(weights)) {
    weights <- check_not_negative(unname(as_vector_input(weights, "weights")), "weights")
    weights <- check_length(weights, "weights", NROW(y), "observation")
  }
  for (factor in list(response[["trials"]], counted_rows(y))) {
    if (!is.null(factor)) weights <- if (is.null(weights)) factor else weights * factor
  }
  if (!is.null(weights) && !any(weights > 0)) {
    abort_input(
      if (anyNA(y)) "y" else "weights", "Every value of `y` is missing or has zero `weights`.",
      "Give at least one observation with a positive weight."
    )
  }
  list(y = y, weights = weights, classes = response[["classes"]])
}

# Zero for each observation that is wholly missing and one for the rest, or for a whole vector NULL.
counted_rows <- function(y) {
  if (is.matrix(y)) as.double(rowSums(!is.na(y)) > 0) else if (anyNA(y)) as.double(!is.na(y))
}

plain_response <- function(y, na) {
  if (is.factor(y) || is.character(y)) {
    remedy <- "Give numbers, or for two classes use `family = binomial()`."
    abort_not_numbers(y, "y", remedy)
  }
  list(y = as_vector_input(y, "y", na = na))
}

# Text is ordered as factor() orders it. With one value there is no telling which class it is.
text_as_factor <- function(y) {
  y <- factor(drop(y))
  if (nlevels(y) < 2) {
    abort_input(
      "y", c("`y` is text with ", format_count(nlevels(y), "distinct value"), "."),
      "Give a factor with two levels, of which the second is a success."
    )
  }
  y
}

binomial_response <- function(y, na) {
  if (is.character(y) && NCOL(y) == 1) y <- text_as_factor(y)
  if (is.factor(y)) {
    if (nlevels(y) > 2) y <- droplevels(y)
    if (nlevels(y) > 2) {
      abort_input(
        "y", c("`y` has ", nlevels(y), " levels: ", format_list(levels(y)), "."),
        c(
          "Give a factor with two levels, of which the second is a success, or use ",
          "`family = \"multinomial\"`."
        )
      )
    }
    coded <- stats::setNames(as.integer(y) - 1, names(y))
    return(c(plain_response(coded, na), list(classes = levels(y)[1:2])))
  }
  if (length(dim(y)) != 2 || ncol(y) != 2) {
    return(c(plain_response(y, na), list(classes = if (is.logical(y)) c(FALSE, TRUE))))
  }
  counts <- check_not_negative(as_matrix_input(y, "y", sparse = FALSE, na = na), "y")
  trials <- rowSums(counts)
  list(
    y = counts[, 1] / ifelse(trials > 0, trials, 1),
    trials = unname(replace(trials, is.na(trials), 0))
  )
}

check_response_range <- function(y, family, arg = "y") {
  if (!is_glm_family(family)) {
    abort_input(
      "family", c("`family` is ", describe_family(family), ", which `", arg, "` cannot have."),
      "Give a family of stats, such as gaussian() or poisson()."
    )
  }
  if (is_least_squares(family)) {
    return(y)
  }
  deviance <- suppressWarnings(family$dev.resids(y, rep(0.5, length(y)), rep(1, length(y))))
  unsuited <- !is.finite(deviance) | family$variance(y) < 0 | (family$family == "Gamma" & y == 0)
  bad <- match(TRUE, unsuited & !is.na(y))
  if (is.na(bad)) {
    return(y)
  }
  remedy <- switch(sub("^quasi", "", family$family),
    binomial = c(
      "Give values from 0 to 1",
      if (arg == "y") ", a factor, or two columns of successes and failures", "."
    ),
    poisson = "Give counts of zero or more.",
    Gamma = ,
    inverse.gaussian = "Give positive values.",
    "Give values in the family's range, or choose another `family`."
  )
  abort_input(
    arg,
    c(
      "`", arg, "` holds ", format_number(y[[bad]]), " at ", describe_position(y, bad),
      ", which does not suit the ", family$family, " family."
    ),
    remedy
  )
}
