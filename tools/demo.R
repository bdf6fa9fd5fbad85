# Installs what is missing, installs the package, and runs the README's example.
# Usage: Rscript tools/demo.R [PLOT.png]

source("tools/setup.R")

install_package()
file <- c(commandArgs(TRUE), "path.png")[1]
grDevices::png(file, width = 1100, height = 680, res = 140)
graphics::par(mar = c(4.1, 4.1, 1.6, 1))
source(textConnection(readme_example()), echo = TRUE, keep.source = TRUE, max.deparse.length = Inf)
invisible(grDevices::dev.off())
cat("\nThe plot is in ", file, ".\n", sep = "")
