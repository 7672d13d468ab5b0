//! A function for each kind of fit, which takes a response through the steps before the last.
//!
//! `linear` has least squares, the soft method and the methods for comparison. `likelihood` has
//! maximum likelihood, and the two forms of the soft method for a likelihood.

mod follow_up;
mod likelihood;
mod linear;
mod overdispersion;

use crate::contract::survivors;
use crate::debias::Debiaser;
use crate::expand::Model;
use crate::linalg::{dot_columns, gram, multiply, View};
use crate::linearize::Working;
use crate::noise::Noise;
use crate::score::{MixedModel, Scored};
use crate::standardize::{Design, Response};
use crate::tuning::STRONG_T;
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
    let (columns, inverse) = (model.basis.columns(), model.basis.r_inverse()?);
    let fitted = dot_columns(model.basis.q(), &Vec::from_iter(0..columns.len()), y);
    let mut beta = multiply(inverse.view(), View::new(&fitted, columns.len(), 1))?;
    let tested = (0..columns.len()).filter(|&k| !design.covariates.contains(&columns[k]));
    let limit = (STRONG_T * sigma).powi(2);
    let strong = survivors(beta.data_mut(), gram(1.0, inverse.t())?, tested.collect(), limit)?;
    Ok(strong.into_iter().map(|k| columns[k]).collect())
}

#[cfg(test)]
mod tests;
