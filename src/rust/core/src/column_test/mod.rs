//! The test of one column given a model, which serves the lasso's rule of entry, single
//! coefficients, the leads of sets, the reduced models of groups and the marginal tests.
//!
//! `partial` has its least-squares sums. [`ScoreLaw::test`] then finishes it, always in one order.
//! The sandwich gives the statistic its scale. The tails give that standardized statistic its
//! shape. The degrees of freedom allow for the scale having been estimated.

mod partial;
mod residual_law;
mod root;
mod shape;
mod tails;

use std::borrow::Cow;

use crate::distributions::t_p_value;
use crate::linalg::{norm, scale, sum, Matrix};
use crate::Result;
pub use partial::Partial;
pub use residual_law::ResidualLaw;
pub use root::{crossed, label_count, sums_by, CovarianceRoot, Dependence};
pub use shape::{is_sensitive, looks_normal, Shape};
pub use tails::Tails;

/// No usual test rejects below this |t|, so no tail is corrected there.
pub const LEAST_REJECTED_T: f64 = 1.6;

/// Gives the degrees of freedom of a score's variance.
pub type ScoreDf = Box<dyn Fn(&[f64]) -> Result<f64> + Send + Sync>;

/// The errors' covariance in units of σ². The default is that of classical errors.
#[derive(Default)]
pub struct Covariance {
    /// The name of its estimator, unless the errors are classical.
    pub estimator: Option<&'static str>,
    pub root: CovarianceRoot,
    /// A bound on the degrees of freedom.
    pub most_df: Option<f64>,
    /// Present if each score has its own degrees of freedom, within that bound.
    pub score_df: Option<ScoreDf>,
    /// Present if it comes from the residuals of a model without the tested column. It is then the
    /// least share of the classical variance that a score may have.
    pub floor_at_null: Option<f64>,
}

impl Covariance {
    pub fn of_root(root: CovarianceRoot) -> Self {
        Covariance { root, ..Covariance::default() }
    }

    /// The terms whose squares add up to the variance of the score `w`.
    pub fn variance_terms<'a>(&self, w: &'a [f64]) -> Cow<'a, [f64]> {
        let Some(floor) = self.floor_at_null else { return self.root.variance_terms(w) };
        // Under the alternative the terms have a non-zero mean, which is no part of their variance.
        let mut terms = self.root.variance_terms(w).into_owned();
        let mean = sum(&terms) / terms.len() as f64;
        terms.iter_mut().for_each(|term| *term -= mean);
        let (length, least) = (norm(&terms), floor.sqrt() * norm(w));
        if 0.0 < length && length < least {
            scale(&mut terms, least / length);
        }
        terms.into()
    }

    pub fn all_variance_terms(&self, scores: Matrix) -> Result<Matrix> {
        self.root.of_each(scores, |w| self.variance_terms(w))
    }
}

/// How w'e varies, for a score w and errors e.
pub struct ScoreLaw<'a> {
    pub sigma: f64,
    pub covariance: &'a Covariance,
    /// Laws that the errors may have in place of the normal. The heaviest tail counts.
    pub tails: Vec<&'a Tails>,
    /// The degrees of freedom of Student's t, and infinite for the normal distribution.
    pub df: f64,
}

impl ScoreLaw<'_> {
    /// Before any allowance for heavy tails.
    pub fn standard_error(&self, w: &[f64]) -> f64 {
        self.sigma * norm(&self.covariance.variance_terms(w))
    }

    /// Tests the `observed` product of the response with `w`, the score of a standardized `column`.
    pub fn test(&self, observed: f64, w: &[f64], column: &[f64]) -> Result<ColumnTest> {
        let own_df = self.covariance.score_df.as_ref().map_or(Ok(self.df), |df| df(w))?;
        let (plain_error, df) = (self.standard_error(w), own_df.min(self.df));
        let mut test = ColumnTest { observed, plain_error, widening: 1.0, df };
        for tails in &self.tails {
            test.limit(|t| tails.apply_to(column).then(|| tails.deviate(w, t)).flatten());
        }
        Ok(test)
    }
}

/// Heavy tails take the form of a larger standard error, so that intervals and joint tests agree
/// with the p-value.
#[derive(Clone, Copy)]
pub struct ColumnTest {
    pub observed: f64,
    /// The standard error under normal errors.
    pub plain_error: f64,
    /// The factor that the tails put on the standard error.
    pub widening: f64,
    pub df: f64,
}

impl ColumnTest {
    /// Brings |t| down to the normal `deviate` that has its true tail, though not below 1.
    pub fn limit(&mut self, deviate: impl FnOnce(f64) -> Option<f64>) {
        let t = self.observed / self.plain_error;
        if t.is_finite() && t.abs() > LEAST_REJECTED_T {
            self.widening = self.widening.max(deviate(t).map_or(1.0, |z| t.abs() / z.max(1.0)));
        }
    }

    pub fn standard_error(self) -> f64 {
        self.plain_error * self.widening
    }

    pub fn t(self) -> f64 {
        self.observed / self.standard_error()
    }

    /// A score that does not vary is no evidence, and gets 1.
    pub fn p_value(self) -> f64 {
        t_p_value(self.t(), self.df).min(1.0)
    }
}
