//! Recovers the linear fit's scores from the W of two classes or survival.
//!
//! Each w_j is such a score under the working weights, plus a combination of the model's columns
//! and the strata. Changing the weights back and projecting those off undoes that.

use super::ReducedModels;
use crate::linalg::{add_scaled, dot, to_length, Basis, Matrix};
use crate::standardize::Source;
use crate::Result;

/// The model's columns under the prior weights, which are those that the user gave.
pub struct PriorModel {
    basis: Basis,
    duals: Matrix,
}

impl PriorModel {
    pub fn new(source: &Source, model: &[usize]) -> Result<Self> {
        let basis = source.basis_of(model)?;
        Ok(PriorModel { duals: basis.duals()?, basis })
    }

    /// Turns column `j`'s `w` into its score in the ridge regression.
    pub fn restore(&self, models: &ReducedModels, j: usize, w: &mut [f64]) -> Result<()> {
        let (mixed_model, source) = (models.mixed_model, models.source);
        let ratios =
            source.roots().iter().zip(&mixed_model.working_roots).map(|(old, new)| old / new);
        w.iter_mut().zip(ratios).for_each(|(entry, ratio)| *entry *= ratio);
        source.geometry.absorb(w)?;
        w.copy_from_slice(&self.basis.residual(w));
        let length = mixed_model.lengths[j];
        match mixed_model.place(j).map(|place| self.duals.col(place)) {
            None => _ = to_length(w, length),
            Some(dual) => {
                to_length(w, (length * length - dot(dual, dual)).max(0.0).sqrt());
                add_scaled(w, 1.0, dual);
            }
        }
        Ok(())
    }
}
