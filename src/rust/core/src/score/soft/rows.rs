//! Soft scores from n × n matrices, for data with at least as many columns as rows.

use super::Solved;
use crate::linalg::{dot, multiply, multiply_add};
use crate::linalg::{ridge_inverse, Basis, Matrix, Readable, View};
use crate::score::Table;
use crate::standardize::Columns;
use crate::Result;

/// Generalized least squares on the orthonormal columns Q. The errors have the covariance V = I +
/// K, where the kernel K = Σ D_k x_k x_k' comes from random effects of variances D_k.
pub struct Gls {
    /// M = V⁻¹ − V⁻¹Q (Q'V⁻¹Q)⁻¹ Q'V⁻¹, which takes a vector to V⁻¹ times its residual.
    pub operator: Matrix,
    /// (Q'V⁻¹Q)⁻¹
    covariance: Matrix,
    /// V⁻¹Q (Q'V⁻¹Q)⁻¹
    duals: Matrix,
}

impl Gls {
    pub fn new(kernel: Matrix, q: View) -> Result<Self> {
        let mut operator = ridge_inverse(1.0, kernel, 1.0)?;
        let weighted = multiply(operator.view(), q)?;
        let covariance = ridge_inverse(1.0, multiply(q.t(), weighted.view())?, 0.0)?;
        let duals = multiply(weighted.view(), covariance.view())?;
        multiply_add(-1.0, duals.view(), weighted.t(), operator.data_mut())?;
        Ok(Gls { operator, covariance, duals })
    }
}

pub fn solve(x: Columns, basis: &Basis, variances: &[f64], y: &[f64]) -> Result<Solved> {
    // The orthonormal Q replaces the model's columns, which may be nearly dependent.
    let (n, q) = (x.rows(), basis.vectors());
    let kernel = x.kernel(&Vec::from_iter(variances.iter().copied().enumerate()))?;
    let Gls { operator, covariance, duals } = Gls::new(kernel, q)?;
    let (trace, residual) = ((0..n).map(|i| operator[(i, i)]).sum(), basis.residual(y));
    let squares = (0..n).map(|i| residual[i] * dot(operator.col(i), &residual)).sum();
    let (to_columns, inner) = (basis.r_inverse()?, 1..q.cols());
    let scores = multiply(duals.view().col_range(inner.clone()), to_columns.t())?;
    let covariance = covariance.view().row_range(inner.clone()).col_range(inner);
    Ok(Solved {
        table: Table::new(x.cols(), Some(x.operator(operator)?), basis.columns(), scores),
        covariance: super::on_columns(covariance, &to_columns)?,
        trace,
        squares,
    })
}
