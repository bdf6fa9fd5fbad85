# How every vignette shows its code and figures.
knitr::opts_chunk$set(
  collapse = TRUE, comment = "#>", fig.width = 7, fig.height = 4.3, dpi = 96, out.width = "100%",
  out.extra = 'style="border: none"', margins = TRUE
)
knitr::knit_hooks$set(margins = function(before) {
  if (before) graphics::par(mar = c(4.1, 4.1, 2.1, 1.1))
  NULL
})

installed <- function(...) all(vapply(c(...), requireNamespace, NA, quietly = TRUE))
