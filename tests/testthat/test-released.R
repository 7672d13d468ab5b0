test_that("seeded calls, and those that name a method, keep the numbers of release 0.1.0", {
  released <- readRDS(test_path("fixtures", "released-0.1.0.rds"))
  calls <- released_calls()
  expect_named(calls, names(released))
  for (name in names(calls)) {
    now <- released_answers(calls[[name]])
    then <- released[[name]]
    if (is.data.frame(then)) {
      expect_equal(now, then, label = name)
    } else {
      expect_equal(now$exact, then$exact, tolerance = 1e-7, label = name)
      expect_equal(now$drawn, then$drawn, tolerance = 1e-3, label = name)
    }
  }
})
