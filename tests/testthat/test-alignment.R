data <- simulated(30, 4)
ids <- paste0("s", 1:30)
x <- `rownames<-`(data$x, ids)
y <- setNames(data$y, ids)
frame <- data.frame(y, age = sin(1:30))
shifted <- function(values) setNames(values, c(ids[-1], "s31"))

test_that("names that show a misalignment are refused on every route", {
  ones <- shifted(rep(1, 30))
  groups <- shifted(rep(1:10, 3))
  genes <- x[30:1, ]
  life <- survival::Surv(exp(y), rep(1, 30))
  rownames(life) <- rev(ids)
  fit <- moce(x, y, offset = numeric(30))
  calls <- alist(
    moce(x, shifted(y)), moce(as.data.frame(x), rev(y)), moce(x, life),
    moce(x, y, weights = ones), moce(unname(x), y, offset = ones), moce(x, y, cluster = groups),
    moce(unname(x), y, absorb = groups), moce(x, y, absorb = data.frame(groups)),
    moce(x, y, covariates = data.frame(age = shifted(frame$age))),
    moce(y ~ age + genes, frame), moce(y ~ genes), moce(y ~ age, frame, weights = ones),
    moce(y ~ age, frame, offset = ones), moce(y ~ ., replace(frame, "genes", list(genes))),
    moce_scan(x, cbind(shifted(y))), moce_scan(x, cbind(y), weights = ones),
    predict(fit, x, offset = ones), augment(fit, frame[30:1, ])
  )
  for (call in calls) expect_refused(eval(call), "row names.*\"s[0-9]+\" is row.*unname")
})

test_that("names that agree, are unrelated or label groups pass in silence", {
  expect_silent(moce(y ~ age + x, frame, weights = setNames(1:30, ids), subset = age > -0.9))
  expect_silent(moce(x, setNames(y, paste0("X", ids))))
  genes <- x[30:1, ]
  expect_silent(moce(y ~ age + genes[ids, ], frame))
  by_group <- c(`1` = 1, `2` = 3)[rep(1:2, 15)]
  expect_silent(moce(`rownames<-`(x, 1:30), unname(y), weights = by_group))
})
