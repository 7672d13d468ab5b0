//! Tests and intervals of a column whose statistic at zero is Wald's times a `ratio` above 1.
//!
//! A strong column of a family's wide fit has a score test of zero. In a test of any other value
//! the ratio falls linearly, and reaches 1 at half the estimate. A large estimate is often too
//! large, and a ratio that lasted longer would move the interval past the truth.

/// `estimate − value`, scaled so that Wald's formula gives that test of `value`.
pub fn tested_gap(estimate: f64, value: f64, ratio: f64) -> f64 {
    let gap = estimate - value;
    match ratio > 1.0 {
        true => gap * (1.0 + (ratio - 1.0) * (2.0 * gap / estimate - 1.0).max(0.0)),
        false => gap,
    }
}

/// The values that the test just rejects, where Wald's interval is the estimate ± `reach`.
pub fn interval_ends(estimate: f64, reach: f64, ratio: f64) -> [f64; 2] {
    let share = reach / estimate.abs();
    let root = 2.0 - ratio + ((2.0 - ratio).powi(2) + 8.0 * (ratio - 1.0) * share).sqrt();
    let near = if ratio > 1.0 && share > 0.5 { 2.0 * reach / root } else { reach };
    match estimate > 0.0 {
        true => [estimate - near, estimate + reach],
        false => [estimate - reach, estimate + near],
    }
}
