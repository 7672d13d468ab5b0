//! Independent errors whose variances differ.

use super::Noise;
use crate::linalg::View;
use crate::score::Start;

/// A row with more leverage is fitted exactly, and its residual says nothing of its spread.
const FULL_LEVERAGE: f64 = 1.0 - 1e-8;

/// HC1: each row's spread is its residual, inflated by the share of rows that the fit spent.
pub fn hc1(mut classical: Noise, start: &Start) -> Noise {
    let inflation = (start.residual.len() as f64 / start.divisor).sqrt();
    let spread = |entry: &f64| (entry.abs() * inflation).max(f64::EPSILON) / classical.sigma;
    classical.loading.spreads = Some(start.residual.iter().map(spread).collect());
    classical
}

/// HC3: each row's spread is the residual that it would have if it were left out of a fit
/// on the orthonormal columns of `space`.
pub fn hc3(mut classical: Noise, start: &Start, space: View) -> Noise {
    let mut leverages = vec![0.0; start.residual.len()];
    for k in 0..space.cols() {
        leverages.iter_mut().zip(space.col(k)).for_each(|(sum, q)| *sum += q * q);
    }
    let spread = |(entry, &leverage): (&f64, &f64)| match leverage < FULL_LEVERAGE {
        true => (entry.abs() / (1.0 - leverage)).max(f64::EPSILON) / classical.sigma,
        false => 1.0,
    };
    classical.loading.spreads = Some(start.residual.iter().zip(&leverages).map(spread).collect());
    classical
}
