//! Tests a group of a soft fit against the reduced model, which lacks that group.
//!
//! A fit's scores tell the group's columns from one another, which costs power that a test of the
//! group need not pay. In the reduced model its columns have neither a fixed nor a random effect,
//! and each is scored against the mixed model of the others. `update` finds those scores from the
//! fit's own, and `refit` from all of x.

mod chain;
mod least_squares;
mod prior_model;
mod refit;
mod sums;
mod update;

use std::sync::{Arc, OnceLock};

use super::{each_group, Inference};
use crate::column_test::{Covariance, ScoreLaw};
use crate::inflation::Inflation;
use crate::linalg::{divide, dot, Matrix, Readable, View};
use crate::noise::{NullInputs, NullModel, NullModels};
use crate::score::MixedModel;
use crate::standardize::Source;
use crate::tuning::selection_inflation;
use crate::{Error, Observations, Result, SoftFit, Tails};
pub use chain::Limits;
use prior_model::PriorModel;
pub use sums::GroupTest;
use sums::Sums;

/// A score whose square is under this share of n belongs to a column in the model's span.
const LEAST_SQUARE: f64 = 1e-14;

/// What the columns of one group share.
struct GroupParts<'a, 'b> {
    /// The next columns to enter the lasso that are outside the group, each with its variance.
    next_columns: Vec<(&'b [f64], f64)>,
    /// The likelihood's fit without the group, if there is a likelihood.
    null: Option<Arc<NullModel<'a>>>,
    selection: f64,
}

/// A soft fit, with what it was fitted to. Columns are positions in the input.
pub struct ReducedModels<'a> {
    inference: Inference<'a>,
    source: &'a Source<'a>,
    mixed_model: &'a MixedModel,
    /// How many columns have a fixed or a random effect.
    width: usize,
    covariance: Covariance,
    tails: &'a [Tails],
    /// Present if the likelihood is fitted again without each group.
    nulls: Option<NullModels<'a>>,
    /// Present if W has other weights than the mixed model.
    prior_model: Option<PriorModel>,
    /// The next columns to enter the lasso, standardized.
    next_columns: Matrix,
    /// The rows' covariance from all the random effects, once a group has needed it.
    kernel: OnceLock<Matrix>,
}

impl<'a> ReducedModels<'a> {
    /// Lends `work` the reduced models of a soft fit. The `source` has the weights that the scores
    /// were found under.
    pub fn lend<T>(
        inference: Inference,
        source: &Source,
        work: impl FnOnce(&ReducedModels) -> Result<T>,
    ) -> Result<T> {
        let malformed = || Error::Malformed { field: "kind".into() };
        let SoftFit { mixed_model, tails, observations } =
            inference.fit.soft().ok_or_else(malformed)?;
        let model = &mixed_model.model;
        let likelihood = observations.as_ref().map(Observations::likelihood).transpose()?;
        let nulls = match likelihood.as_deref().zip(observations.as_ref()) {
            Some((likelihood, observations)) => Some(NullModels::new(NullInputs {
                likelihood,
                columns: source.unweighted(model)?,
                model,
                strata: source.geometry.strata(),
                dispersions: observations.dispersions,
                covariance_root: &inference.fit.covariance_root,
            })),
            None => None,
        };
        let next_columns = Vec::from_iter(mixed_model.next_columns.iter().map(|next| next.0));
        let is_reweighted = !mixed_model.working_roots.is_empty();
        let models = ReducedModels {
            inference,
            source,
            mixed_model,
            width: model.len() + mixed_model.random().len(),
            covariance: Covariance::of_root(inference.fit.covariance_root.clone()),
            tails,
            nulls,
            prior_model: is_reweighted.then(|| PriorModel::new(source, model)).transpose()?,
            next_columns: source.standardized(&next_columns)?,
            kernel: OnceLock::new(),
        };
        work(&models)
    }

    pub fn tests(&self, groups: &[Vec<usize>]) -> Result<Vec<GroupTest>> {
        // Otherwise each thread would find the kernel for itself.
        if groups.iter().any(|group| self.is_large(group) && self.is_minority(group)) {
            self.kernel()?;
        }
        each_group(groups.len(), |k| self.test(&groups[k]))
    }

    fn is_large(&self, group: &[usize]) -> bool {
        group.len() >= self.source.rows()
    }

    fn test(&self, group: &[usize]) -> Result<GroupTest> {
        let mut sums = Sums::new(self.inference, group);
        if let Some(j) = self.tested_alone(group) {
            let w = self.inference.w.select(group)?;
            sums.add(self.covariance.all_variance_terms(w)?, &[self.inference.fit.estimates[j]])?;
        } else if self.is_large(group) || !self.update(group, &mut sums)? {
            self.refit(group, &mut sums)?;
        }
        sums.test()
    }

    /// Under a likelihood, a group of one column gets that column's own test, so that the two
    /// agree.
    fn tested_alone(&self, group: &[usize]) -> Option<usize> {
        let is_alone = self.nulls.is_some() && group.len() == 1;
        group.first().copied().filter(|&j| is_alone && self.inference.fit.estimates[j].is_finite())
    }

    fn parts(&self, group: &[usize]) -> Result<GroupParts<'a, '_>> {
        Ok(GroupParts {
            next_columns: self.next_columns_outside(group),
            null: self.nulls.as_ref().map(|nulls| nulls.without(group)).transpose()?,
            selection: self.selection_inflation(group),
        })
    }

    /// Undoes what the group's selected columns took from σ̂², up to the response's own variance.
    fn selection_inflation(&self, group: &[usize]) -> f64 {
        let MixedModel { leads, response, .. } = self.mixed_model;
        let (rows, cols) = (self.source.geometry.free_rows() as f64, self.width as f64);
        let found = leads.iter().filter(|j| group.contains(j)).count() as f64;
        let inflation = selection_inflation(found * cols.ln() / rows, group.len() as f64 / cols);
        inflation.min((dot(response, response) / (rows - 1.0)).max(1.0))
    }

    /// `x` holds some standardized `columns` of a group, and `scores` their scores in the reduced
    /// model.
    fn add(
        &self,
        sums: &mut Sums,
        GroupParts { next_columns, null, selection }: &GroupParts<'a, '_>,
        columns: &[usize],
        x: View,
        mut scores: Matrix,
    ) -> Result<()> {
        let law = self.law(null.as_deref());
        let statistic = |(k, &j): (usize, &usize)| {
            let score = scores.col_mut(k);
            if dot(score, score) <= LEAST_SQUARE * x.rows() as f64 {
                score.fill(0.0);
                return Ok(0.0);
            }
            let inflation = self.inflation(j, sums.size, x.col(k), score, next_columns);
            let observed =
                match null {
                    None => dot(score, &self.mixed_model.response),
                    Some(null) => {
                        divide(score, self.source.roots());
                        null.score(score)?
                    }
                } / Inflation { selection: *selection, ..inflation }.of_variance().sqrt();
            Ok(observed / law.test(observed, score, x.col(k))?.widening)
        };
        let statistics = columns.iter().enumerate().map(statistic).collect::<Result<Vec<_>>>()?;
        sums.add(law.covariance.all_variance_terms(scores)?, &statistics)
    }

    /// A `null` fit has a sandwich and a family's tails of its own, in place of the full fit's.
    fn law<'b>(&'b self, null: Option<&'b NullModel>) -> ScoreLaw<'b> {
        let tails = |one: &'b Tails| match (one, null) {
            (Tails::Family { .. }, Some(null)) => &null.tails,
            _ => one,
        };
        let covariance = null.map_or(&self.covariance, |null| &null.covariance);
        let (tails, df) = (self.tails.iter().map(tails).collect(), self.inference.fit.df);
        ScoreLaw { sigma: 1.0, covariance, tails, df }
    }

    fn next_columns_outside(&self, group: &[usize]) -> Vec<(&[f64], f64)> {
        let next_columns = self.mixed_model.next_columns.iter().enumerate();
        let outside = next_columns.filter(|(_, (j, _))| !group.contains(j));
        outside.map(|(place, &(_, variance))| (self.next_columns.col(place), variance)).collect()
    }

    /// What multiplies the variance of column `j`'s `score`, in a group of `size` columns.
    fn inflation(
        &self,
        j: usize,
        size: usize,
        column: &[f64],
        score: &[f64],
        next_columns: &[(&[f64], f64)],
    ) -> Inflation {
        let unit = 1.0 / dot(score, column);
        let from_next: f64 =
            next_columns.iter().map(|(next, variance)| variance * dot(next, score).powi(2)).sum();
        let (noise, from_next) = (unit * unit * dot(score, score), unit * unit * from_next);
        self.mixed_model.inflation(j, size, noise, unit, from_next)
    }
}

#[cfg(test)]
mod tests;
