//! The mixed model in which every column has a small random effect, as geneticists use it.
//!
//! `background` has its algebra, which the sets and the marginal tests share. `reml` estimates the
//! variance that the columns explain.

mod background;
mod reml;

pub(crate) use background::{Background, Kernel, Predictors, Rotated};
pub(crate) use reml::Reml;
pub use reml::{Profile, Share, VarianceExplained};
