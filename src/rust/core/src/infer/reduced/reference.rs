//! The null distribution of a group's scores, from the linear fit or from the refitted likelihood.

use std::sync::Arc;

use super::ReducedModels;
use crate::linalg::{divide, dot, norm, Matrix};
use crate::noise::{NullModel, LEAST_REJECTED_T};
use crate::{Result, Tails};

pub struct Reference<'a, 'b> {
    models: &'b ReducedModels<'a>,
    null: Option<Arc<NullModel<'a>>>,
}

impl<'a, 'b> Reference<'a, 'b> {
    pub fn new(models: &'b ReducedModels<'a>, group: &[usize]) -> Result<Self> {
        let null = models.nulls.as_ref().map(|nulls| nulls.without(group)).transpose()?;
        Ok(Reference { models, null })
    }

    /// The `score`'s product with the response. It rescales the score as the other methods need it.
    pub fn observe(&self, score: &mut [f64]) -> Result<f64> {
        let Some(null) = &self.null else {
            return Ok(dot(score, &self.models.mixed_model.response));
        };
        divide(score, self.models.source.roots());
        null.score(score)
    }

    pub fn with_tails(&self, statistic: f64, column: &[f64], score: &[f64]) -> f64 {
        let t = statistic
            / match &self.null {
                Some(null) => norm(&null.variance_terms(score)),
                None => norm(&self.models.inference.fit.covariance_root.variance_terms(score)),
            };
        let tails = self
            .models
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

    pub fn all_variance_terms(&self, scores: Matrix) -> Result<Matrix> {
        let inference = self.models.inference;
        let Some(null) = &self.null else { return inference.variance_terms(scores) };
        let mut terms = Matrix::with_capacity(
            inference.fit.covariance_root.term_count(scores.rows()),
            scores.cols(),
        )?;
        (0..scores.cols()).for_each(|k| terms.push(&null.variance_terms(scores.col(k))));
        Ok(terms)
    }
}
