//! The mixed model in which every column has a small random effect, as geneticists use it.
//!
//! `background` has its algebra, which the search for sets shares. `reml` estimates the variance
//! that the columns explain, and `marginal` tests each column alone.

mod background;
mod marginal;
mod reml;

pub(crate) use background::{Background, Kernel, Predictors, Rotated};
pub use marginal::{marginal_tests, MarginalSettings, MarginalTests};
pub(crate) use reml::Reml;
pub use reml::{Profile, Share, VarianceExplained};
