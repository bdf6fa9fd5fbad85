# A regularised regression in its users' terms. They read a path from the largest rho down, and ask
# how large the model is, how much it explains, and what enters next.

is_regularised <- function(fit) inherits(fit, "reg_path") && fit$problem$role == "penalty"

# What a row does, as rho falls, when it leaves zero and when it comes to zero.
term_verbs <- function(term) UseMethod("term_verbs")

#' @export
term_verbs.default <- function(term) c("is released", "binds")

#' @export
term_verbs.lasso_term <- function(term) c("enters", "leaves")

#' @export
term_verbs.group_term <- function(term) c("enters", "leaves")

#' @export
term_verbs.graph_term <- function(term) c("splits", "fuses")

#' @export
term_verbs.trend_term <- function(term) {
  if (term$order == 0) c("splits", "fuses") else c("bends", "straightens")
}

#' @export
term_verbs.each_term <- function(term) term_verbs(term$single)

#' @export
term_verbs.observation_term <- function(term) c("leaves a kink", "meets a kink")

# Whether a term's rows at zero are coefficients at zero, so that it selects variables.
is_selecting <- function(term) {
  !term$hard && term_verbs(term)[1] == "enters" && any(term$weights > 0)
}

selects_variables <- function(fit) {
  is_regularised(fit) && any(vapply(fit$problem$terms, is_selecting, NA))
}

# A list of the model's size at each rho, and its `title`. A signal, or a fit that only fuses or
# shrinks, has every coefficient nonzero, so its size is its degrees of freedom.
model_size <- function(fit, rho) {
  if (selects_variables(fit)) {
    list(title = "Nonzero", values = nonzero_count(fit, rho))
  } else {
    list(title = "df", values = path_df(fit, rho))
  }
}

# Every term whose rows have events.
event_terms <- function(problem) c(problem$terms, problem[["watched"]], loss_terms(problem$loss))

# The term of each of `rows`, by its position among those.
term_index <- function(problem, rows) {
  problem$terms <- event_terms(problem)
  findInterval(rows - 1, cumsum(term_sizes(problem))) + 1L
}

# What each of the `changes` is, read as rho falls.
falling_verbs <- function(problem, changes) {
  verbs <- vapply(event_terms(problem), term_verbs, character(2))
  verb <- verbs[cbind(1 + (changes$from == 0), term_index(problem, changes$row))]
  replace(verb, changes$from != 0 & changes$to != 0, "changes sign")
}

# The changes of side, with one for each block of rows.
block_changes <- function(fit) {
  changes <- path_changes(fit)
  lapply(changes, `[`, !leads_block(fit$problem)[changes$row] %in% FALSE)
}

# The same, without an observation's where a term's row changes too. Those of a grid fit are dated
# at the value of `rho` next above them, and the row that has gone furthest by the one below leads.
dated_changes <- function(fit, rho) {
  if (!is_grid(fit)) {
    changes <- block_changes(fit)
    own <- changes$row <= row_count(fit$problem)
    k <- which(own | !changes$rho %in% changes$rho[own])
    return(lapply(changes, `[`, k[order(changes$rho[k], changes$row[k])]))
  }
  rho <- sort(unique(rho))
  changes <- block_changes(with_changes_around(fit, rho))
  below <- findInterval(changes$rho, rho)
  x <- without_intercept(fit$problem, finite_x(path_point(fit, rho)))
  residuals <- do.call(rbind, lapply(fit$problem$terms, function(t) term_residual(t, x)$value))
  changes$rho <- rho[below + 1]
  lapply(changes, `[`, order(below, -abs(residuals[cbind(changes$row, below)])))
}

# A list of the `row` of each variable or group that enters, and the `rho` at which it first does,
# in order of entry.
first_entries <- function(fit) {
  changes <- dated_changes(fit, fit[["grid"]])
  selecting <- vapply(fit$problem$terms, is_selecting, NA)
  k <- which(changes$to == 0 & selecting[term_index(fit$problem, changes$row)])
  k <- k[order(-changes$rho[k])]
  k <- k[!duplicated(changes$row[k])]
  list(row = changes$row[k], rho = changes$rho[k])
}

# At each column of x, the norm of each block of the `wanted` terms, without its weight. NULL if
# they have no blocks.
group_norms <- function(problem, x, standardize, wanted = function(term) !term$hard) {
  do.call(rbind, Map(problem$terms, term_spans(problem), f = function(term, rows) {
    blocks <- term_blocks(term)
    if (length(blocks) == 0 || !wanted(term)) {
      return(NULL)
    }
    if (!standardize) term$scale <- NULL
    norms <- block_norms(term_residual(term, without_intercept(problem, x))$value, blocks)
    `rownames<-`(norms, describe_blocks(problem, rows[match(sort(unique(blocks)), blocks)])$label)
  }))
}

# The share of the null deviance that is explained, as text; NA if there is none to explain.
format_explained <- function(deviance, null) {
  if (!isTRUE(null > 0 && null < Inf)) {
    return(rep(NA_character_, length(deviance)))
  }
  # Adding zero turns a rounded -0 into 0.
  paste0(formatC(round(100 * (1 - deviance / null), 1) + 0, format = "f", digits = 1), "%")
}

# The coefficients that grow without limit as rho falls to zero, the fastest first. When rho is
# quartered, one that diverges like log(1 / rho) takes the same step as it did the time before, and
# one that converges takes a quarter of it. A half divides the two.
diverging_at_zero <- function(fit) {
  x <- penalised_coefficients(fit, pmin(fit$range[1] * c(1, 4, 16), fit$range[2]))
  step <- abs(x[, 1]) - abs(x[, 2])
  grows <- step > abs(x[, 2] - x[, 3]) / 2 & step > sqrt(.Machine$double.eps) * abs(x[, 1])
  names <- slope_rows(fit$problem, cbind(parameter_names(fit$problem)))
  names[intersect(order(-step), which(grows))]
}

# Sentences for print() on what enters first, and on the largest model.
describe_model <- function(fit) {
  if (!selects_variables(fit) || length(fit$range) == 0) {
    return(NULL)
  }
  rows <- first_entries(fit)$row
  first <- describe_blocks(fit$problem, utils::head(rows, 6))$label
  if (length(rows) > 6) first <- c(first, paste(format_whole(length(rows) - 6), "more"))
  rho <- fit$range[1]
  explained <- format_explained(path_deviance(fit, rho), null_deviance(fit))
  top <- fit$range[2]
  already <- if (length(first) && top < Inf) nonzero_count(fit, top) else 0
  c(
    if (already > 0) {
      paste0(
        "At rho = ", format_number(top), ": ", format_count(already, "nonzero coefficient"), "."
      )
    },
    if (length(first)) {
      paste0(
        if (already > 0) "Then, in" else "In", " order of entry as rho falls: ",
        format_list(first, Inf), "."
      )
    },
    paste0(
      "At rho = ", format_number(rho), ": ",
      format_count(nonzero_count(fit, rho), "nonzero coefficient"),
      if (!is.na(explained)) paste0(", and ", explained, " of the deviance explained"), "."
    )
  )
}

known_knots <- function(fit) if (is_grid(fit)) numeric() else knots(fit)

# The knots less those at which only an observation meets or leaves a kink of the loss.
model_knots <- function(fit) {
  if (!is_regularised(fit)) {
    return(knots(fit))
  }
  changes <- path_changes(fit)
  unique(changes$rho[changes$rho > 0 & changes$row <= row_count(fit$problem)])
}

# Each rho as text with six digits, or as many more as it takes to read back as the same model.
format_rho <- function(fit, rho) {
  knots <- path_breaks(fit)
  segment <- function(rho) findInterval(rho, knots) + findInterval(rho, knots, left.open = TRUE)
  digits <- rep(17, length(rho))
  for (fewer in 14:6) {
    digits[segment(as_printed_knots(fit, signif(rho, fewer))) == segment(rho)] <- fewer
  }
  as.character(Map(format, rho, digits = digits))
}
