//! The law to which a group's released scores are referred: the fit's, or its null model's.

use std::sync::Arc;

use super::Release;
use crate::linalg::{divide, dot, norm, Matrix};
use crate::noise::{NullModel, LEAST_REJECTED_T};
use crate::{Result, Tails};

pub struct Reference<'a, 'b> {
    release: &'b Release<'a>,
    null: Option<Arc<NullModel<'a>>>,
}

impl<'a, 'b> Reference<'a, 'b> {
    pub fn new(release: &'b Release<'a>, group: &[usize]) -> Result<Self> {
        let null = release.nulls.as_ref().map(|nulls| nulls.without(group)).transpose()?;
        Ok(Reference { release, null })
    }

    /// The `score`'s product with the response. The other methods take the score as this leaves it.
    pub fn observe(&self, score: &mut [f64]) -> Result<f64> {
        let Some(null) = &self.null else { return Ok(dot(score, &self.release.mixture.response)) };
        divide(score, self.release.source.roots());
        null.score(score)
    }

    pub fn with_tails(&self, statistic: f64, column: &[f64], score: &[f64]) -> f64 {
        let t = statistic / norm(score);
        let tails = self
            .release
            .tails
            .iter()
            .filter(|tails| t.abs() > LEAST_REJECTED_T && tails.apply_to(column));
        let widening = |tails: &Tails| {
            let tails = match (tails, &self.null) {
                (Tails::Family { .. }, Some(null)) => &null.tails,
                _ => tails,
            };
            tails.widening(score, t)
        };
        statistic / tails.map(widening).fold(1.0, f64::max)
    }

    pub fn standard_error(&self, score: &[f64]) -> f64 {
        match &self.null {
            Some(null) => norm(&null.load(score)),
            None => norm(&self.release.inference.loading.apply(score)),
        }
    }

    pub fn load_all(&self, scores: Matrix) -> Result<Matrix> {
        let inference = self.release.inference;
        let Some(null) = &self.null else { return inference.load(scores) };
        let mut loaded =
            Matrix::with_capacity(inference.loading.rows(scores.rows()), scores.cols())?;
        (0..scores.cols()).for_each(|k| loaded.push(&null.load(scores.col(k))));
        Ok(loaded)
    }
}
