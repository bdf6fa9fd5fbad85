# The text that a plot draws. The plot must leave the user's settings as they were.
drawn_text <- function(code) {
  file <- withr::local_tempfile(fileext = ".pdf")
  withr::with_pdf(file, compress = FALSE, useKerning = FALSE, code = {
    settings <- par("mar", "las", "mfrow", "xpd", "cex")
    expect_silent(code)
    expect_identical(par("mar", "las", "mfrow", "xpd", "cex"), settings)
  })
  lines <- grep("\\) Tj$", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE)
  sub(".*? \\((.*)\\) Tj$", "\\1", lines, useBytes = TRUE)
}

expect_drawn <- function(text, expected) expect_identical(setdiff(expected, text), character())
