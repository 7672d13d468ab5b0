//! Valid tail probabilities for rare columns, which are non-zero in few rows.
//!
//! When errors are skewed or heavy-tailed, one outlier gives such a column a large |t|. The lasso
//! then selects it, which hides the outlier and shrinks σ̂. So the column must also pass a score
//! test in a model without rare columns, with the errors drawn from that model's residuals.

use super::{Residuals, ScoredFit};
use crate::column_test::{looks_normal, ResidualLaw, Shape, Tails};
use crate::expand::selected_basis;
use crate::linalg::{dot, norm, Basis, Lookup, Matrix, View};
use crate::tuning::{CLEARLY_NOT_NORMAL, LEAST_NONZERO_ROWS, MOST_LEVERAGE};
use crate::Result;

/// How many columns a warning names.
const MOST_NAMED: usize = 3;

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

    /// For the warning of a fit that keeps Student's t: those of the few columns of highest
    /// kurtosis whose standard errors would have to be a quarter larger near the Bonferroni
    /// threshold.
    /// Least squares also tries its scores, since two common columns may differ in only a few rows.
    pub fn misleading(fit: ScoredFit) -> Result<Vec<usize>> {
        let (x, start) = (fit.design.x(), &fit.scored.start);
        let residuals = &start.residual;
        if Shape::of(residuals).jarque_bera() <= CLEARLY_NOT_NORMAL || norm(residuals) < 1e-8 {
            return Ok(Vec::new());
        }
        let of_block = |_, block: View| {
            Ok(Vec::from_iter((0..block.cols()).map(|k| Shape::of(block.col(k)).kurtosis)))
        };
        let kurtoses = x.each_block(256, of_block)?.concat().into_iter().enumerate().collect();
        let found = too_narrow(fit, kurtoses, |j| Ok(x.column(j)?.to_vec()))?;
        if !found.is_empty() || !start.is_least_squares {
            return Ok(found);
        }
        // No row's share of a score exceeds its leverage, which is quicker to find.
        let own = Residuals::new(fit.design, residuals, 1.0, start.fitted_space(), start.divisor);
        if own.leverages()?.iter().all(|leverage| leverage * LEAST_NONZERO_ROWS < 1.0) {
            return Ok(found);
        }
        let kurtoses = fit.each_dual(|w| Shape::of(w).kurtosis)?;
        too_narrow(fit, kurtoses, |j| Ok(fit.scored.column(fit.design, j)?.1))
    }
}

/// Those of the few columns with the largest `kurtoses` whose `vector` needs the wider interval.
fn too_narrow(
    fit: ScoredFit,
    mut kurtoses: Vec<(usize, f64)>,
    vector: impl Fn(usize) -> Result<Vec<f64>>,
) -> Result<Vec<usize>> {
    kurtoses.retain(|&(_, kurtosis)| kurtosis > 8.0);
    kurtoses.sort_by(|a, b| b.1.total_cmp(&a.1));
    let residuals = &fit.scored.start.residual;
    let spread = norm(residuals) / (fit.design.rows() as f64).sqrt();
    let law = || Tails::of_residuals(residuals.iter().map(|value| value / spread).collect());
    let (mut tails, mut found) = (None, Vec::new());
    let limit = (2.0 * (8.0 * fit.design.cols() as f64).ln()).sqrt();
    for &(j, _) in kurtoses.iter().take(MOST_NAMED) {
        let (tails, vector) = (tails.get_or_insert_with(law), vector(j)?);
        let holds = |t: f64| tails.deviate(&vector, t).is_none_or(|z| 1.25 * z >= limit);
        if holds(limit) && holds(-limit) {
            break;
        }
        found.push(j);
    }
    Ok(found)
}
