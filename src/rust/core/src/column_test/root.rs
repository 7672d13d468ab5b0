//! The estimated covariance of the errors, in the form that every interval and test uses.
//!
//! It turns a score w into terms whose squares add up to the variance of w'ε, in units of σ². With
//! one exception these are Lw, for a matrix L such that the errors have the covariance σ² L'L.
//! The exception is two-way clustering, whose covariance is a difference and may have no root.

use std::borrow::Cow;
use std::collections::HashMap;

use crate::linalg::{dot, dot_columns, scale, Matrix};
use crate::task::checkpoint;
use crate::{Labels, Result};

#[derive(Debug, Clone, Default)]
pub struct CovarianceRoot {
    /// The factor on each row: its standard deviation or its residual, in units of σ. Two-way
    /// clustering may have three such sets, one for each way and one for their intersection.
    pub spreads: Option<Vec<f64>>,
    pub dependence: Dependence,
    /// Directions within one cluster that the model fits exactly. No residual measures the errors
    /// there, so each adds a term with the variance σ².
    pub unmeasured: Option<Matrix>,
}

/// Which rows are summed into one term, after they are multiplied by the `spreads`.
#[derive(Debug, Clone, Default)]
pub enum Dependence {
    #[default]
    None,
    Clusters {
        labels: Labels,
        count: usize,
    },
    /// The clusters of each way, and of their intersection. The last only rescales the other two
    /// sets of sums, by a factor that depends on w, so the terms are not linear in w.
    TwoWay {
        labels: [Labels; 3],
        counts: [usize; 3],
    },
    /// L' itself.
    Root(Matrix),
    /// Each run of `lags` + 1 rows, after prewhitening by an AR(1) with the slope `persistence`.
    Serial {
        lags: usize,
        persistence: f64,
    },
}

impl Dependence {
    pub fn clusters(labels: Labels) -> Self {
        Dependence::Clusters { count: label_count(&labels), labels }
    }

    pub fn two_way([first, second]: [Labels; 2]) -> Self {
        let cells = crossed(&first, &second);
        let labels = [first, second, cells];
        Dependence::TwoWay { counts: labels.each_ref().map(|one| label_count(one)), labels }
    }
}

impl CovarianceRoot {
    /// How many terms a score has, for data with this many `rows`.
    pub fn term_count(&self, rows: usize) -> usize {
        let measured = match self.dependence {
            Dependence::None => rows,
            Dependence::Clusters { count, .. } => count,
            Dependence::TwoWay { counts, .. } => counts[0] + counts[1],
            Dependence::Root(ref root) => root.cols(),
            Dependence::Serial { lags, .. } => rows + lags,
        };
        measured + self.unmeasured.as_ref().map_or(0, Matrix::cols)
    }

    /// Whether the terms of a sum of scores are the sum of their terms. If not, a contrast must
    /// combine the terms of its columns, so that its variance agrees with their covariance matrix.
    pub fn is_linear(&self) -> bool {
        !matches!(self.dependence, Dependence::TwoWay { .. })
    }

    pub fn is_identity(&self) -> bool {
        self.spreads.is_none() && matches!(self.dependence, Dependence::None)
    }

    /// The terms whose squares add up to the variance of w'ε / σ. They are Lw if this `is_linear`.
    pub fn variance_terms<'a>(&self, w: &'a [f64]) -> Cow<'a, [f64]> {
        if self.is_identity() {
            return w.into();
        }
        let mut terms = self.measured_terms(w.to_vec());
        if let Some(directions) = &self.unmeasured {
            terms.extend((0..directions.cols()).map(|k| dot(directions.col(k), w)));
        }
        terms.into()
    }

    fn measured_terms(&self, mut w: Vec<f64>) -> Vec<f64> {
        if let Dependence::Serial { persistence, .. } = self.dependence {
            // Undoes the prewhitening: an innovation enters each later error, with geometric decay.
            (1..w.len()).rev().for_each(|i| w[i - 1] += persistence * w[i]);
        }
        match &self.dependence {
            Dependence::None => self.spread(w, 0),
            Dependence::Clusters { labels, count } => sums_by(labels, *count, self.spread(w, 0)),
            Dependence::TwoWay { labels, counts } => two_way_sums(
                [0, 1, 2].map(|k| sums_by(&labels[k], counts[k], self.spread(w.clone(), k))),
            ),
            Dependence::Root(root) => dot_columns(root.view(), &Vec::from_iter(0..root.cols()), &w),
            Dependence::Serial { lags, .. } => running_sums(&self.spread(w, 0), *lags),
        }
    }

    /// The `terms` of each of the `scores`. The columns' inner products are then covariances.
    pub fn of_each(&self, scores: Matrix, terms: impl Fn(&[f64]) -> Cow<[f64]>) -> Result<Matrix> {
        if self.is_identity() {
            return Ok(scores);
        }
        let mut all = Matrix::with_capacity(self.term_count(scores.rows()), scores.cols())?;
        for k in 0..scores.cols() {
            checkpoint()?;
            all.push(&terms(scores.col(k)));
        }
        Ok(all)
    }

    /// `w` times this `set` of the spreads, or the only one.
    fn spread(&self, mut w: Vec<f64>, set: usize) -> Vec<f64> {
        if let Some(spreads) = &self.spreads {
            let spreads = &spreads[set * w.len() % spreads.len()..];
            w.iter_mut().zip(spreads).for_each(|(entry, spread)| *entry *= spread);
        }
        w
    }
}

/// Both ways' sums, scaled so that their squares add up to the largest of the three variances.
fn two_way_sums(sums: [Vec<f64>; 3]) -> Vec<f64> {
    let [first, second, cells] = sums.each_ref().map(|sums| dot(sums, sums));
    let (mut both, variance) =
        (sums[..2].concat(), (first + second - cells).max(first).max(second));
    scale(&mut both, (variance / (first + second).max(f64::MIN_POSITIVE)).sqrt());
    both
}

/// A label for each pair of labels that occurs.
pub fn crossed(first: &[usize], second: &[usize]) -> Labels {
    let mut known = HashMap::new();
    let label = |pair| {
        let next = known.len();
        *known.entry(pair).or_insert(next)
    };
    first.iter().zip(second).map(label).collect()
}

pub fn label_count(labels: &[usize]) -> usize {
    labels.iter().max().map_or(0, |last| last + 1)
}

pub fn sums_by(labels: &[usize], count: usize, values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut sums = vec![0.0; count];
    labels.iter().zip(values).for_each(|(&label, value)| sums[label] += value);
    sums
}

/// Moving sums whose squares add up to the Newey–West estimate, with Bartlett's weights.
fn running_sums(values: &[f64], lags: usize) -> Vec<f64> {
    let (unit, mut sum) = (1.0 / (lags as f64 + 1.0).sqrt(), 0.0);
    let run_to = |end: usize| {
        sum += values.get(end).unwrap_or(&0.0);
        sum -= end.checked_sub(lags + 1).map_or(0.0, |gone| values[gone]);
        unit * sum
    };
    (0..values.len() + lags).map(run_to).collect()
}
