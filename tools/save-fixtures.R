# Saves a small fit of each kind, with what reading it gives, so that the tests can show that later
# versions still read it. Run it from the top folder, with the package installed, once for each new
# `format_version`; the files of earlier formats stay.
#
#   Rscript tools/save-fixtures.R [--overwrite]

helpers <- new.env(parent = asNamespace("penaltypath"))
for (name in c("helper-exports.R", "helper-saved-fits.R")) {
  sys.source(file.path("tests", "testthat", name), helpers, keep.source = FALSE)
}

saved <- lapply(helpers$fits_to_save(), function(fit) {
  list(fit = fit, readings = helpers$saved_readings(fit))
})

folder <- file.path("tests", "testthat", "fixtures")
file <- file.path(folder, paste0("fits-", saved[[1]]$fit$format, ".rds"))
if (file.exists(file) && !"--overwrite" %in% commandArgs(TRUE)) {
  stop(file, " exists. Give --overwrite only if that format has never been released.")
}
dir.create(folder, showWarnings = FALSE)
saveRDS(saved, file, compress = "xz")
message("Saved ", length(saved), " fits in ", file, " (", round(file.size(file) / 1e3), " kB).")
