//! Soft scores from n × n matrices, for data with at least as many columns as rows.

use super::Solved;
use crate::linalg::{add_gram, add_outer_products, multiply, multiply_add, nullity};
use crate::linalg::{ridge_inverse, Basis, Matrix, View};
use crate::score::Table;
use crate::Result;

pub fn solve(x: View, basis: &Basis, variances: &[f64]) -> Result<Solved> {
    let (n, q) = (x.rows(), basis.vectors());
    let mut kernel = Matrix::zeros(n, n)?;
    add_outer_products(x, variances, kernel.data_mut())?;
    // Whatever lies in the model's span changes no score, and K + QQ' has the rank of [1, X].
    add_gram(1.0, q.t(), kernel.data_mut())?;
    let deficiency = nullity(kernel.view().to_matrix()?)? as f64 / (n - 1) as f64;

    // Q stands in for F, whose columns may be nearly dependent.
    let mut operator = ridge_inverse(1.0, kernel, 1.0)?;
    let weighted = multiply(operator.view(), q)?;
    let mut covariance = ridge_inverse(1.0, multiply(q.t(), weighted.view())?, 0.0)?;
    let duals = multiply(weighted.view(), covariance.view())?;
    multiply_add(-1.0, duals.view(), weighted.t(), operator.data_mut())?;

    // QQ' is no part of V.
    (0..q.cols()).for_each(|k| covariance[(k, k)] -= 1.0);
    let (to_columns, inner) = (basis.r_inverse()?, 1..q.cols());
    let scores = multiply(duals.view().col_range(inner.clone()), to_columns.t())?;
    let covariance = covariance.view().row_range(inner.clone()).col_range(inner);
    Ok(Solved {
        table: Table::new(x.cols(), Some(operator), basis.columns(), scores),
        inner_variances: super::inner_variances(covariance, &to_columns)?,
        deficiency,
    })
}
