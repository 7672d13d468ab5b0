//! What the steps of a fit ask of any likelihood.

use std::collections::HashSet;

use super::Law;
use crate::Labels;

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

    pub(super) fn stratum(&self, row: usize) -> usize {
        self.strata.get(row).copied().unwrap_or(0)
    }
}

/// What kind of likelihood an outcome has. One family can have several: a binomial outcome may be
/// proportions, two classes, or two classes in matched sets.
#[derive(Clone, Copy)]
pub enum Form<'a> {
    /// A product over the rows, with an intercept.
    Independent {
        /// The intercept from which a fit starts.
        intercept: f64,
        /// Whether the outcomes can vary more than the family says, as counts and proportions can.
        has_dispersion: bool,
    },
    /// A partial or conditional likelihood. It compares only rows that have the same one of the
    /// `links`, so it has no intercept. Its dispersion cannot be measured.
    Partial { links: &'a Labels },
}

impl Form<'_> {
    pub fn is_partial(self) -> bool {
        matches!(self, Form::Partial { .. })
    }

    pub fn has_dispersion(self) -> bool {
        matches!(self, Form::Independent { has_dispersion: true, .. })
    }

    /// Every row's η in a fit that starts without columns.
    pub fn initial_eta(self) -> f64 {
        match self {
            Form::Independent { intercept, .. } => intercept,
            Form::Partial { .. } => 0.0,
        }
    }
}

/// Weights have mean 1, and η leaves out the offset.
pub trait Likelihood: Send + Sync {
    fn form(&self) -> Form<'_>;

    fn at(&self, eta: &[f64]) -> Local<'_>;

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
    fn law(&self, eta: &[f64]) -> (&'static dyn Law, Vec<f64>);

    /// Each row's term in the score of `column`, where that is not the gradient times the column.
    fn score_terms(&self, _eta: &[f64], _column: &[f64]) -> Option<Vec<f64>> {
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

pub fn with_offset(eta: &[f64], offset: &[f64]) -> Vec<f64> {
    let mut total = eta.to_vec();
    total.iter_mut().zip(offset).for_each(|(total, offset)| *total += offset);
    total
}
