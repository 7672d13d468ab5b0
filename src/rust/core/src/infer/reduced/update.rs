//! Finds a small group's scores by an update whose rank is the group's size.
//!
//! The fit is a ridge regression with posterior covariance Σ and scores H = XΣ. The reduced model
//! conditions on the group's coefficients being zero, so its scores are U = H_G (Σ_GG)⁻¹.

use super::{ReducedModels, Sums};
use crate::linalg::{multiply, ridge_inverse, to_length, Matrix, Readable};
use crate::{Error, Result};

/// Past this variance inflation, the inverse has lost too many digits.
const MOST_INFLATION: f64 = 1e7;

impl ReducedModels<'_> {
    /// Returns false, having added nothing, if the group's columns are too nearly dependent.
    pub(super) fn update(&self, group: &[usize], sums: &mut Sums) -> Result<bool> {
        let (x, scores) = (self.source.standardized(group)?, self.ridge_scores(group)?);
        let mut covariance = self.covariance(group, multiply(scores.t(), x.view())?);
        let size = group.len();
        let units = Vec::from_iter((0..size).map(|k| 1.0 / covariance[(k, k)].sqrt()));
        rescale(&mut covariance, &units);
        let mut inverse = match ridge_inverse(1.0, covariance, 0.0) {
            Err(Error::NotInvertible) => return Ok(false),
            outcome => outcome?,
        };
        if !(0..size).all(|k| inverse[(k, k)] < MOST_INFLATION) {
            return Ok(false);
        }
        rescale(&mut inverse, &units);
        self.add(
            sums,
            &self.parts(group)?,
            group,
            x.view(),
            multiply(scores.view(), inverse.view())?,
        )?;
        Ok(true)
    }

    /// The ridge regression's scores, which the fit's scores equal but for their lengths.
    fn ridge_scores(&self, group: &[usize]) -> Result<Matrix> {
        let mut scores = self.inference.w.select(group)?;
        for (k, &j) in group.iter().enumerate() {
            match &self.prior_model {
                Some(prior) => prior.restore(self, j, scores.col_mut(k))?,
                None => _ = to_length(scores.col_mut(k), self.mixed_model.lengths[j]),
            }
        }
        Ok(scores)
    }

    /// Turns the products H_G'X_G into Σ_GG.
    fn covariance(&self, group: &[usize], mut products: Matrix) -> Matrix {
        for k in 0..group.len() {
            for j in 0..=k {
                let entry =
                    self.covariance_of((group[j], group[k]), products[(j, k)], || products[(k, j)]);
                (products[(j, k)], products[(k, j)]) = (entry, entry);
            }
        }
        products
    }

    /// Σ_jk, from the `product` h_j'x_k or its `reverse`. Outside the model, Σ = (I − H'X) D.
    fn covariance_of(
        &self,
        (j, k): (usize, usize),
        product: f64,
        reverse: impl Fn() -> f64,
    ) -> f64 {
        let mixed_model = self.mixed_model;
        match (mixed_model.place(j), mixed_model.place(k)) {
            (Some(a), Some(b)) => mixed_model.covariance[(a, b)],
            (_, None) => mixed_model.variances[k] * (f64::from(j == k) - product),
            (None, Some(_)) => -mixed_model.variances[j] * reverse(),
        }
    }
}

fn rescale(square: &mut Matrix, units: &[f64]) {
    for (k, unit) in units.iter().enumerate() {
        square.col_mut(k).iter_mut().zip(units).for_each(|(entry, other)| *entry *= unit * other);
    }
}
