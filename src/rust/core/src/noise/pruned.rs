//! Estimates the errors' covariance from the residuals of a model with only the strongest columns.
//!
//! The lasso assumes independent errors of equal variance. Otherwise it selects columns that fit
//! the correlated or large errors, and a sandwich on its residuals is too small.

use super::{Estimator, Residuals, ScoredFit};
use crate::column_test::Covariance;
use crate::expand::selected_basis;
use crate::linalg::{norm, Basis};
use crate::Result;

/// Drops selected columns until each that is not kept has |t| above √(2 log p) under the
/// covariance from their least-squares residuals.
pub(super) fn on_pruned_model(
    estimator: &dyn Estimator,
    fit: ScoredFit,
    sigma: f64,
    sampling_roots: &[f64],
) -> Result<Covariance> {
    let ScoredFit { design, response, model, scored } = fit;
    let (start, limit) = (&scored.start, (2.0 * (design.cols() as f64).ln()).sqrt());
    let mut candidates = Vec::new();
    for &j in &start.solution.columns {
        let (estimate, w) = scored.column(design, j)?;
        candidates.push((j, estimate / sigma, w));
    }
    let estimate = |values: &[f64], basis: &Basis, divisor: f64| {
        let residuals = Residuals::new(design, values, sigma, basis.vectors(), divisor);
        estimator.estimate(&Residuals { sampling_roots, ..residuals })
    };
    let mut covariance = estimate(&start.residual, &model.basis, start.divisor)?;
    let mut fitted = None;
    loop {
        candidates.retain(|(j, estimate, w)| {
            design.kept.contains(j)
                || estimate.abs() > limit * norm(&covariance.root.variance_terms(w))
        });
        if fitted.replace(candidates.len()) == Some(candidates.len()) {
            return Ok(covariance);
        }
        let basis = selected_basis(design, &Vec::from_iter(candidates.iter().map(|one| one.0)), 0)?;
        let divisor = (design.free_rows() - candidates.len() - 1) as f64;
        covariance = estimate(&basis.residual(&response.values), &basis, divisor)?;
    }
}
