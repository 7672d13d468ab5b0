//! A function for each kind of fit, which takes a response through the steps before the last.
//!
//! `linear` has least squares, the soft method and the methods for comparison. `likelihood` has
//! maximum likelihood, and the two forms of the soft method for a likelihood.

mod follow_up;
mod likelihood;
mod linear;
mod overdispersion;

use crate::debias::Debiaser;
use crate::expand::Model;
use crate::linearize::Working;
use crate::noise::Noise;
use crate::proxies::proxies;
use crate::score::{MixedModel, Scored, Uses};
use crate::standardize::{Design, Response};
use crate::Result;
pub use likelihood::of_likelihood;
pub use linear::{linear_design, Linear};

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

/// What a soft fit keeps for its tests of groups and its effect sets.
pub struct SoftParts {
    pub mixed_model: MixedModel,
    /// Each lead of an effect set, and then its proxies. A scan reports no sets, and has none.
    pub proxies: Vec<Vec<usize>>,
}

impl Steps<'_> {
    pub fn debiaser(&self) -> Debiaser<'_> {
        Debiaser { model: &self.model, scored: &self.scored, noise: &self.noise }
    }
}

/// The lists of `SoftParts::proxies`, for a response whose errors have the standard deviation
/// `sigma`.
fn proxy_lists(
    design: &Design,
    model: &Model,
    y: &[f64],
    sigma: f64,
    uses: Uses,
) -> Result<Vec<Vec<usize>>> {
    let y = Vec::from_iter(y.iter().map(|value| value / sigma));
    match uses {
        Uses::One => proxies(design.x(), &y, model.expanded(), &design.covariates),
        Uses::Many => Ok(Vec::new()),
    }
}

#[cfg(test)]
mod tests;
