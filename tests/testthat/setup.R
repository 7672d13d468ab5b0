# Otherwise the first seeded fit would get one more message than the others.
process$has_announced_method <- TRUE
