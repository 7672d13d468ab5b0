//! The linear mixed model behind a soft fit, which its later tests need. Variances are over σ².

use crate::inflation::{Inflation, OmittedVariance};
use crate::linalg::Matrix;

#[derive(Debug, Clone)]
pub struct MixedModel {
    /// The columns with fixed effects, in the order of their estimates' `covariance`.
    pub model: Vec<usize>,
    pub covariance: Matrix,
    /// The variance of each column's random effect, and zero for the columns of the `model`.
    pub variances: Vec<f64>,
    /// The part of each variance that is due to the column being a proxy. It may be empty.
    pub proxy_variances: Vec<f64>,
    /// The columns likeliest to enter the lasso next, each with its variance in a group's test.
    pub next_columns: Vec<(usize, f64)>,
    /// The length of each column's score in the ridge regression with these variances.
    pub lengths: Vec<f64>,
    /// For each column of the `model`, the correction for overfitting of its variance.
    pub model_inflations: Vec<f64>,
    /// The correction for overfitting of the squared statistics outside the model.
    pub outside_correction: f64,
    pub omitted: OmittedVariance,
    /// The selected columns that lead effect sets, if σ̂ comes from residuals that they reduced.
    pub leads: Vec<usize>,
    /// The standardized response. A finished fit has it in units of σ̂.
    pub response: Vec<f64>,
    /// For two classes and survival, the square roots of the working weights, which only W has.
    pub working_roots: Vec<f64>,
}

impl MixedModel {
    /// The position of column `j` in `model`, if it has a fixed effect.
    pub fn place(&self, j: usize) -> Option<usize> {
        (self.variances[j] == 0.0).then(|| self.model.iter().position(|&k| k == j)).flatten()
    }

    /// The columns that have random effects.
    pub fn random(&self) -> Vec<usize> {
        Vec::from_iter((0..self.variances.len()).filter(|&j| self.variances[j] > 0.0))
    }

    /// The inflation of the variance of column `j`'s score z, with z'x = 1, in a test of `size`
    /// columns. z'y has the variance `noise` from the errors alone, and `total` with the other
    /// columns' random effects. The `next_columns` outside the group would add `from_next`.
    ///
    /// The effect of a proxy is underestimated, since the selected column took part of it, so its
    /// own proxy variance counts as omitted. That term and the correction for overfitting both
    /// allow for the fitted model. Little of it is left without a large group, so they are divided
    /// by `size`.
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
