data <- simulated(80, 150, signals = 0, alpha = 0.95)
data$y <- data$y + drop(data$x[, c(20, 75, 130)] %*% c(0.2, 1, 0.15))
fit <- moce(data$x, data$y)
linkage <- function(x) hclust(as.dist(1 - abs(cor(x))), "average")

# Meinshausen's rule by recursion. `halves` gives a cluster's children.
expected_findings <- function(fit, columns, halves, alpha = 0.05, floor = 0) {
  p_value <- max(floor, group_test(fit, columns)$p.value * length(coef(fit)) / length(columns))
  if (p_value > alpha) return(NULL)
  children <- if (length(columns) > 1) halves(columns)
  below <- lapply(children, expected_findings, fit = fit, halves, alpha, p_value)
  do.call(rbind, below) %||% data.frame(size = length(columns), p_value, first = min(columns))
}

expect_findings <- function(found, expected) {
  expected <- expected[order(expected$first), ]
  expect_identical(found$size, expected$size)
  expect_equal(log(found$adj.p.value), log(expected$p_value), tolerance = 1e-6)
  expect_identical(vapply(found$columns, `[`, "", 1), paste0("x", expected$first))
}

test_that("the findings are those of a recursion down hclust's tree, or down halves", {
  by_linkage <- function(columns) unname(split(columns, cutree(linkage(data$x[, columns]), 2)))
  by_position <- function(columns) unname(split(columns, columns > mean(columns)))
  others <- list(
    update(fit, method = "ridge", seed = 1), update(fit, robust = TRUE, keep = 1, weights = 1:80)
  )
  for (one in c(list(fit), others)) {
    expect_findings(hierarchy_test(one, "position"), expected_findings(one, 1:150, by_position))
    expected <- expected_findings(one, 1:150, by_linkage, 0.2)
    expect_findings(hierarchy_test(one, linkage(data$x), 0.2), expected)
  }
  expect_gte(nrow(hierarchy_test(fit)), 2)
  expect_equal(hierarchy_test(fit), hierarchy_test(fit, linkage(data$x[, 150:1])))
})

test_that("the default tree is average linkage, on ties and past one block too", {
  clusters <- function(tree, node = tree$root) {
    if (node$from == node$to) return(NULL)
    own <- toString(sort(tree$columns[node$from:node$to]))
    c(own, unlist(lapply(tree$children(node), clusters, tree = tree)))
  }
  for (alpha in c(0, -0.8)) {
    x <- unscaled(30, 300, alpha = alpha)$x
    other <- moce(x, data$y[1:30])
    trees <- lapply(list(NULL, linkage(x)), column_tree, fit = other, columns = 1:300)
    expect_setequal(clusters(trees[[1]]), clusters(trees[[2]]))
  }
  tied <- moce(model.matrix(~ factor(1:80 %% 20))[, -1], data$y)
  expect_length(clusters(column_tree(tied, NULL, 1:19)), 18)

  wide <- simulated(60, 10100, signals = 0, alpha = 0.9)
  found <- hierarchy_test(moce(wide$x, wide$y + wide$x[, 7000]))
  expect_identical(nrow(found), 1L)
  expect_true("x7000" %in% found$columns[[1]] && found$size < 10)
})

test_that("labels split the root, and then the least alike neighbours do", {
  labels <- rep(c("b", "a", "b", "c"), c(30, 50, 20, 50))
  by_labels <- function(columns) {
    if (length(columns) == 150) return(unname(split(columns, labels)))
    likeness <- abs(diag(cor(data$x[, columns])[-1, , drop = FALSE]))
    is_inner <- pmin(seq_along(likeness), rev(seq_along(likeness))) >= length(columns) / 10
    unname(split(columns, seq_along(columns) > which.min(ifelse(is_inner, likeness, 2))))
  }
  found <- hierarchy_test(fit, labels)
  expect_findings(found, expected_findings(fit, 1:150, by_labels))
  expect_identical(hierarchy_test(fit, rev(setNames(factor(labels), names(coef(fit))))), found)
  expect_true(list("x75") %in% hierarchy_test(fit, rep(1, 150))$columns)
  expect_identical(hierarchy_test(fit, 1:150)$columns, list("x75"))
  adjusted <- update(fit, covariates = 1:2)
  expect_identical(hierarchy_test(adjusted, labels[-(1:2)]), hierarchy_test(adjusted, labels))
  expect_refused(hierarchy_test(fit, labels[-1]), "a label for each of the 150 columns")
  expect_refused(hierarchy_test(fit, replace(labels, 7, NA)), "no label for \"x7\"")
})

test_that("chromosomes as labels find both loci of a backcross", {
  skip_if_not_installed("qtl")
  hyper <- get(utils::data("hyper", package = "qtl", envir = environment()))
  filled <- qtl::pull.geno(qtl::fill.geno(hyper, "maxmarginal", min.prob = 0))
  chromosome <- setNames(rep(names(hyper$geno), qtl::nmar(hyper)), colnames(filled))
  # Some markers were typed only in the extreme mice, so by default the fit takes a sandwich.
  found <- hierarchy_test(quietly(moce(filled, hyper$pheno$bp, robust = FALSE)), chromosome)
  expect_setequal(chromosome[unlist(found$columns)], c("1", "4"))
  expect_true("D4Mit164" %in% unlist(found$columns))
})

test_that("a long branch is tested by updates and bounds, with the numbers of separate tests", {
  x <- simulated(60, 120, signals = 0, alpha = 0.5)$x
  # Each step peels off the last column.
  comb <- structure(list(merge = cbind(c(-1, 1:118), -(2:120))), class = "hclust")
  peel <- function(columns) list(columns[-length(columns)], columns[length(columns)])
  noise <- simulated(60, 1, signals = 0, seed = 3)$x[, 1]
  for (size in c(0.8, 3, 30)) {
    y <- size * (x[, 2] + x[, 100] / 2) + noise
    fits <- list(moce(x, y), moce(x, y, cluster = rep(1:30, 2), weights = 1 + 1:60 %% 2))
    for (one in fits[seq_len(1 + (size > 1))]) {
      expect_findings(hierarchy_test(one, comb), expected_findings(one, 1:120, peel))
    }
  }
})

test_that("constant columns are left out, and repeated ones go with their stand-ins", {
  x <- cbind(flat = 1, data$x, twin = -data$x[, 75])
  padded <- quietly(moce(x, data$y))
  tree <- hclust(dist(t(x)))
  for (found in lapply(list(NULL, "position", tree), hierarchy_test, fit = padded)) {
    expect_true(list(c("x75", "twin")) %in% found$columns)
    expect_false("flat" %in% unlist(found$columns))
  }
  expect_equal(hierarchy_test(padded)$adj.p.value, hierarchy_test(fit)$adj.p.value)
})

test_that("findings print as ranges, and tidy and plot, also when picked or empty", {
  described <- describe_runs(c(1:3, 5, 7:8, 10:13), list(names = letters), 3)
  expect_identical(described, "a to c, e, g to h and 4 more")
  found <- hierarchy_test(fit, "position")
  ranges <- vapply(found$columns, function(names) {
    paste(unique(names[c(1, length(names))]), collapse = " to ")
  }, "")
  expect_gt(max(found$size), 1)
  expect_identical(tidy(found)$term, ranges)
  expect_identical(tidy(found[2:1, ])$term, ranges[2:1])
  expect_identical(class(tidy(found)), "data.frame")
  expect_output(print(found), paste(c("among 150 columns", ranges), collapse = ".*"))
  expect_output(print(found[c("size", "adj.p.value")]), "size +adj.p.value")
  expect_true(all(c(ranges, "Title") %in% drawn_text(found, main = "Title")))

  nothing <- hierarchy_test(moce(data$x, simulated(80, 1, signals = 0, seed = 5)$y))
  expect_output(print(nothing), "0 findings")
  expect_identical(nrow(tidy(nothing)), 0L)
  expect_true("No findings" %in% drawn_text(nothing))
})

test_that("a bad tree or level is named", {
  expect_refused(hierarchy_test(fit, "average"), "`tree` must be")
  expect_refused(hierarchy_test(fit, hclust(dist(data$x))), "80 leaves.*not the rows")
  expect_refused(hierarchy_test(fit, alpha = 5), "`alpha`")
  tree <- linkage(data$x)
  tree$labels[2] <- "other"
  expect_refused(hierarchy_test(fit, tree), "`tree` has the unknown name \"other\"")
  tree$merge[1] <- 1
  expect_refused(hierarchy_test(fit, tree), "damaged")
  old <- readRDS(test_path("fixtures", "fit-1.rds"))$fit
  expect_refused(hierarchy_test(old), "0.1.0.*\"position\"")
})

test_that("a fit with nothing to search is told so", {
  set.seed(1)
  x <- matrix(rnorm(60), 20) %*% matrix(rnorm(120), 3)
  fit <- quietly(moce(x, rnorm(20), "ridge", covariates = 1:3, seed = 1))
  for (tree in list(NULL, "position", rep(1:2, 20))) {
    expect_error(hierarchy_test(fit, tree), "covariate or has no estimate", class = "moce_error")
  }
})

test_that("two narrow bands of wavelengths are found on gasoline", {
  skip_if_not_installed("pls")
  found <- hierarchy_test(moce(octane ~ NIR, pls::gasoline))
  expect_identical(nrow(found), 2L)
  expect_true(all(mapply(`%in%`, c("NIR1224 nm", "NIR1362 nm"), found$columns)))
  expect_lt(sum(found$size), 30)
})
