# The time that nnmf() takes to reach the loss of 100 iterations of RcppML, at rank 50.
source(system.file("bench", "harness.R", package = "penaltypath"))

size <- as.numeric(bench_option("size", 2000))
rank <- 50
uniform <- function(rows, cols) matrix(runif(rows * cols), rows)
positive <- function(rows, cols) matrix(pmax(rnorm(rows * cols), 0), rows)

cases <- list(
  dense_factors = function() uniform(size, rank) %*% uniform(rank, size) + uniform(size, size),
  sparse_factors = function() positive(size, rank) %*% positive(rank, size) + uniform(size, size),
  noise = function() uniform(size, size)
)

race <- function(case) {
  # The data need a seed of their own, or a random start would be the planted factor.
  set.seed(1)
  x <- cases[[case]]()
  peer <- time_call(function() {
    RcppML::nmf(x, rank, tol = 0, maxit = 100, verbose = FALSE, seed = 2)
  })
  goal <- sum((x - peer$value$w %*% (peer$value$d * peer$value$h))^2)
  run <- function(iterations) nnmf(x, rank, seed = 2, max_iterations = iterations, tol = 0)
  iterations <- match(TRUE, run(100)$loss <= goal)
  if (is.na(iterations)) iterations <- match(TRUE, run(1000)$loss <= goal, nomatch = 1000)
  ours <- time_call(function() run(iterations))
  data.frame(
    case = case, iterations = iterations, seconds = ours$seconds, peer_seconds = peer$seconds,
    ratio = peer$seconds / ours$seconds, target = 1,
    loss_over_peer = sum((x - fitted(ours$value))^2) / goal
  )
}

report(
  do.call(rbind, lapply(bench_option("cases", names(cases)), race)), "nnmf",
  paste("Reaching the loss of 100 RcppML iterations:", size, "by", size, "at rank", rank)
)
