# A path is stored as pieces that cover adjoining ranges of rho, one piece for each run of an
# engine. A piece is a plain list. The core's wrap_record() gives every piece these fields:
#
#   range      c(low, high), or empty if the run covered nothing
#   downward   whether it was traced from high to low
#   status     and `cause`, a clause that says why the run ended
#   sides      each row's sign (-1, 0 or 1) before the first change
#   changes    `rho`, `row`, `from` and `to`, in order of increasing rho
#   nodes      stored points, if any: `rho`, and `x` and `multipliers` as sparse columns
#              (`start`, `index`, `value`)
#   counts     named tallies of work
#
# An engine may add fields of its own, and these, which the shared methods read:
#
#   conflict   the rows that cannot all hold
#   floor      the rho below which there is no minimiser
#   jumps      the values of rho at which x jumps
#   landmarks  values of rho, other than knots, at which certify() should look
#   updates    fields of the fit that this run has worked out; they move from the piece to the fit
#   note       sentences for print() about how the path was found

# Traces `problem` with run_settings(). `resume` is the piece that ended where this one starts.
trace_piece <- function(problem, settings, resume = NULL) UseMethod("trace_piece")

# The path at `rho`, values within the piece's range in any order: a list of `x` and, if asked for,
# `multipliers`. Both are base matrices without names, with a column for each rho. An engine may
# add other such matrices, for its own certificate or as limit_point() does.
piece_point <- function(problem, piece, rho, multipliers) UseMethod("piece_point")

# Each row's side just above each rho (just below it, at the top of the piece): an integer matrix.
piece_sides <- function(piece, rho) {
  changes <- piece$changes
  done <- findInterval(rho, changes$rho)
  if (piece$range[1] < piece$range[2]) {
    done <- pmin(done, findInterval(piece$range[2], changes$rho, left.open = TRUE))
  }
  result <- matrix(0L, length(piece$sides), length(rho))
  sides <- piece$sides
  applied <- 0
  for (k in order(done)) {
    fresh <- applied + seq_len(done[k] - applied)
    sides[changes$row[fresh]] <- changes$to[fresh]
    applied <- done[k]
    result[, k] <- sides
  }
  result
}

final_sides <- function(piece) replace(piece$sides, piece$changes$row, piece$changes$to)

# Columns `k` of a node's sparse part, as a base matrix with n rows.
node_columns <- function(part, k, n) {
  lengths <- part$start[k + 1] - part$start[k]
  at <- rep(part$start[k], lengths) + sequence(lengths)
  result <- matrix(0, n, length(k))
  result[rep((seq_along(k) - 1) * n, lengths) + part$index[at]] <- part$value[at]
  result
}

# The changes of side along a run of pieces, including any where two pieces meet.
join_changes <- function(pieces) {
  parts <- list(pieces[[1]]$changes)
  for (k in seq_along(pieces)[-1]) {
    from <- final_sides(pieces[[k - 1]])
    to <- pieces[[k]]$sides
    row <- which(from != to)
    seam <- list(rho = rep(pieces[[k]]$range[1], length(row)), row = row)
    parts <- c(parts, list(c(seam, list(from = from[row], to = to[row])), pieces[[k]]$changes))
  }
  if (length(parts) == 1) parts[[1]] else do.call(Map, c(list(c), parts))
}

# A field of every piece, end to end.
from_pieces <- function(fit, field) unlist(lapply(fit$pieces, `[[`, field), use.names = FALSE)
