//! From scores z_j to the vectors w_j, for the methods whose scores shrink what they estimate.

use std::borrow::Borrow;

use super::{Scored, Scores, Start, Table};
use crate::expand::{Model, SpanTest, NEAR_DEPENDENCE};
use crate::linalg::{add_scaled, dot, gemm, scale, upper_inverse, Basis, Matrix, View};
use crate::standardize::{Design, Response, EXACT_DEPENDENCE};
use crate::Result;

pub struct Calibrated<'a, T> {
    table: T,
    /// Scores that replace those of the kept columns.
    replacements: Vec<(usize, Vec<f64>)>,
    projection: Option<Projection<'a>>,
    is_on: bool,
}

impl<'a, T: Borrow<Table> + Sync + 'a> Calibrated<'a, T> {
    pub fn new(
        table: T,
        replacements: Vec<(usize, Vec<f64>)>,
        model: &'a Model,
        is_on: bool,
    ) -> Result<Self> {
        let project = || Projection::new(&model.basis, model.selected().len());
        let projection = (is_on && !table.borrow().are_orthogonal).then(project).transpose()?;
        Ok(Calibrated { table, replacements, projection, is_on })
    }

    /// These scores, as a correction to the lasso.
    pub fn scored(self, design: &Design, response: &Response, model: &'a Model) -> Scored<'a> {
        // Without calibration nothing is divided by d_j, so only exact dependence does harm.
        let tolerance = if self.is_on { NEAR_DEPENDENCE } else { EXACT_DEPENDENCE };
        let start = Start::lasso(design, response, model, self.is_on);
        Scored::new(start, self, SpanTest::new(&model.basis, tolerance))
    }
}

impl<T: Borrow<Table> + Sync> Scores for Calibrated<'_, T> {
    fn fill(&self, first: usize, block: View, residual: &[f64], w: &mut [f64]) -> Result<Vec<f64>> {
        let (rows, columns) = (block.rows(), first..first + block.cols());
        self.table.borrow().write(first, block, w)?;
        for (j, score) in self.replacements.iter().filter(|(j, _)| columns.contains(j)) {
            w[(j - first) * rows..][..rows].copy_from_slice(score);
        }
        let mut corrections: Vec<f64> = w.chunks(rows).map(|z| dot(z, residual)).collect();
        if let Some(projection) = &self.projection {
            projection.apply(first, w)?;
        }
        if self.is_on {
            for (k, w) in w.chunks_mut(rows).enumerate() {
                let divisor = dot(w, block.col(k));
                scale(w, 1.0 / divisor);
                corrections[k] /= divisor;
            }
        }
        Ok(corrections)
    }
}

/// Takes the selected columns' part out of scores that are not already free of it.
struct Projection<'a> {
    q: View<'a>,
    selected: &'a [usize],
    /// Column k holds the coordinates of the k-th selected column's residual on the others.
    own_directions: Matrix,
}

impl<'a> Projection<'a> {
    /// The selected columns are the first `count` of `model`.
    fn new(model: &'a Basis, count: usize) -> Result<Self> {
        let inverse = upper_inverse(model.r()?.view().row_range(0..count).col_range(0..count))?;
        Ok(Projection {
            q: model.q().col_range(0..count),
            selected: &model.columns()[..count],
            own_directions: inverse.t().to_matrix()?,
        })
    }

    /// z_j ← (I − P_j) z_j for the columns from `first` on.
    fn apply(&self, first: usize, scores: &mut [f64]) -> Result<()> {
        let q = self.q;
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
