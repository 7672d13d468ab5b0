//! What the steps of a fit ask of any likelihood.

use std::collections::HashSet;

use super::Law;
use crate::Labels;

/// A response as given.
#[derive(Clone, Copy)]
pub struct Outcome<'a> {
    /// Numbers, counts, proportions, or 1 for an event and 0 for a censored time.
    pub y: &'a [f64],
    /// Survival times, and empty for any other family.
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
    /// A partial, conditional or profile likelihood. It compares only rows that have the same one of the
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

    /// The same with the information's expectation, where that is the variance of a score and the
    /// information itself depends too much on the outcomes of a rare column's few rows.
    fn for_scores(&self, eta: &[f64]) -> Local<'_> {
        self.at(eta)
    }

    /// The number of events, or of the rarer of two outcomes, which limits the information.
    fn events(&self) -> f64;

    /// Each row's variance per unit of weight.
    fn variances(&self, eta: &[f64]) -> Vec<f64>;

    /// The variances by which a maximum-likelihood fit standardizes its columns for group tests.
    fn maximum_variances(&self, eta: &[f64]) -> Vec<f64> {
        self.variances(eta)
    }

    fn weight(&self, row: usize) -> f64;

    fn masses(&self, eta: &[f64]) -> Vec<f64> {
        let variances = self.variances(eta).into_iter().enumerate();
        variances.map(|(row, variance)| self.weight(row) * variance).collect()
    }

    /// The distribution of a row's error, and each row's means in it.
    fn law(&self, eta: &[f64]) -> (&'static dyn Law, Vec<f64>);

    /// Whether a residual is the outcome's rank in its own distribution, and not a difference.
    fn has_rank_residuals(&self) -> bool {
        false
    }

    /// The intercepts that suit this η best, if the likelihood has some that η leaves out.
    fn intercepts(&self, _eta: &[f64]) -> Vec<f64> {
        Vec::new()
    }

    /// The score residuals of `column`, if they are not just the gradient times the column.
    fn score_terms(&self, _eta: &[f64], _column: &[f64]) -> Option<Vec<f64>> {
        None
    }
}

/// Multiplies a vector, in place, by the information J: minus the log likelihood's Hessian in η.
pub type Curvature<'a> = Box<dyn Fn(&mut [f64]) + Send + Sync + 'a>;

/// A likelihood's value and first two derivatives at one η.
pub struct Local<'a> {
    pub deviance: f64,
    /// The log likelihood's gradient in η, which is each row's weight times its residual.
    pub gradient: Vec<f64>,
    pub curvature: Curvature<'a>,
    /// The sum of the working weights, which is the trace of J or a little more.
    pub mass: f64,
    /// The effective sample size under the working weights. It falls as two classes separate.
    pub effective_rows: f64,
    /// Pearson's χ², for outcomes that could be overdispersed.
    pub pearson: Option<f64>,
}

impl Local<'_> {
    /// The information J times `vector`.
    pub fn curved(&self, vector: &[f64]) -> Vec<f64> {
        let mut curved = vector.to_vec();
        (self.curvature)(&mut curved);
        curved
    }
}

pub fn with_offset(eta: &[f64], offset: &[f64]) -> Vec<f64> {
    let mut total = eta.to_vec();
    total.iter_mut().zip(offset).for_each(|(total, offset)| *total += offset);
    total
}
