//! Likelihoods. Each is a deviance, a gradient and a curvature in the linear predictor η.

mod binomial;
mod conditional;
mod cox;
mod glm;
mod mode;
mod poisson;
mod risk_sets;
mod tangent;

use std::collections::HashSet;

use crate::standardize::Weights;
use crate::{Error, Family, Labels, Result};
use binomial::Binomial;
use conditional::Conditional;
use cox::Cox;
use glm::Glm;
pub use mode::{posterior_mode, SEPARATED_SPREAD};
use poisson::Poisson;
pub use tangent::Tangent;

pub fn likelihood<'a>(
    family: Family,
    outcome: Outcome<'a>,
    weights: Option<&[f64]>,
) -> Result<Box<dyn Likelihood + 'a>> {
    let mean = weights.map_or(1.0, |all| all.iter().sum::<f64>() / all.len() as f64);
    let weights = Weights::new(outcome.y.len(), weights).values();
    if !outcome.y.iter().all(|y| y.is_finite()) {
        return Err(Error::NonFiniteResponse);
    }
    let likelihood: Box<dyn Likelihood> = match family {
        Family::Gaussian => return Err(Error::Internal("no likelihood for numbers".into())),
        Family::Binomial { .. } if !outcome.strata.is_empty() => {
            Box::new(Conditional::new(outcome)?)
        }
        Family::Binomial { .. } => Box::new(Glm::<Binomial>::new(outcome, weights)),
        Family::Poisson { .. } => Box::new(Glm::<Poisson>::new(outcome, weights)),
        Family::Cox => Box::new(Cox::new(outcome, weights, mean)),
    };
    match likelihood.events() > 1e-12 {
        true => Ok(likelihood),
        false => Err(Error::ConstantResponse),
    }
}

/// A response as given.
#[derive(Clone, Copy)]
pub struct Outcome<'a> {
    /// Numbers, counts, proportions, or 1 for an event and 0 for a censored time.
    pub y: &'a [f64],
    /// Empty but for survival.
    pub times: &'a [f64],
    /// Each of these is empty if there is none. A row is at risk from just after its start.
    pub starts: &'a [f64],
    pub offset: &'a [f64],
    pub strata: &'a [usize],
}

impl Outcome<'_> {
    /// Whether a row starts as another ends, and so may be the same subject's.
    pub(crate) fn has_split_rows(&self) -> bool {
        let ends: HashSet<u64> = self.times.iter().map(|time| time.to_bits()).collect();
        self.starts.iter().any(|start| ends.contains(&start.to_bits()))
    }

    fn stratum(&self, row: usize) -> usize {
        self.strata.get(row).copied().unwrap_or(0)
    }
}

/// Weights have mean 1, and η leaves out the offset.
pub trait Likelihood: Send + Sync {
    fn at(&self, eta: &[f64]) -> Local<'_>;

    /// Where the intercept starts, if the likelihood depends on one.
    fn intercept(&self) -> Option<f64>;

    /// What limits the information: the events, or the rarer of two outcomes.
    fn events(&self) -> f64;

    /// Each row's variance per unit of weight.
    fn variances(&self, eta: &[f64]) -> Vec<f64>;

    /// Those by which a fit at the maximum scales its columns, and so weighs them in a group.
    fn maximum_variances(&self, eta: &[f64]) -> Vec<f64> {
        self.variances(eta)
    }

    fn weight(&self, row: usize) -> f64;

    fn masses(&self, eta: &[f64]) -> Vec<f64> {
        let variances = self.variances(eta).into_iter().enumerate();
        variances.map(|(row, variance)| self.weight(row) * variance).collect()
    }

    /// The law of a row's error, and each row's parameter in it.
    fn law(&self, eta: &[f64]) -> (Law, Vec<f64>);

    /// Each row's term in the score of `column`, where that is not the gradient times the column.
    fn score_terms(&self, _eta: &[f64], _column: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// For a partial likelihood, labels such that it compares only rows with the same one.
    fn links(&self) -> Option<Labels> {
        None
    }
}

/// Multiplies a vector by the information matrix of η.
pub type Curvature<'a> = Box<dyn Fn(&mut [f64]) + Send + Sync + 'a>;

/// A likelihood near one η.
pub struct Local<'a> {
    pub deviance: f64,
    /// Of the log likelihood: each row's weight times its residual.
    pub gradient: Vec<f64>,
    pub curvature: Curvature<'a>,
    /// About the trace of the curvature.
    pub mass: f64,
    /// How many rows carry the information. As two classes come apart, only those between do.
    pub effective_rows: f64,
    /// Pearson's χ², where it can show that the variance is more than the family's.
    pub pearson: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Law {
    Binomial,
    Poisson,
    Martingale,
}

impl Law {
    /// The cumulant function of one row's error at `s`, and its first two derivatives.
    pub fn cumulants(self, mean: f64, s: f64) -> [f64; 3] {
        match self {
            Law::Binomial => binomial::cumulants(mean, s),
            Law::Poisson => poisson::cumulants(mean, s),
            Law::Martingale => cox::cumulants(mean, s),
        }
    }
}

fn with_offset(eta: &[f64], offset: &[f64]) -> Vec<f64> {
    let mut total = eta.to_vec();
    total.iter_mut().zip(offset).for_each(|(total, offset)| *total += offset);
    total
}
