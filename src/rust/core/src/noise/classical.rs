//! Independent errors of one variance.

use super::Noise;
use crate::expand::Model;
use crate::linalg::norm;
use crate::score::Start;
use crate::standardize::Response;
use crate::Caution;

/// For a given σ. Soft scores need it to include the effects that the lasso missed, so if it
/// `is_checked`, residuals that are clearly larger give a caution.
pub fn known(sigma: f64, start: &Start, is_checked: bool) -> Noise {
    let ratio = norm(&start.residual) / (sigma * start.divisor.sqrt());
    let is_small = is_checked && ratio > 1.1 + 3.0 / (2.0 * start.divisor).sqrt();
    Noise::plain(sigma, f64::INFINITY, is_small.then_some(Caution::SigmaTooSmall))
}

/// σ̂ is never below rounding error, so that an exact fit still has finite statistics.
pub fn estimated(response: &Response, model: &Model, start: &Start, uses_t: bool) -> Noise {
    let y = &response.values;
    let is_exact = norm(&model.basis.residual(y)) < 1e-10 * norm(y);
    let sigma = (norm(&start.residual) / start.divisor.sqrt()).max(f64::EPSILON);
    let df = if uses_t { start.divisor } else { f64::INFINITY };
    Noise {
        is_sigma_fitted: true,
        ..Noise::plain(sigma, df, is_exact.then_some(Caution::ExactFit))
    }
}
