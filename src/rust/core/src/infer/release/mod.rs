//! Scores for a whole group of a soft fit.
//!
//! A fit's scores tell the group's columns from one another, which a test of the group does not
//! need. Releasing the group takes its columns out of the model and out of K, and gives each the
//! score u_j = M_G x_j. `update` finds these from the fit's own scores, and `anew` from all of x.

mod anew;
mod least_squares;
mod sums;
mod update;

use std::sync::OnceLock;

use super::{each_group, Inference};
use crate::linalg::{dot, multiply, Matrix, View};
use crate::score::Mixture;
use crate::standardize::Source;
use crate::{Result, Tails};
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
        let (mixture, size) = (self.mixture, sums.size);
        let outside =
            |&(j, variance): &(usize, f64)| if group.contains(&j) { 0.0 } else { variance };
        let guards = Vec::from_iter(mixture.guards.iter().map(outside));
        let overlaps = multiply(self.guards.t(), scores.view())?;
        let statistic = |(k, j): (usize, &usize)| {
            let score = scores.col_mut(k);
            let square = dot(score, score);
            if square <= LEAST_SQUARE * x.rows() as f64 {
                score.fill(0.0);
                return 0.0;
            }
            let unit = 1.0 / dot(score, x.col(k));
            let guarded: f64 = overlaps
                .col(k)
                .iter()
                .zip(&guards)
                .map(|(a, guard)| (unit * a).powi(2) * guard)
                .sum();
            let widening = mixture.widening(*j, size, unit * unit * square, unit, guarded);
            let statistic = dot(score, &mixture.response) / widening.sqrt();
            let tails = self.tails.iter().filter(|tails| tails.apply_to(x.col(k)));
            let t = statistic / square.sqrt();
            statistic / tails.map(|tails| tails.widening(score, t)).fold(1.0, f64::max)
        };
        let statistics = Vec::from_iter(columns.iter().enumerate().map(statistic));
        sums.add(scores, &statistics)
    }
}
