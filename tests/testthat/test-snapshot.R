test_that("every kind of fit gives the answers of the snapshot", {
  skip_if_not_installed("survival")
  snapshot <- fixture("snapshot")
  calls <- snapshot_calls()
  expect_named(calls, names(snapshot))
  for (name in names(calls)) {
    answers <- snapshot_answers(calls[[name]]())
    expect_equal(answers, snapshot[[name]], tolerance = 1e-6, label = name)
  }
})

test_that("every kind of fit prints as it did", {
  skip_if_not_installed("survival")
  calls <- snapshot_calls()
  kinds <- c(
    "plain", "weighted", "clustered", "logistic", "cox", "small", "small_panel", "small_logistic",
    "moce", "few", "double", "instrumented", "weak"
  )
  for (name in kinds) {
    fit <- calls[[name]]()
    expect_snapshot_output({
      print(fit)
      print(summary(fit), rows = 4)
    })
  }
})
