//! The families of responses. Each has a file that declares a [`Family`] and gives its likelihood:
//! a deviance, a gradient and an information matrix, as functions of the linear predictor η.

mod binomial;
mod conditional;
mod cox;
mod gaussian;
mod glm;
mod law;
mod likelihood;
mod multinomial;
mod ordinal;
mod poisson;
mod risk_sets;
mod tangent;

use crate::tuning::Powers;
use crate::{Error, Result};
pub use law::Law;
pub use likelihood::{Form, Likelihood, Local, Outcome};
pub use tangent::Tangent;

/// The registry, in which a family is found by its name.
static FAMILIES: &[Family] = &[
    gaussian::GAUSSIAN,
    binomial::BINOMIAL,
    binomial::QUASIBINOMIAL,
    poisson::POISSON,
    poisson::QUASIPOISSON,
    cox::COX,
    multinomial::MULTINOMIAL,
    ordinal::ORDINAL,
];

/// What a family is, whatever the data. What depends on them is in its likelihood's [`Form`].
#[derive(Debug)]
pub struct Family {
    pub name: &'static str,
    fitting: Fitting,
    /// Whether the dispersion is estimated from the residuals, with Student's t for the tests.
    pub(crate) is_quasi: bool,
    /// Whether the null model's residuals are too skewed to be the surrogate response, which a
    /// likelihood without a dispersion needs for its scores.
    pub(crate) has_skewed_residuals: bool,
    /// Whether the lasso's columns add to the variance of a partial likelihood's estimates, as
    /// unpenalized ones do.
    pub(crate) overfits_under_penalty: bool,
    /// The laws of a row's error that a saved fit of this family may name.
    laws: &'static [&'static dyn Law],
    /// Chosen by simulation: one for classical errors, and one for any sandwich estimator.
    pub(crate) powers: Powers,
    pub(crate) sandwich_powers: Powers,
    /// The `least` of `tuning::tempering`, chosen by simulation.
    pub(crate) least_tempering: f64,
}

#[derive(Debug)]
enum Fitting {
    /// The response is fitted as it is, by the linear methods.
    Linear,
    Likelihood(NewLikelihood),
}

/// Makes the likelihood of an outcome, under the rows' weights if there are any.
type NewLikelihood = for<'a> fn(Outcome<'a>, Option<&[f64]>) -> Result<Box<dyn Likelihood + 'a>>;

impl Family {
    pub fn named(name: &str) -> Result<&'static Family> {
        let found = FAMILIES.iter().find(|family| family.name == name);
        found.ok_or_else(|| Error::Internal(format!("unknown family \"{name}\"")))
    }

    pub fn is_linear(&self) -> bool {
        matches!(self.fitting, Fitting::Linear)
    }

    pub fn likelihood<'a>(
        &self,
        outcome: Outcome<'a>,
        weights: Option<&[f64]>,
    ) -> Result<Box<dyn Likelihood + 'a>> {
        let Fitting::Likelihood(new) = self.fitting else {
            return Err(Error::Internal(format!("no likelihood for \"{}\"", self.name)));
        };
        if !outcome.y.iter().all(|y| y.is_finite()) {
            return Err(Error::NonFiniteResponse);
        }
        let likelihood = new(outcome, weights)?;
        (likelihood.events() > 1e-12).then_some(likelihood).ok_or(Error::ConstantResponse)
    }
}

pub fn law_named(name: &str) -> Result<&'static dyn Law> {
    let found = FAMILIES.iter().flat_map(|family| family.laws).find(|law| law.name() == name);
    found.copied().ok_or_else(|| Error::Internal(format!("unknown law \"{name}\"")))
}

#[cfg(test)]
mod tests;
