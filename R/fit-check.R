# Every method opens with one of these checks, and goes on with what it returns: the object in the
# present format. They vouch for its structure; whether its real numbers are right is for certify().

path_statuses <- c("complete", "limit", "interrupted", "infeasible", "unbounded", "numerical")

abort_damaged <- function(arg, field) {
  abort_input(
    arg, c("`", arg, "` is damaged: its field `", field, "` is changed or lost."),
    "Fit it again, or load a copy that has not been edited.",
    class = "penaltypath_damaged_fit"
  )
}

# `...` holds a test of each of some fields, under its name. They are made in turn, so each may rely
# on those before it. One that cannot be made, or that warns, has failed.
check_whole <- function(arg, ...) {
  passed <- 0
  refuse <- function(condition = NULL) {
    if (is.null(condition) || !is_time_limit(condition)) abort_damaged(arg, ...names()[passed + 1])
  }
  withCallingHandlers(
    while (passed < ...length() && isTRUE(...elt(passed + 1))) passed <- passed + 1,
    error = refuse, warning = refuse
  )
  if (passed < ...length()) refuse()
}

# A caller says whether it `reads` the "design", the path's "points" or only its "record". A dense
# design is never scanned, and a sparse one's indices only if they are about to be used.
check_fit <- function(fit, arg = "fit", reads = "design") {
  check_given(fit, arg)
  if (!inherits(fit, "penaltypath")) {
    remedy <- "Give a path, such as qp_path() or lasso_path() returns."
    if (inherits(fit, "cv_path")) remedy <- "Give its path, which is in the field `fit`."
    abort_input(arg, c("`", arg, "` is ", describe_object(fit), "."), remedy)
  }
  upgraded <- upgrade_fit(fit, arg)
  fit <- unclass(upgraded)
  problem <- fit[["problem"]]
  control <- fit[["control"]]
  design <- reads == "design" || reads == "points" && !stores_points(problem)
  check_whole(
    arg,
    title = is_string(fit[["title"]]), call = absent_or(fit[["call"]], is.call),
    control = is.list(control) && all(lengths(control) == 1) && is_number(control$max_memory),
    asked = is_range(fit[["asked"]]), cause = is_string(fit[["cause"]]),
    status = is_string(fit[["status"]]) && fit$status %in% path_statuses,
    problem = is_whole_problem(problem, design),
    pieces = is.list(fit[["pieces"]]) && all(vapply(fit$pieces, is_whole_piece, NA, problem)) &&
      is_rising(ends <- as.double(from_pieces(fit, "range"))),
    range = identical(fit[["range"]], if (length(ends)) range(ends) else numeric()),
    grid = absent_or(fit[["grid"]], is_whole_grid, fit),
    family = absent_or(fit[["family"]], is_family),
    observed = absent_or(fit[["observed"]], is_whole_observed, problem),
    image = !inherits(upgraded, "tv_path") || is.array(fit$image) && length(fit$image) == problem$n
  )
  upgraded
}

check_cv <- function(cv, arg) {
  cv <- upgrade_fit(cv, arg)
  curve <- cv[["curve"]]
  check_whole(
    arg,
    rho_min = has_numbers(cv[["rho_min"]], 1), rho_1se = has_numbers(cv[["rho_1se"]], 1),
    curve = all(vapply(curve[c("rho", "mean", "se")], is.double, NA)) && nrow(curve) > 0,
    measure = is_string(cv[["measure"]]) && cv$measure %in% names(measure_titles),
    exact = is_flag(cv[["exact"]]), folds = is.atomic(cv[["folds"]]) && length(cv$folds) > 1
  )
  cv$fit <- check_fit(cv[["fit"]], arg, reads = "points")
  cv
}

check_nnmf <- function(fit, arg) {
  fit <- upgrade_fit(fit, arg)
  check_whole(
    arg,
    v = has_shape(fit[["v"]], nrow(fit$v), ncol(fit$v)),
    w = has_shape(fit[["w"]], ncol(fit$v), ncol(fit$w)),
    loss = is.double(fit[["loss"]]), total = has_numbers(fit[["total"]], 1),
    status = is_string(fit[["status"]]), cause = is_string(fit[["cause"]])
  )
  fit
}

# A term is the user's to edit, so only what every kind relies on is checked.
check_term <- function(term, arg) {
  if (!is_made_term(term)) {
    abort_input(arg, c("`", arg, "` holds a damaged term."), "Make the term again.")
  }
  term
}
