# A graph as a list: `edges`, an integer matrix of two columns; their `weights`; and `n`, the
# number of vertices, or NULL where the input does not fix it.
as_graph_input <- function(graph) {
  if (inherits(graph, "igraph")) {
    return(read_igraph(graph))
  }
  graph <- as_matrix_input(graph, "graph", vector_as = "row", empty = TRUE, finite = FALSE)
  square <- nrow(graph) == ncol(graph)
  if (square && (ncol(graph) != 2 || isS4(graph) || any(graph == 0))) {
    return(read_adjacency(graph))
  }
  if (ncol(graph) != 2) {
    abort_input(
      "graph", c("`graph` is ", nrow(graph), " by ", ncol(graph), "."),
      "Give a matrix of edges with two columns, a square adjacency matrix or an igraph."
    )
  }
  edges <- unname(as.matrix(graph))
  check_vertices(edges, .Machine$integer.max)
  list(edges = `storage.mode<-`(edges, "integer"), weights = 1, n = NULL)
}

read_igraph <- function(graph) {
  if (!requireNamespace("igraph", quietly = TRUE)) {
    abort_input("graph", "`graph` is an igraph.", "Install igraph, or give a matrix of edges.")
  }
  edges <- igraph::as_edgelist(graph, names = FALSE)
  weights <- igraph::edge_attr(graph, "weight")
  if (is.null(weights)) weights <- 1
  list(
    edges = `storage.mode<-`(edges, "integer"),
    weights = as_price_input(weights, "graph"),
    n = igraph::vcount(graph)
  )
}

# Edges are listed down the columns of the upper triangle. The diagonal has no effect on a penalty.
read_adjacency <- function(graph) {
  graph <- as_general_sparse(check_not_negative(graph, "graph"))
  # Symmetry is judged with a number above all the others in place of infinity.
  held <- 2 * max(graph@x[is.finite(graph@x)], .Machine$double.xmin)
  graph@x <- pmin(graph@x, held)
  graph <- as_symmetric_input(graph, "graph")
  upper <- Matrix::drop0(as_general_sparse(Matrix::triu(as_general_sparse(graph), 1)))
  edges <- cbind(upper@i + 1L, rep(seq_len(ncol(upper)), diff(upper@p)))
  list(edges = edges, weights = replace(upper@x, upper@x == held, Inf), n = ncol(upper))
}

check_vertices <- function(edges, n) {
  bad <- match(TRUE, edges < 1 | edges > n | edges != round(edges))
  if (!is.na(bad)) {
    abort_input(
      "graph", c("`graph` holds ", edges[bad], " at ", describe_position(edges, bad), "."),
      "Number each vertex by the position of its parameter, starting at 1."
    )
  }
}
