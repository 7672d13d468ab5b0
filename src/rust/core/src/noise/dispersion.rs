//! Independent errors with the variance of a family.

use super::Noise;
use crate::distributions::normal_critical;
use crate::linalg::norm;
use crate::linearize::Working;
use crate::score::Start;
use crate::tuning::{DEPARTURE_LEVEL, LEAST_OVERDISPERSION};
use crate::{Caution, Departure, Errors, Settings};

/// A fit on the lasso scales the family's σ by Pearson's dispersion if that is above 1, since the
/// excess includes the effects that the lasso missed.
pub fn at_least_nominal(working: &Working, start: &Start, settings: &Settings) -> Noise {
    if !working.has_dispersion || settings.errors != Errors::Classical {
        return Noise::plain(working.sigma, f64::INFINITY, None);
    }
    let ratio = norm(&start.residual).powi(2) / (start.divisor * working.sigma.powi(2));
    // A count's weight is its frequency, so each of the rows that it stands for has a part.
    let frequency = if settings.family.name == "poisson" { settings.weighting.count } else { 1.0 };
    let deviation = (2.0 / start.divisor).sqrt();
    let (limit, counted) = match start.is_least_squares {
        true => (
            LEAST_OVERDISPERSION.max(1.0 + normal_critical(2.0 * DEPARTURE_LEVEL) * deviation),
            1.0,
        ),
        false => (1.5 + 4.0 * deviation, ratio.max(1.0)),
    };
    let is_overdispersed = settings.checks_errors && ratio / frequency > limit;
    let caution = is_overdispersed.then_some(Caution::Departure(Departure::Overdispersion));
    Noise::plain(working.sigma * counted.sqrt(), f64::INFINITY, caution)
}
