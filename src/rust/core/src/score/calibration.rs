//! Calibrates ridge and nodewise scores, which would otherwise shrink what they estimate.
//!
//! With P_j the projection on the other selected columns, w_j = (I − P_j) z_j / δ_j, where δ_j
//! makes w_j'x_j = 1. The lasso's coefficient is corrected by z_j'r / δ_j.

use std::borrow::Borrow;
use std::sync::Arc;

use super::{Filled, Scored, Scores, Start, Table};
use crate::expand::Model;
use crate::linalg::{add_scaled, dot, gemm, scale, upper_inverse, Basis, Matrix, View};
use crate::linalg::{multiply, multiply_add};
use crate::standardize::{Design, Response, EXACT_DEPENDENCE, NEAR_DEPENDENCE};
use crate::Result;

struct Calibrated<T> {
    table: T,
    /// Scores that replace those of the kept columns.
    replacements: Vec<(usize, Vec<f64>)>,
    projection: Option<Projection>,
    is_on: bool,
}

/// The scores of a `table`, as a correction to the lasso. `is_on` says whether to calibrate.
pub fn calibrated<'a>(
    table: impl Borrow<Table> + Sync + 'a,
    replacements: Vec<(usize, Vec<f64>)>,
    is_on: bool,
    design: &Design,
    y: &Response,
    model: &Model,
) -> Result<Scored<'a>> {
    let projection =
        (is_on && !table.borrow().are_orthogonal).then(|| Projection::new(model)).transpose()?;
    // Without calibration nothing is divided by δ_j, so only exact dependence does harm.
    let tolerance = if is_on { NEAR_DEPENDENCE } else { EXACT_DEPENDENCE };
    let scores = Calibrated { table, replacements, projection, is_on };
    Ok(Scored::new(Start::lasso(design, y, model, is_on)?, scores, tolerance))
}

impl<T: Borrow<Table>> Calibrated<T> {
    /// Whether column `j`'s score is anything but a multiple of the operator times the column.
    fn is_special(&self, j: usize) -> bool {
        self.table.borrow().stored_score(j).is_some()
            || self.replacements.iter().any(|(k, _)| *k == j)
            || self.projection.as_ref().is_some_and(|projection| projection.selected.contains(&j))
    }
}

impl<T: Borrow<Table> + Sync> Scores for Calibrated<T> {
    fn fill(
        &self,
        first: usize,
        block: View,
        residual: &[f64],
        w: &mut [f64],
    ) -> Result<Vec<Filled>> {
        let (rows, columns) = (block.rows(), first..first + block.cols());
        self.table.borrow().write(first, block, w)?;
        for (j, score) in self.replacements.iter().filter(|(j, _)| columns.contains(j)) {
            w[(j - first) * rows..][..rows].copy_from_slice(score);
        }
        let corrections: Vec<f64> = w.chunks(rows).map(|z| dot(z, residual)).collect();
        if let Some(projection) = &self.projection {
            projection.apply(first, w)?;
        }
        let calibrate = |(k, w): (usize, &mut [f64])| {
            let divisor = if self.is_on { dot(w, block.col(k)) } else { 1.0 };
            scale(w, 1.0 / divisor);
            let factor = (!self.is_special(first + k)).then_some(1.0 / divisor);
            Filled { correction: corrections[k] / divisor, factor, ridge_length: 0.0 }
        };
        Ok(w.chunks_mut(rows).enumerate().map(calibrate).collect())
    }

    fn operator(&self) -> Result<Option<Matrix>> {
        let mut operator = self.table.borrow().operator()?;
        if let (Some(operator), Some(q)) =
            (&mut operator, self.projection.as_ref().map(Projection::q))
        {
            let coordinates = multiply(q.t(), operator.view())?;
            multiply_add(-1.0, q, coordinates.view(), operator.data_mut())?;
        }
        Ok(operator)
    }
}

/// Projects the selected columns out of scores that are not already orthogonal to them.
struct Projection {
    /// The model's basis, which starts with the `selected` columns.
    basis: Arc<Basis>,
    selected: Vec<usize>,
    /// Column k holds the coordinates of the k-th selected column's residual on the others.
    own_directions: Matrix,
}

impl Projection {
    fn new(model: &Model) -> Result<Self> {
        let (basis, selected) = (model.basis.clone(), model.selected().to_vec());
        let first = 0..selected.len();
        let inverse = upper_inverse(basis.r()?.view().row_range(first.clone()).col_range(first))?;
        Ok(Projection { basis, selected, own_directions: inverse.t().to_matrix()? })
    }

    fn q(&self) -> View<'_> {
        self.basis.q().col_range(0..self.selected.len())
    }

    /// z_j ← (I − P_j) z_j for the columns from `first` on.
    fn apply(&self, first: usize, scores: &mut [f64]) -> Result<()> {
        let q = self.q();
        let width = scores.len() / q.rows();
        let mut coordinates = Matrix::zeros(q.cols(), width)?;
        gemm(1.0, q.t(), View::new(scores, q.rows(), width), 0.0, coordinates.data_mut())?;
        for (place, &j) in self.selected.iter().enumerate() {
            if (first..first + width).contains(&j) {
                let (own, column) =
                    (self.own_directions.col(place), coordinates.col_mut(j - first));
                let share = dot(own, column) / dot(own, own);
                add_scaled(column, -share, own);
            }
        }
        gemm(-1.0, q, coordinates.view(), 1.0, scores)
    }
}
