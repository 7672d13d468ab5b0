//! Heteroskedasticity-consistent estimators (MacKinnon and White, 1985).

use super::clusters::satterthwaite;
use super::residuals::FULL_LEVERAGE;
use super::{Estimator, Residuals};
use crate::column_test::{Covariance, CovarianceRoot};
use crate::linalg::dot;
use crate::Result;

fn with_spreads(name: &'static str, spreads: impl Iterator<Item = f64>) -> Covariance {
    let nonzero = |spread: f64| spread.abs().max(f64::EPSILON).copysign(spread);
    let spreads = Some(spreads.map(nonzero).collect());
    Covariance {
        estimator: Some(name),
        root: CovarianceRoot { spreads, ..CovarianceRoot::default() },
        ..Covariance::default()
    }
}

/// Each row's `spread`, from its residual and its leverage. A row that is fitted exactly counts σ.
fn by_leverage(residuals: &Residuals, spread: impl Fn(f64, f64) -> f64) -> Result<Vec<f64>> {
    let of_row = |(&value, leverage): (&f64, f64)| match leverage < FULL_LEVERAGE {
        true => spread(value, leverage),
        false => 1.0,
    };
    Ok(residuals.values.iter().zip(residuals.leverages()?).map(of_row).collect())
}

/// The default. It is unbiased if the errors have one variance, and each score has Satterthwaite's
/// degrees of freedom, which are few if few rows carry it.
pub struct Hc2;

impl Estimator for Hc2 {
    fn estimate(&self, residuals: &Residuals) -> Result<Covariance> {
        let spreads = by_leverage(residuals, |e, h| e / (1.0 - h).sqrt())?;
        let score_df = Some(satterthwaite((0..spreads.len()).collect(), residuals));
        Ok(Covariance { score_df, ..with_spreads("HC2", spreads.into_iter()) })
    }
}

/// The few counts or events behind a rare column often agree, and leave hardly any residual. So in
/// a likelihood each row's variance also gets half its leverage times the typical variance.
pub struct WithFloor<'a>(pub Box<dyn Estimator + 'a>);

impl Estimator for WithFloor<'_> {
    fn estimate(&self, residuals: &Residuals) -> Result<Covariance> {
        let (mut covariance, leverages) = (self.0.estimate(residuals)?, residuals.leverages()?);
        let typical = (dot(&residuals.values, &residuals.values) / residuals.divisor).max(1.0);
        let spreads = covariance.root.spreads.iter_mut().flatten();
        for (spread, leverage) in spreads.zip(leverages.iter().cycle()) {
            // The offset keeps rounding from choosing the sign of a residual that is zero.
            *spread = spread.hypot((leverage * typical / 2.0).sqrt()).copysign(*spread + 1e-7);
        }
        Ok(covariance)
    }
}

/// Each row's standard deviation is its residual.
pub struct Hc0;

impl Estimator for Hc0 {
    fn estimate(&self, residuals: &Residuals) -> Result<Covariance> {
        Ok(with_spreads("HC0", residuals.values.iter().copied()))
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
pub struct Hc3;

impl Estimator for Hc3 {
    fn estimate(&self, residuals: &Residuals) -> Result<Covariance> {
        Ok(with_spreads("HC3", by_leverage(residuals, |e, h| e / (1.0 - h))?.into_iter()))
    }
}

/// For a W whose rows already hold the score residuals: applies only the estimator's correction.
pub struct OnOwnTerms<'a>(pub Box<dyn Estimator + 'a>);

impl Estimator for OnOwnTerms<'_> {
    fn estimate(&self, residuals: &Residuals) -> Result<Covariance> {
        let rows = residuals.values.len();
        // Neither an intercept nor strata are fitted.
        let divisor = (rows + 1 - residuals.space.cols()) as f64;
        self.0.estimate(&Residuals { values: vec![1.0; rows], divisor, ..*residuals })
    }
}
