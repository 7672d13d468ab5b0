//! The score of the intercept, which is the mean of the response less a sum of all the estimates.

use super::Inference;
use crate::linalg::{all_products, dot, scale, Basis, View};
use crate::{MixedModel, Result, Source};

impl Inference<'_> {
    /// `shifts` has each column's mean over its scale, or zero for a column that is left out of
    /// the sum. `searched` has the columns that the lasso's search put in the model. The `source`
    /// has the weights of W.
    pub fn intercept_score(
        &self,
        source: &Source,
        shifts: &[f64],
        searched: &[usize],
    ) -> Result<Vec<f64>> {
        let columns = Vec::from_iter((0..shifts.len()).filter(|&j| shifts[j] != 0.0));
        let weights = Vec::from_iter(columns.iter().map(|&j| shifts[j]));
        let shifted = self.w.times(&columns, View::new(&weights, weights.len(), 1))?;
        let parts = source.roots().iter().zip(shifted.data());
        let mut score =
            Vec::from_iter(parts.map(|(root, part)| root / source.rows() as f64 - part));
        let Some(soft) = self.fit.soft().filter(|_| dot(shifts, shifts) > 1e-12) else {
            return Ok(score);
        };
        // Under a common factor the omitted effects tend to share a sign, and then add up to more
        // than independent ones would. Doubling their variance allows for that.
        let omitted = 2.0 * excess_omitted_variance(source, &soft.mixed_model, &score, shifts)?;
        let inflation = self.search_inflation(&score, searched)? + omitted;
        scale(&mut score, inflation.sqrt());
        Ok(score)
    }

    /// Small errors from the lasso's search add up along the scores of the columns that it found.
    /// Each was the largest of p, so that part of the variance is multiplied by 2 log p, which is
    /// the expected largest of p squared normal variables.
    fn search_inflation(&self, score: &[f64], searched: &[usize]) -> Result<f64> {
        let mut basis = Basis::new(score.len(), searched.len())?;
        basis.extend(self.w, searched.iter().copied(), 1e-7, usize::MAX)?;
        let rest = basis.residual(score);
        let share = 1.0 - dot(&rest, &rest) / dot(score, score);
        Ok(1.0 + 2.0 * (self.fit.estimates.len() as f64).ln() * share)
    }
}

/// The variance that the random effects add to the intercept's error, beyond the part that σ̂²
/// includes, as a multiple of its variance from the errors.
fn excess_omitted_variance(
    source: &Source,
    mixed_model: &MixedModel,
    score: &[f64],
    shifts: &[f64],
) -> Result<f64> {
    let mut omitted = 0.0;
    for columns in mixed_model.random().chunks(source.block_width()) {
        let products = all_products(source.standardized(columns)?.view(), score)?;
        let of_column =
            |(&k, product): (&usize, f64)| mixed_model.variances[k] * (product + shifts[k]).powi(2);
        omitted += columns.iter().zip(products).map(of_column).sum::<f64>();
    }
    Ok(mixed_model.omitted.excess(1.0 + omitted / dot(score, score)))
}
