//! The mixed model in which every column has a small random effect, as geneticists use it.
//!
//! `background` has its algebra, which the sets and the marginal tests share. `reml` estimates the
//! variance that the columns explain, and `liability` does so for two classes.

mod background;
mod liability;
mod reml;

pub(crate) use background::{Background, Kernel, Predictors, Rotated};
pub use liability::{liability_explained, Liability, LiabilitySettings};
pub(crate) use reml::Reml;
pub use reml::{Profile, Share, VarianceExplained};
