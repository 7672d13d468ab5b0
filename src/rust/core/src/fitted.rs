//! What a fit keeps for its later tests and intervals, with a case for each kind of fit.
//!
//! Columns are positions in the input. Estimates are those of standardized columns in units of σ̂,
//! so that under classical errors their covariance is W'W. The caller keeps W, which may be large.

use crate::family::{Likelihood, Outcome};
use crate::{
    CovarianceRoot, Dispersions, Error, Family, Labels, Matrix, MixedModel, Result, Tails,
};

#[derive(Debug, Clone)]
pub struct Fitted {
    pub kind: Kind,
    /// Each is multiplied by its score ratio, so that it gives the test of zero.
    pub estimates: Vec<f64>,
    /// Each column's t statistic in that test.
    pub statistics: Vec<f64>,
    /// What takes each standardized estimate to the units of the input.
    pub units: Vec<f64>,
    /// Absent only in a fit from moce 0.1.0.
    pub centre: Option<Centre>,
    pub covariance_root: CovarianceRoot,
    /// The divisor of the residual sum of squares in σ̂².
    pub divisor: f64,
    pub df: f64,
    /// Present where each column has fewer degrees of freedom of its own.
    pub column_df: Option<Vec<f64>>,
}

/// The means of the columns and of the response, and σ̂ at the mean weight, in the input's units.
#[derive(Debug, Clone)]
pub struct Centre {
    pub x: Vec<f64>,
    pub y: f64,
    pub unit: f64,
}

/// The kinds of fit differ in how they test a group of columns.
#[derive(Debug, Clone)]
pub enum Kind {
    /// The default method on few columns: least squares, or maximum likelihood.
    LeastSquares,
    /// The default method on many columns.
    Soft(Box<SoftFit>),
    /// The methods for comparison, which test a group by its own estimates.
    Debiased {
        /// An orthonormal basis of the intercept and the lasso's selection. It has no columns if
        /// the fit is least squares.
        fitted_space: Matrix,
        /// Whether tests take the errors' covariance as known, as for a given σ or a sandwich.
        is_noise_known: bool,
    },
}

#[derive(Debug, Clone)]
pub struct SoftFit {
    pub mixed_model: MixedModel,
    pub tails: Vec<Tails>,
    /// Present if a group is tested at the likelihood's fit without it. Otherwise the test is on
    /// the mixed model's response.
    pub observations: Option<Observations>,
}

/// All that is needed to fit a likelihood again.
#[derive(Debug, Clone)]
pub struct Observations {
    pub family: &'static Family,
    pub y: Vec<f64>,
    pub times: Vec<f64>,
    pub starts: Vec<f64>,
    pub offset: Vec<f64>,
    pub strata: Labels,
    pub weights: Option<Vec<f64>>,
    pub dispersions: Dispersions,
}

/// Each outcome less its mean at some η, and the deviance there at weights of mean 1.
pub struct Misfit {
    pub residuals: Vec<f64>,
    pub deviance: f64,
    pub intercepts: Vec<f64>,
}

impl Observations {
    pub fn likelihood(&self) -> Result<Box<dyn Likelihood + '_>> {
        let Observations { y, times, starts, offset, strata, .. } = self;
        let outcome = Outcome { y, times, starts, offset, strata };
        self.family.likelihood(outcome, self.weights.as_deref())
    }

    /// The same rows with another `outcome`. If that has no times, these stay.
    pub(crate) fn of(&self, outcome: Outcome) -> Self {
        let mut all = Observations { y: outcome.y.to_vec(), ..self.clone() };
        if !outcome.times.is_empty() {
            (all.times, all.starts) = (outcome.times.to_vec(), outcome.starts.to_vec());
        }
        all
    }

    pub fn misfit(&self, eta: &[f64]) -> Result<Misfit> {
        let likelihood = self.likelihood()?;
        let local = likelihood.at(eta);
        let residuals =
            local.gradient.iter().enumerate().map(|(i, one)| one / likelihood.weight(i));
        let intercepts = likelihood.intercepts(eta);
        Ok(Misfit { residuals: residuals.collect(), deviance: local.deviance, intercepts })
    }
}

impl Fitted {
    pub fn soft(&self) -> Option<&SoftFit> {
        match &self.kind {
            Kind::Soft(soft) => Some(soft),
            _ => None,
        }
    }

    pub fn df_of_column(&self, j: usize) -> f64 {
        self.column_df.as_ref().map_or(self.df, |each| each[j])
    }

    /// Fails unless each vector has the length that a W of this shape asks for.
    pub fn check_shape(&self, rows: usize, cols: usize) -> Result<()> {
        let spreads = self.covariance_root.spreads.as_ref().map_or(rows, Vec::len);
        let unmeasured = self.covariance_root.unmeasured.as_ref();
        let mut checks = vec![
            ("unmeasured", unmeasured.is_none_or(|all| all.rows() == rows)),
            ("estimates", self.estimates.len() == cols),
            ("statistics", self.statistics.len() == cols),
            ("units", self.units.len() == cols),
            ("column_df", self.column_df.as_ref().is_none_or(|each| each.len() == cols)),
            ("spreads", spreads == rows || spreads == 3 * rows),
        ];
        if let Some(SoftFit { mixed_model: mixed, .. }) = self.soft() {
            // A column for the intercept may follow those of the mixed model.
            let width = mixed.variances.len();
            checks.extend([
                ("variances", width == cols || width + 1 == cols),
                ("lengths", mixed.lengths.len() == width),
                ("proxy_variances", mixed.proxy_variances.len() == width),
                ("model_inflations", mixed.model_inflations.len() == mixed.model.len()),
                ("response", mixed.response.len() == rows),
            ]);
        }
        let broken = checks.into_iter().find(|(_, holds)| !holds);
        broken.map_or(Ok(()), |(field, _)| Err(Error::Malformed { field: field.into() }))
    }
}
