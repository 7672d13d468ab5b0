//! Least squares, for a model that includes every column.

use std::sync::Arc;

use super::{Filled, Scored, Scores, Start};
use crate::contract::Solution;
use crate::expand::Model;
use crate::linalg::{dot, dot_columns, gemm, multiply, Basis, Matrix, View};
use crate::standardize::{Design, Response, NEAR_DEPENDENCE};
use crate::Result;

/// W is X (X'X)⁻¹, unless a partial likelihood gives its `own_w`.
pub fn least_squares(
    design: &Design,
    y: &Response,
    model: &Model,
    own_w: Option<Matrix>,
) -> Result<Scored<'static>> {
    let (basis, count) = (model.basis.clone(), design.cols());
    let coordinates = dot_columns(basis.q(), &Vec::from_iter(0..count), &y.values);
    let inverse = basis.r_inverse()?;
    let beta = multiply(inverse.view(), View::new(&coordinates, count, 1))?.data().to_vec();
    let start = Start {
        solution: Solution { lambda: 0.0, columns: basis.columns().to_vec(), beta },
        residual: basis.residual(&y.values),
        divisor: (design.free_rows() - count - 1) as f64,
        basis: basis.clone(),
        is_least_squares: true,
        is_saturated: false,
    };
    // A partial likelihood is already at its maximum, so its W serves only for the covariance.
    if let Some(w) = own_w {
        return Ok(Scored::new(start, w, NEAR_DEPENDENCE));
    }
    let mut places = Vec::from_iter(0..count);
    places.sort_by_key(|&place| basis.columns()[place]);
    let coordinates = inverse.t().to_matrix()?.view().select(&places)?;
    Ok(Scored::new(start, Duals { basis, coordinates }, NEAR_DEPENDENCE))
}

/// The columns z_j of X (X'X)⁻¹, for which z_j'x_j = 1 and z_j'x_k = 0. They are stored as
/// coordinates on the basis, so that tall data need no third matrix of their size.
struct Duals {
    basis: Arc<Basis>,
    coordinates: Matrix,
}

impl Scores for Duals {
    fn fill(
        &self,
        first: usize,
        block: View,
        residual: &[f64],
        w: &mut [f64],
    ) -> Result<Vec<Filled>> {
        let coordinates = self.coordinates.view().col_range(first..first + block.cols());
        gemm(1.0, self.basis.q(), coordinates, 0.0, w)?;
        let filled = |dual| Filled { correction: dot(dual, residual), ..Filled::default() };
        Ok(w.chunks(block.rows()).map(filled).collect())
    }

    fn operator(&self) -> Result<Option<Matrix>> {
        Ok(None)
    }
}

/// A W that is given whole.
impl Scores for Matrix {
    fn fill(&self, first: usize, block: View, _: &[f64], w: &mut [f64]) -> Result<Vec<Filled>> {
        w.chunks_mut(block.rows()).zip(first..).for_each(|(w, j)| w.copy_from_slice(self.col(j)));
        Ok(vec![Filled::default(); block.cols()])
    }

    fn operator(&self) -> Result<Option<Matrix>> {
        Ok(None)
    }
}
