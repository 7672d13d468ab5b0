//! Releases a small group by a change of its own rank.
//!
//! The fit is a ridge regression with covariance Σ and scores H = XΣ, and releasing the group is
//! conditioning on its coefficients being zero. So U = H_G (Σ_GG)⁻¹.

use super::{Release, Sums};
use crate::linalg::{multiply, norm, ridge_inverse, scale, Matrix};
use crate::{Error, Result};

/// Past this variance inflation, the inverse has lost too many digits.
const MOST_INFLATION: f64 = 1e7;

impl Release<'_> {
    /// Returns false, having added nothing, if the group's columns are too nearly dependent.
    pub(super) fn update(&self, group: &[usize], sums: &mut Sums) -> Result<bool> {
        let (x, mut scores) = (self.source.standardized(group)?, self.inference.w.select(group)?);
        for (k, &j) in group.iter().enumerate() {
            let length = norm(scores.col(k));
            scale(
                scores.col_mut(k),
                if length > 0.0 { self.mixture.lengths[j] / length } else { 0.0 },
            );
        }
        let mut covariance = self.covariance(group, multiply(scores.t(), x.view())?);
        let size = group.len();
        let units = Vec::from_iter((0..size).map(|k| 1.0 / covariance[(k, k)].sqrt()));
        rescale(&mut covariance, &units);
        let mut inverse = match ridge_inverse(1.0, covariance, 0.0) {
            Err(Error::RidgeTooSmall) => return Ok(false),
            outcome => outcome?,
        };
        if !(0..size).all(|k| inverse[(k, k)] < MOST_INFLATION) {
            return Ok(false);
        }
        rescale(&mut inverse, &units);
        self.add(sums, group, group, x.view(), multiply(scores.view(), inverse.view())?)?;
        Ok(true)
    }

    /// Σ_GG in the place of H_G'X_G. Outside the model, Σ = (I − H'X) D.
    fn covariance(&self, group: &[usize], mut products: Matrix) -> Matrix {
        let mixture = self.mixture;
        let places = Vec::from_iter(group.iter().map(|&j| mixture.place(j)));
        for k in 0..group.len() {
            for j in 0..=k {
                let entry = match (places[j], places[k]) {
                    (Some(a), Some(b)) => mixture.covariance[(a, b)],
                    (_, None) => {
                        mixture.variances[group[k]] * (f64::from(j == k) - products[(j, k)])
                    }
                    (None, Some(_)) => -mixture.variances[group[j]] * products[(k, j)],
                };
                (products[(j, k)], products[(k, j)]) = (entry, entry);
            }
        }
        products
    }
}

fn rescale(square: &mut Matrix, units: &[f64]) {
    for (k, unit) in units.iter().enumerate() {
        square.col_mut(k).iter_mut().zip(units).for_each(|(entry, other)| *entry *= unit * other);
    }
}
