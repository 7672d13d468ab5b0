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
    let pearson = (norm(&start.residual) / working.sigma).powi(2);
    // A count's weight is its frequency, so each of the rows that it stands for has a part.
    let frequency = if settings.family.name == "poisson" { settings.weighting.count } else { 1.0 };
    let df = start.divisor + (frequency - 1.0) * start.residual.len() as f64;
    let deviation = (2.0 / df).sqrt();
    let limit = match start.is_least_squares {
        true => LEAST_OVERDISPERSION.max(1.0 + normal_critical(2.0 * DEPARTURE_LEVEL) * deviation),
        false => 1.5 + 4.0 * deviation,
    };
    let is_overdispersed = settings.checks_errors && pearson / df > limit;
    // A quasi family would take frequencies for precisions, so their dispersion is applied here.
    let is_applied = is_overdispersed && start.is_least_squares && frequency > 1.0;
    let dispersion = match start.is_least_squares {
        true if is_applied => pearson / df,
        true => 1.0,
        false => (pearson / start.divisor).max(1.0),
    };
    let departure = (is_overdispersed && !is_applied).then_some(Departure::Overdispersion);
    Noise::plain(
        working.sigma * dispersion.sqrt(),
        f64::INFINITY,
        departure.map(Caution::Departure),
    )
}
