//! Whether the rows with more weight have larger weighted errors.
//!
//! Classical errors take a row's variance to be inversely proportional to its weight. Sampling
//! weights break that. So do a count's working weights, if each row has a random effect of its own
//! on the linear predictor, as negative binomial and beta-binomial outcomes have.

use crate::expand::selected_basis;
use crate::linalg::{dot, norm, Basis};
use crate::noise::{Residuals, ScoredFit};
use crate::tuning::{CLEAR_TREND_Z, MOST_LEVERAGE, MOST_UNDERSTATED};
use crate::{Caution, Errors, Result, Settings};

pub struct Trend {
    /// The squares of the weighted residuals.
    squares: Vec<f64>,
    weights: Vec<f64>,
}

impl Trend {
    /// Each residual is divided by this `power` of 1 − h: a half gives it the variance of its
    /// error, and 1 the size that it would have outside the fit.
    pub fn new(residuals: &[f64], weights: &[f64], leverages: &[f64], power: f64) -> Self {
        let rows = (0..residuals.len()).filter(|&i| leverages[i] < MOST_LEVERAGE);
        let square = |i: usize| (residuals[i] / (1.0 - leverages[i]).powf(power)).powi(2);
        let (squares, weights) = rows.map(|i| (square(i), weights[i])).unzip();
        Trend { squares, weights }
    }

    /// Glejser's (1969) test, from the correlation of the residuals' sizes with the log weights.
    pub fn statistic(&self) -> f64 {
        let (sizes, logs) = (centred(&self.squares, f64::sqrt), centred(&self.weights, f64::ln));
        // Weights that differ only by rounding are equal.
        match norm(&logs) > 1e-6 {
            true => (logs.len() as f64).sqrt() * dot(&sizes, &logs) / (norm(&sizes) * norm(&logs)),
            false => 0.0,
        }
    }

    /// The variance of a typical column's estimate, over what classical errors say.
    fn understatement(&self) -> f64 {
        dot(&self.squares, &self.weights) / (mean(&self.squares) * self.weights.iter().sum::<f64>())
    }

    /// The τ of the variances φ (1 + τ × weight), by the normal pseudo-likelihood of Carroll and
    /// Ruppert (1982), with φ at least `least`. Its grid is finer than the data can tell apart.
    pub fn slope(&self, least: f64) -> f64 {
        let loss = |slope: f64| {
            let factors = Vec::from_iter(self.weights.iter().map(|weight| 1.0 + slope * weight));
            let ratios = Vec::from_iter(self.squares.iter().zip(&factors).map(|(e, by)| e / by));
            let dispersion = mean(&ratios).max(least);
            let logs = Vec::from_iter(factors.iter().map(|by| (dispersion * by).ln()));
            mean(&ratios) / dispersion + mean(&logs)
        };
        let unit = mean(&self.weights);
        let grid = (-16..=40).map(|step| 2f64.powf(f64::from(step) / 4.0) / unit);
        let tried = std::iter::once(0.0).chain(grid).map(|slope| (slope, loss(slope)));
        tried.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |best| best.0)
    }
}

/// For a fit that estimates one dispersion for all rows.
pub fn check_weights(fit: ScoredFit, settings: &Settings) -> Result<Option<Caution>> {
    let (roots, start, family) = (fit.design.roots(), &fit.scored.start, settings.family);
    let is_estimated = family.is_quasi || family.is_linear() && settings.sigma.is_none();
    if !is_estimated || settings.errors != Errors::Classical || roots.iter().all(|&r| r == roots[0])
    {
        return Ok(None);
    }
    let pruned = (!start.is_least_squares).then(|| strong_model(fit)).transpose()?;
    let basis = pruned.as_ref().unwrap_or(&fit.model.basis);
    let values = &basis.residual(&fit.response.values);
    let residuals = Residuals::new(fit.design, values, 1.0, basis.vectors(), start.divisor);
    let caution = if family.is_quasi { Caution::UnequalDispersion } else { Caution::NotPrecisions };
    Ok(weights_mislead(&residuals)?.then_some(caution))
}

/// Whether these residuals grow with the weights, by enough to harm classical errors.
pub fn weights_mislead(residuals: &Residuals) -> Result<bool> {
    let weights = Vec::from_iter(residuals.design.roots().iter().map(|root| root * root));
    let trend = Trend::new(&residuals.values, &weights, &residuals.leverages()?, 0.5);
    Ok(trend.statistic() > CLEAR_TREND_Z && trend.understatement() > MOST_UNDERSTATED)
}

/// The lasso hides the trend, by fitting the errors of the heaviest rows. So only the kept columns
/// stay, and those with |t| above √(2 log p).
fn strong_model(ScoredFit { design, scored, .. }: ScoredFit) -> Result<Basis> {
    let sigma = norm(&scored.start.residual) / scored.start.divisor.sqrt();
    let (limit, mut columns) = ((2.0 * (design.cols() as f64).ln()).sqrt(), Vec::new());
    for &j in &scored.start.solution.columns {
        let (estimate, w) = scored.column(design, j)?;
        if design.kept.contains(&j) || estimate.abs() > limit * sigma * norm(&w) {
            columns.push(j);
        }
    }
    selected_basis(design, &columns, 0)
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn centred(values: &[f64], transform: fn(f64) -> f64) -> Vec<f64> {
    let transformed = Vec::from_iter(values.iter().map(|&value| transform(value)));
    let centre = mean(&transformed);
    transformed.iter().map(|value| value - centre).collect()
}
