//! Errors that are correlated over time, by the estimator of Newey and West (1987).

use super::clusters::{satterthwaite, Corrected};
use super::{Estimator, Residuals};
use crate::column_test::{Covariance, CovarianceRoot, Dependence};
use crate::linalg::{dot, scale};
use crate::Result;

/// Nearer to 1, prewhitening makes the variance unstable (Andrews and Monahan, 1992).
const MOST_PERSISTENCE: f64 = 0.97;
/// With b = lags / n, Student's t on 1 + this / b degrees of freedom has about the fixed-b 5%
/// points of Kiefer and Vogelsang (2005).
const FIXED_B: f64 = 0.8;

pub struct NeweyWest {
    /// Without them, their number grows with the rows by the rule of Newey and West (1994).
    pub lags: Option<usize>,
    /// If so, the residuals are only scaled by √(n / df), and given lags stand alone. Otherwise
    /// each run of √n rows is corrected for its leverage as a cluster is, and the errors are always
    /// prewhitened by an AR(1), so that the lags need cover only the remaining correlation.
    pub is_textbook: bool,
}

impl Estimator for NeweyWest {
    fn estimate(&self, residuals: &Residuals) -> Result<Covariance> {
        let (count, rows) = (residuals.values.len(), residuals.values.len() as f64);
        let (mut spreads, mut unmeasured) = (residuals.values.clone(), None);
        let persistence = if self.is_textbook {
            scale(&mut spreads, residuals.inflation());
            self.lags.map_or(persistence(&spreads), |_| 0.0)
        } else {
            let length = rows.sqrt().ceil() as usize;
            let runs = (0..count).map(|i| i / length).collect();
            let corrected = Corrected::new(residuals, &runs)?;
            (spreads, unmeasured) = (corrected.spreads, Some(corrected.unmeasured));
            // Persistent columns fit the slow part of the errors, which hides its persistence. A
            // second correction gives each run its residuals as if it were left out of the fit.
            let once = Residuals { values: spreads.clone(), ..*residuals };
            persistence(&Corrected::new(&once, &runs)?.spreads)
        };
        (1..count).rev().for_each(|i| spreads[i] -= persistence * spreads[i - 1]);
        let lags = self.lags.unwrap_or((4.0 * (rows / 100.0).powf(2.0 / 9.0)) as usize);
        let dependence = Dependence::Serial { lags, persistence };
        Ok(Covariance {
            estimator: Some("Newey-West"),
            root: CovarianceRoot { spreads: Some(spreads), dependence, unmeasured },
            score_df: (!self.is_textbook).then(|| satterthwaite((0..count).collect(), residuals)),
            most_df: Some(1.0 + FIXED_B * rows / lags as f64),
            ..Covariance::default()
        })
    }
}

/// The least-squares slope of an AR(1), corrected for its bias −(1 + 3ρ) / n (Kendall, 1954).
fn persistence(values: &[f64]) -> f64 {
    let (earlier, later) = (&values[..values.len() - 1], &values[1..]);
    let slope = dot(earlier, later) / dot(earlier, earlier).max(f64::MIN_POSITIVE);
    (slope + (1.0 + 3.0 * slope) / values.len() as f64).clamp(-MOST_PERSISTENCE, MOST_PERSISTENCE)
}
