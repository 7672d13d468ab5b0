//! Independent errors whose variances differ.

use super::Noise;
use crate::score::Start;

/// HC1: each row's spread is its residual, inflated by the share of rows that the fit spent.
pub fn robust(classical: Noise, start: &Start) -> Noise {
    let inflation = (start.residual.len() as f64 / start.divisor).sqrt();
    let spread = |entry: &f64| (entry.abs() * inflation).max(f64::EPSILON);
    Noise { by_row: Some(start.residual.iter().map(spread).collect()), ..classical }
}
