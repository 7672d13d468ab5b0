//! Scores for a whole group of a soft fit.
//!
//! A fit's scores tell the group's columns from one another, which a test of the group does not
//! need. Releasing the group takes its columns out of the model and out of K, and gives each the
//! score u_j = M_G x_j. `update` finds these from the fit's own scores, and `anew` from all of x.

mod anew;
mod chain;
mod least_squares;
mod nested;
mod sums;
mod update;

use std::sync::OnceLock;

use super::{each_group, Inference};
use crate::linalg::{dot, norm, Matrix, View};
use crate::score::Mixture;
use crate::standardize::Source;
use crate::{Result, Tails};
pub use chain::Limits;
pub use nested::{Candidates, EffectSet};
pub use sums::Released;
use sums::Sums;

/// A score whose square is under this share of n belongs to a column in the model's span.
const LEAST_SQUARE: f64 = 1e-14;

/// A soft fit, with what it was fitted to. Columns are positions in the input.
pub struct Release<'a> {
    inference: Inference<'a>,
    source: Source<'a>,
    mixture: &'a Mixture,
    tails: &'a [Tails],
    /// The mixture's, standardized.
    guards: Matrix,
    /// K, once a group has needed it.
    kernel: OnceLock<Matrix>,
}

impl<'a> Release<'a> {
    pub fn new(
        inference: Inference<'a>,
        source: Source<'a>,
        mixture: &'a Mixture,
        tails: &'a [Tails],
    ) -> Result<Self> {
        let guards =
            source.standardized(&Vec::from_iter(mixture.guards.iter().map(|one| one.0)))?;
        Ok(Release { inference, source, mixture, tails, guards, kernel: OnceLock::new() })
    }

    pub fn tests(&self, groups: &[Vec<usize>]) -> Result<Vec<Released>> {
        // Otherwise each thread would find K for itself.
        if groups.iter().any(|group| self.is_large(group) && self.is_minority(group)) {
            self.kernel()?;
        }
        each_group(groups.len(), |k| self.test(&groups[k]))
    }

    fn is_large(&self, group: &[usize]) -> bool {
        group.len() >= self.source.rows()
    }

    fn test(&self, group: &[usize]) -> Result<Released> {
        let mut sums = Sums::new(self.inference, group);
        if self.is_large(group) || !self.update(group, &mut sums)? {
            self.anew(group, &mut sums)?;
        }
        sums.test()
    }

    /// `x` holds the standardized `columns` of the `group`, and `scores` their u_j.
    fn add(
        &self,
        sums: &mut Sums,
        group: &[usize],
        columns: &[usize],
        x: View,
        mut scores: Matrix,
    ) -> Result<()> {
        let guards = self.guards_outside(group);
        let statistic = |(k, &j): (usize, &usize)| {
            let score = scores.col_mut(k);
            if dot(score, score) <= LEAST_SQUARE * x.rows() as f64 {
                score.fill(0.0);
                return 0.0;
            }
            self.with_tails(
                self.statistic(j, group.len(), x.col(k), score, &guards),
                x.col(k),
                score,
            )
        };
        let statistics = Vec::from_iter(columns.iter().enumerate().map(statistic));
        sums.add(scores, &statistics)
    }

    /// The standardized guards that are not in the `group`, each with its variance.
    fn guards_outside(&self, group: &[usize]) -> Vec<(&[f64], f64)> {
        let guards = self.mixture.guards.iter().enumerate();
        let outside = guards.filter(|(_, (j, _))| !group.contains(j));
        outside.map(|(place, &(_, variance))| (self.guards.col(place), variance)).collect()
    }

    /// The response's product with the `score` of column `j`, released among `size`. It is shrunk for
    /// the leak, so that its null variance is that of the errors' product.
    fn statistic(
        &self,
        j: usize,
        size: usize,
        column: &[f64],
        score: &[f64],
        guards: &[(&[f64], f64)],
    ) -> f64 {
        let unit = 1.0 / dot(score, column);
        let guarded: f64 =
            guards.iter().map(|(guard, variance)| variance * dot(guard, score).powi(2)).sum();
        let (noise, guarded) = (unit * unit * dot(score, score), unit * unit * guarded);
        dot(score, &self.mixture.response)
            / self.mixture.widening(j, size, noise, unit, guarded).sqrt()
    }

    fn with_tails(&self, statistic: f64, column: &[f64], score: &[f64]) -> f64 {
        let tails = self.tails.iter().filter(|tails| tails.apply_to(column));
        statistic
            / tails.map(|tails| tails.widening(score, statistic / norm(score))).fold(1.0, f64::max)
    }
}
