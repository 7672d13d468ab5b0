//! A function for each kind of fit, which takes a response through the steps before the last.
//!
//! `linear` has least squares, the soft method and the methods for comparison. `likelihood` has
//! maximum likelihood, and the two forms of the soft method for a likelihood.
//! `random_intercept` finds a ratio of variances before any of those.

mod follow_up;
mod likelihood;
mod linear;
mod overdispersion;
mod random_intercept;

use crate::contract;
use crate::debias::Debiaser;
use crate::expand::Model;
use crate::linearize::Working;
use crate::noise::Noise;
use crate::score::{MixedModel, Scored};
use crate::standardize::{Design, Response};
use crate::tuning::STRONG_T;
use crate::Result;
pub use likelihood::{lasso_alone, of_likelihood};
pub use linear::{linear_design, Linear};
pub use random_intercept::variance_ratio;

/// The results of steps 1 to 5 for one response.
pub struct Steps<'a> {
    pub response: Response,
    pub model: Model,
    pub scored: Scored<'a>,
    pub noise: Noise,
    /// Present for a likelihood.
    pub working: Option<Working>,
    /// Present for the soft method, unless it is least squares or maximum likelihood.
    pub soft: Option<SoftParts>,
}

/// What a soft fit keeps for its tests of groups.
pub struct SoftParts {
    pub mixed_model: MixedModel,
    /// The columns of the model that `strong_columns` finds.
    pub strong: Vec<usize>,
}

impl Steps<'_> {
    pub fn debiaser(&self) -> Debiaser<'_> {
        Debiaser { model: &self.model, scored: &self.scored, noise: &self.noise }
    }
}

/// The columns of the model that survive backward elimination at `STRONG_T`, which keeps two
/// correlated ones from hiding each other. The errors of `y` have the standard deviation `sigma`.
fn strong_columns(design: &Design, model: &Model, y: &[f64], sigma: f64) -> Result<Vec<usize>> {
    contract::strong_columns(&model.basis, y, &design.covariates, (STRONG_T * sigma).powi(2))
}

#[cfg(test)]
mod tests;
