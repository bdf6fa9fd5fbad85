# A parameter's length is a distance over which a function changes appreciably and is still smooth.
# It has that parameter's unit, and depends on no other's. A guess is moved by factors of 16, over
# up to 36 orders of magnitude, and is kept if that finds nothing better.

own_lengths <- function(f, x) {
  guess <- ifelse(x == 0, 1, abs(x))
  centre <- f(x)
  if (!is.finite(centre)) {
    return(guess)
  }
  vapply(seq_along(x), function(j) {
    line <- line_through(f, x, j, centre)
    if (!is_too_short(line, guess[j])) {
      return(shorten_length(line, guess[j] / 16^(0:30), guess[j]))
    }
    h <- Find(function(h) !is_too_short(line, h), guess[j] * 16^(1:30))
    if (is.null(h)) guess[j] else if (is_too_long(line, h)) h / 16 else h
  }, 0)
}

# The `lengths` from a distant start may be too long at x. They are not cut below one, since near a
# zero of f it would be the rounding error of constants that cancel in f that ended the search.
shortened_lengths <- function(f, x, lengths) {
  long <- which(lengths > 16 * pmax(abs(x), 1))
  centre <- if (length(long)) f(x)
  for (j in long[is.finite(centre)]) {
    trials <- lengths[j] / 16^(0:30)
    least <- max(abs(x[j]), 1)
    lengths[j] <- shorten_length(line_through(f, x, j, centre), trials[trials >= least], least)
  }
  lengths
}

# `changes(h)` is f(x + h e_j) - f(x) and f(x - h e_j) - f(x), and `level` is |f(x)|.
line_through <- function(f, x, j, centre) {
  changes <- function(h) c(f(replace(x, j, x[j] + h)), f(replace(x, j, x[j] - h))) - centre
  list(changes = changes, level = abs(centre))
}

# Differences over a change of less than 1e-3 of f would not be good to ten digits.
is_too_short <- function(line, h) isTRUE(max(abs(line$changes(h))) < 1e-3 * line$level)

# Whether the second difference is far above the value and the first difference, or is well above
# rounding error and grows like |h|, as it does across a kink.
is_too_long <- function(line, h) {
  changes <- line$changes(h)
  bend <- sum(changes)
  rest <- line$level + abs(diff(changes))
  !is.finite(bend) || bend > 16 * rest || (bend > 1e-9 * rest && !bends_evenly(line, h, bend))
}

is_within_twofold <- function(ratio) isTRUE(ratio > 1 / 2 && ratio < 2)

# Whether the second difference, `bend` at h, scales as h^2 down to h / 4.
bends_evenly <- function(line, h, bend = sum(line$changes(h))) {
  is_within_twofold(16 * sum(line$changes(h / 4)) / bend)
}

# The first of the falling `trials` that is not too long, or `otherwise`. Where f and its slope are
# both zero the search ends in rounding error, whose differences do not scale with h.
shorten_length <- function(line, trials, otherwise) {
  h <- Find(function(h) !is_too_long(line, h), trials)
  if (is.null(h)) {
    return(otherwise)
  }
  slope <- function(h) diff(line$changes(h)) / h
  sound <- h == trials[1] || bends_evenly(line, h / 64) ||
    is_within_twofold(slope(h / 64) / slope(h / 256))
  if (sound) h else trials[1]
}
