//! The fixed and random effects behind a soft fit, which its later tests need.

use crate::inflation::{Inflation, OmittedVariance};
use crate::linalg::Matrix;

#[derive(Debug, Clone)]
pub struct MixedModel {
    /// The columns of the model, in the order of `covariance`.
    pub model: Vec<usize>,
    pub covariance: Matrix,
    /// Of each column's random effect, and zero in the model.
    pub variances: Vec<f64>,
    /// The part of that which a column has as a look-alike. It may be empty.
    pub proxy_variances: Vec<f64>,
    /// The likeliest effects that the lasso missed, each as a column and a variance.
    pub next_columns: Vec<(usize, f64)>,
    /// The length of each column's score in the ridge regression with these variances.
    pub lengths: Vec<f64>,
    /// What multiplies the variance of each column of the model, for the lasso's search.
    pub model_inflations: Vec<f64>,
    /// What multiplies the squared statistics outside the model, which its fit has shrunk.
    pub outside_correction: f64,
    pub omitted: OmittedVariance,
    /// The strong columns that the lasso's search found, if σ̂ is from their residuals.
    pub leads: Vec<usize>,
    /// Standardized; in a fit, in units of σ̂.
    pub response: Vec<f64>,
    /// For two classes and survival, the roots of W's weights. All else has the prior weights.
    pub working_roots: Vec<f64>,
}

impl MixedModel {
    /// Where column `j` stands in the model, if it does.
    pub fn place(&self, j: usize) -> Option<usize> {
        (self.variances[j] == 0.0).then(|| self.model.iter().position(|&k| k == j)).flatten()
    }

    /// The columns that have random effects.
    pub fn random(&self) -> Vec<usize> {
        Vec::from_iter((0..self.variances.len()).filter(|&j| self.variances[j] > 0.0))
    }

    /// What multiplies the variance of column `j`'s score when it is tested among `size` columns.
    /// The score meets the column at 1. Its variance is `noise` from the errors alone, and `total`
    /// with the other columns' leak. The `next_columns` outside the group would add `from_next`.
    ///
    /// A look-alike that lost its place to the model is underestimated, so its claim counts as
    /// leak. That and the gain undo the model's fit, which a large group takes with it.
    pub fn inflation(
        &self,
        j: usize,
        size: usize,
        noise: f64,
        total: f64,
        from_next: f64,
    ) -> Inflation {
        let share = 1.0 / size as f64;
        let as_proxy = share * self.proxy_variances.get(j).unwrap_or(&0.0);
        let overfitting = match self.place(j) {
            Some(place) => self.model_inflations[place],
            None => 1.0 / (1.0 + share * (self.outside_correction - 1.0)),
        };
        Inflation {
            omitted: self.omitted.inflation((total + as_proxy) / noise, size),
            next_columns: (1.0 - share) * from_next / noise,
            overfitting,
            selection: 1.0,
        }
    }
}
