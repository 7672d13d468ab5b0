library(testthat)
library(moce)

test_check("moce")
