//! Predicts Holm's error under a tall fit's sandwich, from the design alone.
//!
//! Such a fit keeps the numbers of the usual estimators. They are biased downwards where rows have
//! leverage, and noisy where a few rows or clusters carry a column. Under errors of one variance,
//! the bias and the degrees of freedom follow from the scores (Bell and McCaffrey, 2002).

use super::residuals::FULL_LEVERAGE;
use super::{Noise, Residuals, ScoredFit};
use crate::column_test::{label_count, sums_by, Dependence};
use crate::distributions::{t_critical, t_p_value};
use crate::linalg::dot;
use crate::tuning::{MOST_LEVERAGE, MOST_PREDICTED_ERROR};
use crate::{Caution, Result};

const LEVEL: f64 = 0.05;
const MOST_NAMED: usize = 3;

/// Names the columns that are likeliest to be found falsely. Any `weights` are taken as sampling
/// weights, which are the variances of the weighted errors.
pub fn check(fit: ScoredFit, noise: &Noise, weights: &[f64]) -> Result<Option<Caution>> {
    let (design, start) = (fit.design, &fit.scored.start);
    if !start.is_least_squares {
        return Ok(None);
    }
    let residuals =
        Residuals::new(design, &start.residual, 1.0, start.fitted_space(), start.divisor);
    let count = design.cols() - design.covariates.len();
    check_scores(&residuals, noise, weights, count, |rate| fit.each_dual(rate))
}

/// The same for any `count` scores. `each_score` applies a function to each, and pairs the results
/// with their columns.
pub fn check_scores(
    residuals: &Residuals,
    noise: &Noise,
    weights: &[f64],
    count: usize,
    each_score: impl FnOnce(&dyn Fn(&[f64]) -> f64) -> Result<Vec<(usize, f64)>>,
) -> Result<Option<Caution>> {
    let Some(estimator) = noise.covariance.estimator else { return Ok(None) };
    let leverages = residuals.leverages()?;
    let sandwich = Sandwich {
        estimator,
        noise,
        weights,
        leveraged_weight: dot(&leverages, weights) / leverages.iter().sum::<f64>(),
        leverages,
        inflation: residuals.inflation().powi(2),
    };
    let level = LEVEL / count as f64;
    let mut rates = each_score(&|w| sandwich.error_rate(w, level))?;
    let error = 1.0 - rates.iter().map(|(_, rate)| 1.0 - rate).product::<f64>();
    rates.sort_by(|a, b| b.1.total_cmp(&a.1));
    let worst = rates.iter().take(MOST_NAMED).filter(|(_, rate)| *rate > 2.0 * level);
    let worst = worst.map(|(j, _)| *j).collect();
    Ok((error > MOST_PREDICTED_ERROR).then_some(Caution::UnreliableSandwich(worst)))
}

struct Sandwich<'a> {
    estimator: &'static str,
    noise: &'a Noise,
    weights: &'a [f64],
    leverages: Vec<f64>,
    /// The mean of the weights, each counted by its row's leverage.
    leveraged_weight: f64,
    /// n over the residual degrees of freedom.
    inflation: f64,
}

impl Sandwich<'_> {
    /// How often a column with the score `w` and no effect has a p-value under `level`.
    fn error_rate(&self, w: &[f64], level: f64) -> f64 {
        let covariance = &self.noise.covariance;
        let variances = Vec::from_iter(w.iter().zip(self.weights).map(|(w, by)| w * w * by));
        let variance: f64 = variances.iter().sum();
        let mut leverages = self.leverages.clone();
        let labels = match &covariance.root.dependence {
            Dependence::Clusters { labels, .. } => Some(labels),
            Dependence::TwoWay { labels, counts } => {
                Some(&labels[usize::from(counts[1] < counts[0])])
            }
            &Dependence::Serial { persistence, .. } => {
                // A smooth column fits the errors of neighbouring rows too.
                let shared = persistence.min(dot(&w[1..], &w[..w.len() - 1]) / dot(w, w)).max(0.0);
                let gain = (1.0 + shared) / (1.0 - shared);
                leverages.iter_mut().for_each(|one| *one = (*one * gain).min(MOST_LEVERAGE));
                None
            }
            _ => None,
        };
        if let Some(labels) = labels {
            // A cluster's leverage is at least its share of the score.
            let shares = sums_by(labels, label_count(labels), w.iter().map(|w| w * w));
            let total: f64 = shares.iter().sum();
            leverages
                .iter_mut()
                .zip(labels)
                .for_each(|(one, &g)| *one = one.max(shares[g] / total));
        }
        let terms = (0..w.len()).map(|i| w[i] * w[i] * self.expected_square(i, leverages[i]));
        let terms = match labels {
            Some(labels) => sums_by(labels, label_count(labels), terms),
            None => terms.collect(),
        };
        let expected: f64 = terms.iter().sum();
        if expected <= 0.0 {
            return 1.0;
        }
        let df = (expected * expected / dot(&terms, &terms)).min(self.noise.df);
        let tested_df = if covariance.score_df.is_some() { df } else { self.noise.df };
        t_p_value(t_critical(level, tested_df) * (expected / variance).sqrt(), df)
    }

    /// The mean of a row's squared residual, after the estimator's correction.
    fn expected_square(&self, row: usize, leverage: f64) -> f64 {
        let (weight, left) = (self.weights[row], (1.0 - leverage).max(0.0));
        let corrected = weight * left + leverage * self.leveraged_weight;
        match self.estimator {
            "HC3" if leverage < FULL_LEVERAGE => corrected / left,
            "HC3" => 1.0,
            "CR2" if leverage < MOST_LEVERAGE => weight,
            "CR2" => 0.0,
            "HC0" | "CR0" => corrected * left,
            _ => corrected * left * self.inflation,
        }
    }
}
