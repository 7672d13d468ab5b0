//! The posterior mode of a few coefficients under a normal prior. Unlike the maximum of the
//! likelihood, it exists even if the columns separate the outcomes.

use super::{Newton, Task};
use crate::family::Likelihood;
use crate::linalg::View;
use crate::standardize::Columns;
use crate::Result;

/// The prior standard deviation of a standardized coefficient.
pub const PRIOR_SPREAD: f64 = 5.0;

impl Task<'_> {
    /// The same under that prior. `dispersion` is the family's at weights of mean 1.
    pub fn with_prior(self, dispersion: f64) -> Self {
        Task { ridge: dispersion / PRIOR_SPREAD.powi(2), ..self }
    }
}

/// Returns η. The `columns` are unweighted.
pub fn posterior_mode(
    likelihood: &dyn Likelihood,
    columns: View,
    dispersion: f64,
) -> Result<Vec<f64>> {
    let (x, roots) = (Columns::InMemory(columns), &vec![1.0; columns.rows()]);
    let task = Task { x, roots, likelihood, ridge: 0.0 }.with_prior(dispersion);
    let mut newton = Newton::unpenalized(task, &Vec::from_iter(0..columns.cols()))?;
    newton.converge(0.0).map(|()| newton.eta)
}
