//! Warns of rows that break the assumption of independent errors with equal variances.

mod outlier;
mod replicates;
mod trend;

use crate::linearize::Working;
use crate::noise::ScoredFit;
use crate::standardize::Design;
use crate::{Caution, Errors, Outcome, Result};
use outlier::outlying_row;
use replicates::replicates;
pub use trend::{check_weights, weights_mislead, Trend};

/// The distances between rows are estimated from at most this many columns.
const SAMPLE: usize = 512;
/// The search for replicates takes time in proportion to the square of the rows, and would dwarf a
/// tall fit of more.
const MOST_TALL_ROWS: usize = 2000;

/// For a numeric response.
pub fn check_numbers(fit: ScoredFit, errors: &Errors) -> Result<Option<Caution>> {
    let (design, y) = (fit.design, &fit.response.values);
    let unweighted = |values: &[f64]| {
        Vec::from_iter(values.iter().zip(design.roots()).map(|(value, root)| value / root))
    };
    match replicates(fit, &unweighted(y), &unweighted(&fit.scored.start.residual), errors, |_| {
        true
    })? {
        None if *errors == Errors::Classical => {
            Ok(outlying_row(design, y)?.map(Caution::OutlyingRow))
        }
        found => Ok(found),
    }
}

/// For a likelihood.
pub fn check_outcomes(
    fit: ScoredFit,
    working: &Working,
    Outcome { starts, times, .. }: Outcome,
    errors: &Errors,
) -> Result<Option<Caution>> {
    if fit.design.rows() > MOST_TALL_ROWS.max(2 * fit.design.cols()) {
        return Ok(None);
    }
    // Rows that are never at risk together may be one subject's, and count no event twice.
    let overlap =
        |[a, b]: [usize; 2]| starts.is_empty() || starts[a] < times[b] && starts[b] < times[a];
    replicates(fit, &working.null_residuals, &working.residuals, errors, overlap)
}

/// Evenly spaced columns of the design.
fn sampled(design: &Design) -> Vec<usize> {
    let count = design.cols().min(SAMPLE);
    (0..count).map(|k| k * design.cols() / count).collect()
}
