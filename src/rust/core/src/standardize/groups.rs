//! A random intercept for each group of rows, which is a partial absorption.
//!
//! Errors become independent if a group's mean is shrunk by the root of 1 / (1 + mρ), for its
//! weight m and the ratio ρ of the two variances. That would also bend the intercept. So the
//! group's weights are divided by 1 + mρ, and its rows' deviations from their mean are stretched
//! back.

use super::{Labels, Weights};
use crate::column_test::{label_count, sums_by};
use crate::linalg::norm;

#[derive(Debug, Clone)]
pub struct RandomIntercept {
    pub labels: Labels,
    /// The intercepts' variance, over that of an error of mean weight.
    pub ratio: f64,
}

pub struct Groups {
    labels: Labels,
    pub ratio: f64,
    /// Each group's m.
    pub masses: Vec<f64>,
    /// The roots of the rows' weights, scaled to length 1 in each group.
    units: Vec<f64>,
}

impl Groups {
    /// Also returns the weights that take the place of the given ones.
    pub fn new(random: &RandomIntercept, given: &Weights) -> (Self, Weights) {
        let (RandomIntercept { labels, ratio }, weights) = (random.clone(), given.values());
        let masses = sums_by(&labels, label_count(&labels), weights.iter().copied());
        let each = || weights.iter().zip(&labels).map(|(weight, &group)| (weight, masses[group]));
        let units = each().map(|(weight, mass)| (weight / mass).sqrt()).collect();
        let shrunk = Vec::from_iter(each().map(|(weight, mass)| weight / (1.0 + mass * ratio)));
        (Groups { labels, ratio, masses, units }, Weights::new(shrunk.len(), Some(&shrunk)))
    }

    /// The coordinates of weighted `values` along each group's mean.
    pub fn between(&self, values: &[f64]) -> Vec<f64> {
        let terms = values.iter().zip(&self.units).map(|(value, unit)| value * unit);
        sums_by(&self.labels, self.masses.len(), terms)
    }

    /// What is left of weighted `values` within the groups.
    pub fn within(&self, values: &[f64]) -> Vec<f64> {
        let (between, each) = (self.between(values), self.labels.iter().zip(&self.units));
        values
            .iter()
            .zip(each)
            .map(|(value, (&group, unit))| value - unit * between[group])
            .collect()
    }

    /// It is a symmetric map, so it can be applied to either side of a product.
    pub fn stretch(&self, values: &mut [f64]) {
        let gains =
            Vec::from_iter(self.masses.iter().map(|mass| (1.0 + mass * self.ratio).sqrt() - 1.0));
        let between = self.between(values);
        for ((value, &group), unit) in values.iter_mut().zip(&self.labels).zip(&self.units) {
            *value += gains[group] * (*value - unit * between[group]);
        }
    }

    /// The share of the rows' directions over which columns like this weighted one spread. It is 1
    /// for one that ignores the groups, and least for one that is constant in them.
    pub fn breadth(&self, column: &[f64]) -> f64 {
        let (rows, groups) = (column.len() as f64, self.masses.len() as f64);
        let share = (norm(&self.between(column)) / norm(column)).powi(2);
        1.0 / (share.powi(2) * rows / groups
            + (1.0 - share).powi(2) * rows / (rows - groups).max(1.0))
    }

    /// Whether a weighted `column` is constant in every group.
    pub fn is_between(&self, column: &[f64]) -> bool {
        norm(&self.within(column)) < super::NEAR_DEPENDENCE * norm(column)
    }
}
