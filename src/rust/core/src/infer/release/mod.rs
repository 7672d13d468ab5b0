//! Scores for a whole group of a soft fit.
//!
//! A fit's scores tell the group's columns from one another, which a test of the group does not
//! need. Releasing the group gives its columns neither a fixed nor a random effect, and scores each
//! against the mixed model of the others. `update` finds those scores from the fit's own, and
//! `anew` from all of x.

mod anew;
mod chain;
mod least_squares;
mod nested;
mod prior_model;
mod reference;
mod sums;
mod update;

use std::sync::OnceLock;

use super::{each_group, Inference};
use crate::linalg::{dot, Matrix, Readable, View};
use crate::noise::{NullInputs, NullModels};
use crate::score::Mixture;
use crate::standardize::Source;
use crate::tuning::search_price;
use crate::{Dispersions, Likelihood, Result, Tails};
pub use chain::Limits;
pub use nested::{Candidates, EffectSet};
use prior_model::PriorModel;
use reference::Reference;
pub use sums::Released;
use sums::Sums;

/// A score whose square is under this share of n belongs to a column in the model's span.
const LEAST_SQUARE: f64 = 1e-14;

/// What the columns of one group share.
struct Setting<'a, 'b> {
    /// Those outside it.
    guards: Vec<(&'b [f64], f64)>,
    reference: Reference<'a, 'b>,
    search_price: f64,
}

/// A soft fit, with what it was fitted to. Columns are positions in the input.
pub struct Release<'a> {
    inference: Inference<'a>,
    source: &'a Source<'a>,
    mixture: &'a Mixture,
    /// How many columns it has.
    width: usize,
    tails: &'a [Tails],
    /// Present for a family, unless the fit is of format 2.
    nulls: Option<NullModels<'a>>,
    /// Present if W has other weights than the mixture.
    prior_model: Option<PriorModel>,
    /// The mixture's, standardized.
    guards: Matrix,
    /// The rows' covariance from all the random effects, once a group has needed it.
    kernel: OnceLock<Matrix>,
}

impl<'a> Release<'a> {
    pub fn new(
        inference: Inference<'a>,
        source: &'a Source<'a>,
        mixture: &'a Mixture,
        tails: &'a [Tails],
    ) -> Result<Self> {
        let guards =
            source.standardized(&Vec::from_iter(mixture.guards.iter().map(|one| one.0)))?;
        let is_reweighted = !mixture.working_roots.is_empty();
        let prior_model =
            is_reweighted.then(|| PriorModel::new(source, &mixture.model)).transpose()?;
        let width =
            mixture.model.len() + mixture.variances.iter().filter(|&&one| one > 0.0).count();
        let (nulls, kernel) = Default::default();
        Ok(Release { inference, source, mixture, width, tails, nulls, prior_model, guards, kernel })
    }

    /// Refers each group's scores to the family's law at the fit without that group.
    pub fn under_null(
        self,
        likelihood: &'a dyn Likelihood,
        dispersions: Dispersions,
    ) -> Result<Self> {
        let (model, loading) = (&self.mixture.model, self.inference.loading);
        let (columns, strata) = (self.source.unweighted(model)?, self.source.geometry.strata());
        let fit = NullInputs { likelihood, columns, model, strata, dispersions, loading };
        Ok(Release { nulls: Some(NullModels::new(fit)), ..self })
    }

    pub fn tests(&self, groups: &[Vec<usize>]) -> Result<Vec<Released>> {
        // Otherwise each thread would find the kernel for itself.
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
        if let Some(j) = self.tested_alone(group) {
            let w = self.inference.w.select(group)?;
            sums.add(self.inference.load(w)?, &[self.inference.estimates[j]])?;
        } else if self.is_large(group) || !self.update(group, &mut sums)? {
            self.anew(group, &mut sums)?;
        }
        sums.test()
    }

    /// A family's group of one column has that column's own test, if there is one.
    fn tested_alone(&self, group: &[usize]) -> Option<usize> {
        let is_alone = self.nulls.is_some() && group.len() == 1;
        group.first().copied().filter(|&j| is_alone && self.inference.estimates[j].is_finite())
    }

    fn setting(&self, group: &[usize]) -> Result<Setting<'a, '_>> {
        Ok(Setting {
            guards: self.guards_outside(group),
            reference: Reference::new(self, group)?,
            search_price: self.search_price(group),
        })
    }

    /// It can at most bring σ̂² back to the response's own variance.
    fn search_price(&self, group: &[usize]) -> f64 {
        let Mixture { leads, response, .. } = self.mixture;
        let (rows, cols) = (self.source.geometry.free_rows() as f64, self.width as f64);
        let found = leads.iter().filter(|j| group.contains(j)).count() as f64;
        let price = search_price(found * cols.ln() / rows, group.len() as f64 / cols);
        price.min((dot(response, response) / (rows - 1.0)).max(1.0))
    }

    /// `x` holds some standardized `columns` of a group, and `scores` their released scores.
    fn add(
        &self,
        sums: &mut Sums,
        Setting { guards, reference, search_price }: &Setting<'a, '_>,
        columns: &[usize],
        x: View,
        mut scores: Matrix,
    ) -> Result<()> {
        let statistic = |(k, &j): (usize, &usize)| {
            let score = scores.col_mut(k);
            if dot(score, score) <= LEAST_SQUARE * x.rows() as f64 {
                score.fill(0.0);
                return Ok(0.0);
            }
            let widening = self.widening(j, sums.size, x.col(k), score, guards);
            let statistic = reference.observe(score)? / (widening * search_price).sqrt();
            Ok(reference.with_tails(statistic, x.col(k), score))
        };
        let statistics = columns.iter().enumerate().map(statistic).collect::<Result<Vec<_>>>()?;
        sums.add(reference.load_all(scores)?, &statistics)
    }

    /// The standardized guards that are not in the `group`, each with its variance.
    fn guards_outside(&self, group: &[usize]) -> Vec<(&[f64], f64)> {
        let guards = self.mixture.guards.iter().enumerate();
        let outside = guards.filter(|(_, (j, _))| !group.contains(j));
        outside.map(|(place, &(_, variance))| (self.guards.col(place), variance)).collect()
    }

    /// What the leak multiplies the variance of column `j`'s `score` by, released among `size`.
    fn widening(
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
        self.mixture.widening(j, size, noise, unit, guarded)
    }
}
