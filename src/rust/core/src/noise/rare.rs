//! Valid tail probabilities for rare columns, which are non-zero in few rows.
//!
//! When errors are skewed or heavy-tailed, one outlier gives such a column a large |t|. The lasso
//! then selects it, which hides the outlier and shrinks σ̂. So the column must also pass a score
//! test in a model without rare columns, with the errors drawn from that model's residuals.

use super::{Residuals, ScoredFit};
use crate::column_test::{looks_normal, ResidualLaw, Shape, Tails};
use crate::expand::selected_basis;
use crate::linalg::{dot, norm, Basis, Lookup, Matrix};
use crate::tuning::MOST_LEVERAGE;
use crate::Result;

pub struct RareColumns {
    /// The selected columns X that are not rare, and X (X'X)⁻¹.
    model: Basis,
    duals: Matrix,
    /// In units of σ.
    response: Vec<f64>,
    pub tails: Tails,
}

impl RareColumns {
    /// `None` if the errors look normal. That is judged by leave-one-out residuals on all the
    /// selected columns, since the rows of a rare column with a real effect would otherwise look
    /// like outliers.
    pub fn new(fit: ScoredFit, sigma: f64) -> Result<Option<Self>> {
        let (design, response, start) = (fit.design, fit.response, &fit.scored.start);
        let mut common = start.solution.columns.clone();
        let all = selected_basis(design, &common, 0)?;
        let y = Vec::from_iter(response.values.iter().map(|value| value / sigma));
        let selected = Residuals::new(design, &all.residual(&y), 1.0, all.vectors(), start.divisor);
        let x = design.x().gather(&common)?;
        common.retain(|&j| !Shape::of(x.col(j)).is_rare());
        let fewer =
            (common.len() < all.columns().len()).then(|| selected_basis(design, &common, 0));
        let fewer = fewer.transpose()?;
        let mut residuals = fewer.as_ref().unwrap_or(&all).residual(&y);

        let leverages = selected.leverages()?;
        let is_exact = norm(&residuals) <= 1e-10 * norm(&y);
        if is_exact || looks_normal(&selected.values, &leverages, Some(&residuals)) {
            return Ok(None);
        }
        // If only the rows of high leverage look like outliers, only their columns are retested.
        let suspects = match looks_normal(&selected.values, &leverages, None) {
            true => Vec::from_iter((0..y.len()).filter(|&i| leverages[i] >= MOST_LEVERAGE)),
            false => Vec::new(),
        };
        let inflation = (y.len() as f64 / (design.free_rows() - common.len() - 1) as f64).sqrt();
        crate::linalg::scale(&mut residuals, inflation);
        let model = fewer.unwrap_or(all);
        let tails = Tails::Residuals { law: ResidualLaw::new(residuals), suspects };
        Ok(Some(RareColumns { duals: model.duals()?, model, response: y, tails }))
    }

    /// The normal deviate of column `j`'s score test in the direction of `t`, if it needs one.
    pub fn deviate(&self, j: usize, column: &[f64], t: f64) -> Option<f64> {
        if !self.tails.apply_to(column) {
            return None;
        }
        let score = match self.model.columns().iter().position(|&k| k == j) {
            Some(place) => self.duals.col(place).to_vec(),
            None => self.model.residual(column),
        };
        let own = dot(&score, &self.response) / norm(&score);
        match own * t > 0.0 {
            true => self.tails.deviate(&score, own),
            false => Some(0.0),
        }
    }
}
