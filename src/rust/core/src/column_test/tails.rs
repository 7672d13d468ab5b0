//! Tails heavier than the normal's, by the saddlepoint method.
//!
//! With rare events or outliers a few rows dominate a statistic, which is then far from normal.

use super::shape::is_sensitive;
use super::ResidualLaw;
use crate::family::{Law, Likelihood};
use crate::linalg::norm;
use crate::saddlepoint;

/// The law of each row's error, in units of σ.
#[derive(Debug, Clone)]
pub enum Tails {
    /// Each error is the sum of `trials` independent errors of one law.
    Family { law: &'static dyn Law, means: Vec<f64>, trials: Vec<f64> },
    Residuals {
        law: ResidualLaw,
        /// The only rows that look like outliers, or empty if any row may be one.
        suspects: Vec<usize>,
    },
}

impl Tails {
    /// The family's law at `eta`, with as many trials in each row as the `dispersion` implies.
    pub fn of(likelihood: &dyn Likelihood, eta: &[f64], dispersion: f64) -> Self {
        let (law, means) = likelihood.law(eta);
        let trials = (0..eta.len()).map(|row| likelihood.weight(row) / dispersion).collect();
        Tails::Family { law, means, trials }
    }

    /// Errors that are drawn from these `residuals`, any of which may be an outlier.
    pub fn of_residuals(residuals: Vec<f64>) -> Self {
        Tails::Residuals { law: ResidualLaw::new(residuals), suspects: Vec::new() }
    }

    /// Whether the statistic of this column needs the correction.
    pub fn apply_to(&self, column: &[f64]) -> bool {
        match self {
            Tails::Family { .. } => true,
            Tails::Residuals { suspects, .. } => is_sensitive(column, suspects),
        }
    }

    /// The size of the normal deviate whose tail is that of w'e / ‖w‖ beyond `t`.
    pub fn deviate(&self, w: &[f64], t: f64) -> Option<f64> {
        match self {
            _ if t.abs() < 0.5 => Some(t.abs()),
            Tails::Family { law, means, trials } => law.deviate(means, trials, w, t),
            Tails::Residuals { law, .. } => {
                let unit = t.signum() / norm(w);
                let slopes = Vec::from_iter(w.iter().map(|entry| unit * entry));
                saddlepoint::deviate(&slopes, |_, s| law.cumulants(s), t.abs())
            }
        }
    }
}
