//! Tests a lead in reduced models that lack it and its proxies, one more proxy at each step.
//!
//! As in `update`, the lead's score is the first column of H_G (Σ_GG)⁻¹. Here the Cholesky factor
//! of Σ_GG grows by a row for each proxy.

use super::update::MOST_INFLATION;
use super::{ReducedModels, Reference};
use crate::infer::{each_group, Inference};
use crate::linalg::{add_columns, dot, norm, Factor, Matrix, Readable};
use crate::task::checkpoint;
use crate::{Result, Source, Tails};

/// A lead and then its proxies, with the |t| that it needs in a set of each size.
pub struct Candidates {
    pub columns: Vec<usize>,
    pub limits: Vec<f64>,
}

/// The fewest candidates with which the lead reaches its limit.
#[derive(Debug, Clone, Copy)]
pub struct EffectSet {
    pub size: usize,
    pub statistic: f64,
}

struct Nested {
    factor: Factor,
    /// H, for the `members`.
    scores: Matrix,
    members: Vec<usize>,
}

impl Nested {
    fn new(rows: usize, capacity: usize) -> Result<Self> {
        let scores = Matrix::with_capacity(rows, capacity)?;
        Ok(Nested { factor: Factor::default(), scores, members: Vec::new() })
    }

    /// Takes column `j`, given its `covariances` with the members and its own `variance`. One that
    /// the members determine changes nothing, and is passed over.
    fn take_out(&mut self, j: usize, score: &[f64], mut covariances: Vec<f64>, variance: f64) {
        self.factor.forward(&mut covariances);
        let left = variance - dot(&covariances, &covariances);
        if left * MOST_INFLATION > variance {
            self.factor.push(&covariances, left.sqrt());
            self.scores.push(score);
            self.members.push(j);
        }
    }

    /// The lead's score in the reduced model, and the weights that make it from the members'
    /// scores.
    fn lead(&self) -> (Vec<f64>, Vec<f64>) {
        let places = Vec::from_iter(0..self.members.len());
        let mut weights = Vec::from_iter(places.iter().map(|&place| f64::from(place == 0)));
        self.factor.forward(&mut weights);
        self.factor.backward(&mut weights);
        let mut score = vec![0.0; self.scores.rows()];
        add_columns(&mut score, 1.0, self.scores.view(), &places, &weights);
        (score, weights)
    }

    fn products(&self, vector: &[f64]) -> Vec<f64> {
        Vec::from_iter((0..self.members.len()).map(|place| dot(self.scores.col(place), vector)))
    }
}

/// `lead_statistic` takes the last of a group, and returns the lead's t. It may stop short of a
/// `limit` that it cannot reach.
fn smallest_set(
    candidates: &Candidates,
    mut lead_statistic: impl FnMut(&[usize], f64) -> Result<f64>,
) -> Result<Option<EffectSet>> {
    for (size, &limit) in (1..=candidates.columns.len()).zip(&candidates.limits) {
        checkpoint()?;
        let statistic = lead_statistic(&candidates.columns[..size], limit)?;
        if statistic.abs() >= limit {
            return Ok(Some(EffectSet { size, statistic }));
        }
    }
    Ok(None)
}

impl Inference<'_> {
    /// Only a soft fit needs its `source`.
    pub fn effect_sets(
        &self,
        all: &[Candidates],
        source: Option<&Source>,
    ) -> Result<Vec<Option<EffectSet>>> {
        let Some(source) = source else { return self.least_squares_sets(all) };
        ReducedModels::lend(*self, source, |models| each_group(all.len(), |k| models.set(&all[k])))
    }

    /// For least squares, where H is W and Σ is W'W.
    fn least_squares_sets(&self, all: &[Candidates]) -> Result<Vec<Option<EffectSet>>> {
        each_group(all.len(), |k| {
            let mut nested = Nested::new(self.w.rows(), all[k].columns.len())?;
            smallest_set(&all[k], |group, _| {
                let j = group[group.len() - 1];
                let w = self.w.select(&[j])?;
                let w = w.data();
                nested.take_out(j, w, nested.products(w), dot(w, w));
                let (score, weights) = nested.lead();
                let parts =
                    nested.members.iter().zip(weights).map(|(&j, by)| by * self.fit.estimates[j]);
                Ok(parts.sum::<f64>() / norm(&self.fit.covariance_root.variance_terms(&score)))
            })
        })
    }
}

impl ReducedModels<'_> {
    fn set(&self, candidates: &Candidates) -> Result<Option<EffectSet>> {
        let (rows, capacity) = (self.source.rows(), candidates.columns.len());
        let (mut nested, mut x) =
            (Nested::new(rows, capacity)?, Matrix::with_capacity(rows, capacity)?);
        let (mut most, mut scores) = (f64::INFINITY, Matrix::zeros(rows, 0)?);
        let mut batch = 0..0;
        smallest_set(candidates, |group, limit| {
            let (lead, j) = (group[0], group[group.len() - 1]);
            x.push(self.source.standardized(&[j])?.data());
            let place = group.len() - 1;
            if place == batch.end {
                batch = place..capacity.min(place + self.inference.w.batch(place));
                scores = self.ridge_scores(&candidates.columns[batch.clone()])?;
            }
            let (column, score) = (x.col(place), scores.col(place - batch.start));
            let covariance = |(&i, product): (&usize, f64)| {
                let reverse = || dot(score, x.col(group.iter().take_while(|&&k| k != i).count()));
                self.covariance_of((i, j), product, reverse)
            };
            let covariances = nested.members.iter().zip(nested.products(column)).map(covariance);
            let variance = covariance((&j, dot(score, column)));
            nested.take_out(j, score, covariances.collect(), variance);

            let (next_columns, reference) =
                (self.next_columns_outside(group), Reference::new(self, group)?);
            let mut score = nested.lead().0;
            let inflation = self.inflation(lead, group.len(), x.col(0), &score, &next_columns);
            let statistic = reference.observe(&mut score)? / inflation.of_variance().sqrt();
            let error = reference.standard_error(&score);
            if group.len() == 1 {
                most = self.most_statistic(lead, x.col(0), statistic / error)?;
            }
            if let Some(j) = self.tested_alone(group) {
                return self.own_statistic(j);
            }
            if (statistic / error).abs() < limit {
                return Ok(0.0);
            }
            Ok((reference.with_tails(statistic, x.col(0), &score) / error).clamp(-most, most))
        })
    }

    fn own_statistic(&self, j: usize) -> Result<f64> {
        Ok(self.inference.fit.estimates[j] / norm(self.inference.column_terms(&[j])?.data()))
    }

    /// Where outliers could explain a lead, the fit brought its `plain` t down to that of a score
    /// test without any other rare column. Leaving those out of the model cannot say more.
    fn most_statistic(&self, lead: usize, column: &[f64], plain: f64) -> Result<f64> {
        let own = self.own_statistic(lead)?.abs();
        let sways =
            |tails: &Tails| matches!(tails, Tails::Residuals { .. }) && tails.apply_to(column);
        let is_swayed = self.tails.iter().any(sways) && own < (1.0 - 1e-6) * plain.abs();
        Ok(if is_swayed { own } else { f64::INFINITY })
    }
}
