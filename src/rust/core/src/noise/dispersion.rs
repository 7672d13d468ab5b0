//! Independent errors with the variance of a family.

use super::Noise;
use crate::linalg::norm;
use crate::score::Start;
use crate::Caution;

/// `sigma` is what the family implies. A fit on the lasso scales it by Pearson's dispersion if that
/// is above 1, since the excess includes the effects that the lasso missed.
pub fn at_least_nominal(sigma: f64, has_dispersion: bool, start: &Start) -> Noise {
    let ratio = if has_dispersion {
        norm(&start.residual).powi(2) / (start.divisor * sigma * sigma)
    } else {
        1.0
    };
    let (slack, counted) = if start.is_least_squares { (1.0, 1.0) } else { (1.5, ratio.max(1.0)) };
    let is_overdispersed = ratio > slack + 4.0 * (2.0 / start.divisor).sqrt();
    Noise::plain(
        sigma * counted.sqrt(),
        f64::INFINITY,
        is_overdispersed.then_some(Caution::Overdispersed),
    )
}
