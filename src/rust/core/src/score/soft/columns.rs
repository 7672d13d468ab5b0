//! Soft scores from p × p matrices, for data with more rows than columns.
//!
//! These are Henderson's mixed-model equations: a ridge regression that penalizes each random
//! effect by the inverse of its variance, and the fixed effects not at all.

use super::Solved;
use crate::linalg::{dot, multiply, multiply_add, ridge_inverse, scale, Basis, Matrix, View};
use crate::score::Table;
use crate::Result;

/// `products` is X'X.
pub fn solve(
    x: View,
    products: &Matrix,
    basis: &Basis,
    variances: &[f64],
    y: &[f64],
) -> Result<Solved> {
    let (p, inside) = (x.cols(), basis.columns());

    // The orthonormal Q replaces the model's columns, which may be nearly dependent.
    let (mut system, overlaps) = (products.view().to_matrix()?, multiply(x.t(), basis.q())?);
    for (place, &j) in inside.iter().enumerate() {
        (0..p).for_each(|k| {
            (system[(k, j)], system[(j, k)]) = (overlaps[(k, place)], overlaps[(k, place)])
        });
    }
    for &j in inside {
        inside.iter().for_each(|&k| system[(k, j)] = f64::from(j == k));
    }
    let outside = (0..p).filter(|&k| variances[k] > 0.0);
    outside.clone().for_each(|k| system[(k, k)] += 1.0 / variances[k]);
    let mut inverse = ridge_inverse(1.0, system, 0.0)?;

    // Column j of `inverse` becomes the coefficients of j's score on Q and the other columns.
    let (to_columns, of_model) = (basis.r_inverse()?, inverse.view().select(inside)?);
    let covariance = of_model.t().to_matrix()?.view().select(inside)?;
    let of_model = multiply(of_model.view(), to_columns.t())?;
    outside.clone().for_each(|k| scale(inverse.col_mut(k), 1.0 / variances[k]));
    for (place, &j) in inside.iter().enumerate() {
        inverse.col_mut(j).copy_from_slice(of_model.col(place));
    }
    let mut on_model = Matrix::zeros(inside.len(), p)?;
    for (place, &j) in inside.iter().enumerate() {
        (0..p).for_each(|k| on_model[(place, k)] = std::mem::take(&mut inverse[(j, k)]));
    }
    let mut scores = multiply(x, inverse.view())?;
    multiply_add(1.0, basis.q(), on_model.view(), scores.data_mut())?;

    // tr M and y'My are those of least squares on the model, less a term for each random effect.
    let residual = basis.residual(y);
    let (mut trace, mut squares) =
        ((x.rows() - inside.len() - 1) as f64, dot(&residual, &residual));
    for k in outside {
        trace -= variances[k] * dot(scores.col(k), x.col(k));
        squares -= variances[k] * dot(scores.col(k), &residual) * dot(x.col(k), &residual);
    }
    Ok(Solved {
        table: Table::in_order(scores),
        covariance: super::on_columns(covariance.view(), &to_columns)?,
        trace,
        squares,
    })
}
