//! The mixed model in which every column has a small random effect, as geneticists use it.

mod background;

pub(crate) use background::{Background, Kernel, Predictors, Rotated};
