//! Whether the rows with more working weight have larger weighted errors.
//!
//! They do if each row has a random effect of its own on the linear predictor, as negative binomial
//! and beta-binomial outcomes have.

use crate::linalg::{dot, norm};
use crate::tuning::MOST_LEVERAGE;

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
        let sizes = centred(self.squares.iter().map(|square| square.sqrt()).collect());
        let logs = centred(self.weights.iter().map(|weight| weight.ln()).collect());
        // Weights that differ only by rounding are equal.
        match norm(&logs) > 1e-6 {
            true => (logs.len() as f64).sqrt() * dot(&sizes, &logs) / (norm(&sizes) * norm(&logs)),
            false => 0.0,
        }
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

pub(super) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub(super) fn centred(mut values: Vec<f64>) -> Vec<f64> {
    let centre = mean(&values);
    values.iter_mut().for_each(|value| *value -= centre);
    values
}
