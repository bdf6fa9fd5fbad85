# The measures by which a fold is scored. family_score() works each one out.

measure_titles <- c(
  deviance = "Mean deviance", mse = "Mean squared error",
  misclassification = "Misclassification rate", auc = "Area under the ROC curve",
  mae = "Mean absolute error", loss = "Mean loss", concordance = "Concordance"
)

# -1 for a measure that is maximised.
measure_sign <- function(measure) if (measure %in% c("auc", "concordance")) -1 else 1

# The score of a run from fold_runs(), at values of the whole fit's rho.
measure_scores <- function(run, rho, family, measure) {
  unlist(in_chunks(length(rho), fold_size(run), function(k) {
    family_score(family, measure, run$test, fold_link(run, rho[k]))
  }))
}
