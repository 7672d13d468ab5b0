//! Finds rows that break the assumption of independent normal errors with one variance.
//!
//! The core only reports a departure from classical errors. The caller then fits again with the
//! errors that allow for it, since those also change which columns a lasso selects.

mod departure;
mod outlier;
mod replicates;
mod trend;

use crate::column_test::Shape;
use crate::distributions::normal_critical;
use crate::expand::selected_basis;
use crate::linalg::{divide, multiply, norm, Basis, View};
use crate::linearize::Working;
use crate::noise::{Residuals, ScoredFit};
use crate::standardize::Design;
use crate::tuning::REFERENCE_LEVEL;
use crate::{Caution, Coding, Departure, Outcome, Result, Settings};
pub use departure::ResidualChecks;
pub use outlier::gross_outlier;
use outlier::outlying_row;
use replicates::replicates;
pub use trend::Trend;

/// The distances between rows are estimated from at most this many columns.
const SAMPLE: usize = 512;
/// The search for replicates takes time in proportion to the square of the rows, and would dwarf a
/// tall fit of more.
const MOST_TALL_ROWS: usize = 2000;

/// For a numeric response in a fit on the lasso.
pub fn check_numbers(fit: ScoredFit, settings: &Settings) -> Result<Option<Caution>> {
    let (design, y) = (fit.design, &fit.response.values);
    let unweighted = |values: &[f64]| {
        Vec::from_iter(values.iter().zip(design.roots()).map(|(value, root)| value / root))
    };
    let residuals = unweighted(&fit.scored.start.residual);
    match replicates((fit, 1), &unweighted(y), &residuals, &settings.errors, |_| true)? {
        None if settings.checks_errors => {
            Ok(outlying_row(design, y)?.map(|row| Caution::Departure(Departure::Row(row))))
        }
        found => Ok(found),
    }
}

/// For a likelihood.
pub fn check_outcomes(
    fit: ScoredFit,
    working: &Working,
    Outcome { starts, times, .. }: Outcome,
    settings: &Settings,
) -> Result<Option<Caution>> {
    if fit.design.rows() > MOST_TALL_ROWS.max(2 * fit.design.cols()) {
        return Ok(None);
    }
    // Rows that are never at risk together may be one subject's, and count no event twice.
    let overlap =
        |[a, b]: [usize; 2]| starts.is_empty() || starts[a] < times[b] && starts[b] < times[a];
    // The residuals of ordered classes are ranks, which no fit makes smaller. What the model's
    // columns leave of the null residuals is then the measure of their noise.
    let (unfitted, roots) = (&working.null_residuals, fit.design.roots());
    let left = working.are_ranks.then(|| {
        let weighted = Vec::from_iter(unfitted.iter().zip(roots).map(|(value, root)| value * root));
        let mut left = fit.model.basis.residual(&weighted);
        divide(&mut left, roots);
        left
    });
    let residuals = left.as_ref().unwrap_or(&working.residuals);
    let run = if settings.coding == Coding::Plain { 1 } else { settings.coding.contrasts() + 1 };
    replicates((fit, run), unfitted, residuals, &settings.errors, overlap)
}

/// For a fit that estimates one dispersion for all rows. The soft method `has_own_tails`.
pub fn check_residuals(
    fit: ScoredFit,
    settings: &Settings,
    has_own_tails: bool,
) -> Result<Option<Caution>> {
    let (design, start, y) = (fit.design, &fit.scored.start, &fit.response.values);
    let is_estimated = settings.family.is_quasi || settings.family.is_linear();
    if !settings.checks_errors || !is_estimated || norm(&start.residual) <= 1e-10 * norm(y) {
        return Ok(None);
    }
    let worst = |measure: &(dyn Fn(&[f64]) -> f64 + Sync)| {
        let each = match start.is_least_squares {
            true => fit.each_dual(measure)?,
            // The columns stand for the scores of a wide fit, which resemble them and cost more.
            false => each_column(design, measure)?,
        };
        Ok(each.into_iter().fold(0.0, f64::max))
    };
    let residuals =
        Residuals::new(design, &start.residual, 1.0, start.fitted_space(), start.divisor);
    let checks = ResidualChecks::new(residuals, &worst)?;
    if start.is_least_squares {
        let fitted =
            Vec::from_iter(y.iter().zip(&start.residual).map(|(y, residual)| y - residual));
        return Ok(checks
            .any(&fitted, fit.model.basis.columns(), &settings.levels)?
            .map(Caution::Departure));
    }
    // The effects that a lasso missed look like a trend in the leverage or the mean, and real such
    // trends do a wide fit little harm. So those are not tested.
    if design.geometry.has_unequal_weights() {
        let strong = strong_model(fit)?;
        let residuals =
            Residuals::new(design, &strong.residual(y), 1.0, strong.vectors(), start.divisor);
        if ResidualChecks::new(residuals, &worst)?.grow_with_weights()? {
            return Ok(Some(Caution::Departure(Departure::Weights)));
        }
    }
    // The sizes of counts' residuals change with their means, even where their variance does not.
    if settings.family.is_quasi {
        return Ok(None);
    }
    let found = match checks.by_column(&start.solution.columns, &settings.levels, has_own_tails)? {
        None if !has_own_tails => checks.have_heavy_tails()?.then_some(Departure::Tails),
        found => found,
    };
    Ok(found.map(Caution::Departure))
}

/// Survival times are skewed on any scale, so at the maximum of a partial likelihood the classical
/// test of a rare column rejects too often. That matters if one would be a finding. Rows that count
/// several times are left alone, since a sandwich would take their weights for sampling weights.
pub fn check_rare_columns(
    fit: ScoredFit,
    sigma: f64,
    settings: &Settings,
) -> Result<Option<Caution>> {
    let design = fit.design;
    if !settings.checks_errors || settings.weighting.count > 1.0 {
        return Ok(None);
    }
    let limit = normal_critical(REFERENCE_LEVEL / (design.cols() - design.covariates.len()) as f64);
    let (basis, inverse) = (&fit.model.basis, fit.model.basis.r_inverse()?);
    for (place, &j) in basis.columns().iter().enumerate() {
        let (estimate, w) = fit.scored.column(design, j)?;
        if estimate.abs() > limit * sigma * norm(&w) && !design.covariates.contains(&j) {
            // The score is rare too if the column differs from others in only a few rows.
            let score = multiply(basis.q(), inverse.t().col_range(place..place + 1))?;
            if Shape::of(score.data()).is_rare() {
                return Ok(Some(Caution::Departure(Departure::RareColumn(j))));
            }
        }
    }
    Ok(None)
}

/// A `measure` of each column, and zero for a covariate, which is not tested.
fn each_column(design: &Design, measure: &(dyn Fn(&[f64]) -> f64 + Sync)) -> Result<Vec<f64>> {
    let of_block = |_, x: View| Ok(Vec::from_iter((0..x.cols()).map(|k| measure(x.col(k)))));
    let mut all = design.x().each_block(256, of_block)?.concat();
    design.covariates.iter().for_each(|&j| all[j] = 0.0);
    Ok(all)
}

/// The lasso hides a trend in the weights, by fitting the errors of the heaviest rows. So only the
/// kept columns stay, and those with |t| above √(2 log p).
fn strong_model(ScoredFit { design, scored, .. }: ScoredFit) -> Result<Basis> {
    let sigma = norm(&scored.start.residual) / scored.start.divisor.sqrt();
    let (limit, mut columns) = ((2.0 * (design.cols() as f64).ln()).sqrt(), Vec::new());
    for &j in &scored.start.solution.columns {
        let is_strong = |(estimate, w): (f64, Vec<f64>)| estimate.abs() > limit * sigma * norm(&w);
        if design.kept.contains(&j) || is_strong(scored.column(design, j)?) {
            columns.push(j);
        }
    }
    selected_basis(design, &columns, 0)
}

/// Evenly spaced columns of the design.
fn sampled(design: &Design) -> Vec<usize> {
    let count = design.cols().min(SAMPLE);
    (0..count).map(|k| k * design.cols() / count).collect()
}
