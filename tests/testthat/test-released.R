test_that("seeded calls, and those that name a method, keep the numbers of release 0.1.0", {
  released <- readRDS(test_path("fixtures", "released-0.1.0.rds"))
  calls <- calls_of_first_release()
  expect_named(calls, names(released))
  for (name in names(calls)) {
    now <- released_answers(calls[[name]])
    then <- released[[name]]
    if (is.data.frame(then)) {
      expect_equal(now, then, label = name)
    } else {
      expect_answers(now, then, name)
    }
  }
})

test_that("small fits, and the other methods after GCV, keep the numbers of release 0.2.0", {
  skip_if_not_installed("survival")
  released <- readRDS(test_path("fixtures", "released-0.2.0.rds"))
  calls <- calls_of_second_release()
  expect_named(calls, names(released))
  for (name in names(calls)) {
    expect_answers(released_answers(calls[[name]]), released[[name]], name)
    searched <- searched_answers(quietly(calls[[name]]()))
    expect_equal(searched, released[[name]]$searched, tolerance = 1e-7, label = name)
  }
})

test_that("wide default fits, strata and two-way clusters keep the numbers of release 0.3.0", {
  skip_if_not_installed("survival")
  released <- readRDS(test_path("fixtures", "released-0.3.0.rds"))
  calls <- calls_of_third_release()
  expect_named(calls, names(released))
  # That release left column 2, which has an effect and t = -5.7, out of this fit's model.
  corrected <- quietly(calls$weighted())
  expect_setequal(corrected$selected, c(released$weighted$fields$selected, 2))
  for (name in setdiff(names(calls), "weighted")) {
    now <- third_answers(quietly(calls[[name]]()))
    expect_equal(now, released[[name]], tolerance = 1e-6, label = name)
  }
})
