//! Heteroskedasticity-consistent estimators (MacKinnon and White, 1985).

use super::clusters::satterthwaite;
use super::residuals::FULL_LEVERAGE;
use super::{Estimator, Residuals};
use crate::column_test::{Covariance, CovarianceRoot};
use crate::Result;

fn with_spreads(name: &'static str, spreads: impl Iterator<Item = f64>) -> Covariance {
    let spreads = Some(spreads.map(|spread| spread.abs().max(f64::EPSILON)).collect());
    Covariance {
        estimator: Some(name),
        root: CovarianceRoot { spreads, ..CovarianceRoot::default() },
        ..Covariance::default()
    }
}

/// Each row's standard deviation is its residual times √(n / df).
pub struct Hc1;

impl Estimator for Hc1 {
    fn estimate(&self, residuals: &Residuals) -> Result<Covariance> {
        let inflation = residuals.inflation();
        Ok(with_spreads("HC1", residuals.values.iter().map(|value| value * inflation)))
    }
}

/// Each row's standard deviation is its leave-one-out residual.
pub struct Hc3 {
    /// Whether each score gets Satterthwaite's degrees of freedom, which are few if few rows carry
    /// it.
    pub counts_rows: bool,
}

impl Estimator for Hc3 {
    fn estimate(&self, residuals: &Residuals) -> Result<Covariance> {
        let spread = |(value, leverage): (&f64, f64)| match leverage < FULL_LEVERAGE {
            true => value / (1.0 - leverage),
            false => 1.0,
        };
        let spreads = residuals.values.iter().zip(residuals.leverages()?).map(spread);
        let each_row = || Vec::from_iter(0..residuals.values.len());
        let score_df = self.counts_rows.then(|| satterthwaite(each_row(), residuals));
        Ok(Covariance { score_df, ..with_spreads("HC3", spreads) })
    }
}

/// For a W whose rows already hold the score residuals: applies only the estimator's correction.
pub struct OnOwnTerms<E>(pub E);

impl<E: Estimator> Estimator for OnOwnTerms<E> {
    fn estimate(&self, residuals: &Residuals) -> Result<Covariance> {
        let rows = residuals.values.len();
        // Neither an intercept nor strata are fitted.
        let divisor = (rows + 1 - residuals.space.cols()) as f64;
        self.0.estimate(&Residuals { values: vec![1.0; rows], divisor, ..*residuals })
    }
}

/// The uncorrected sandwich, for a W whose rows already hold the score residuals.
pub struct Uncorrected;

impl Estimator for Uncorrected {
    fn estimate(&self, _: &Residuals) -> Result<Covariance> {
        Ok(Covariance { estimator: Some("HC0"), ..Covariance::default() })
    }
}
