library(testthat)
library(penaltypath)

test_check("penaltypath")
