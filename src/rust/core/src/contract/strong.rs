//! Finds the selected columns whose effects are too large to be due to chance.

use super::Solution;
use crate::linalg::{
    add_scaled, dot_columns, gram, multiply, norm, upper_inverse, Basis, Matrix, Readable, View,
};
use crate::standardize::{Columns, EXACT_DEPENDENCE};
use crate::task::checkpoint;
use crate::Result;

/// The penalized columns that survive backward elimination from a least-squares fit, until every
/// |t| exceeds √(2 log p). Testing them all at once would miss an effect that the lasso has spread
/// over several correlated columns. The first `free` columns of `chosen` always stay.
pub fn strong_columns(
    x: Columns,
    y: &[f64],
    chosen: &Solution,
    free: usize,
    free_rows: usize,
) -> Result<Vec<usize>> {
    let size = chosen.columns.len();
    if size <= free {
        return Ok(Vec::new());
    }
    let variance = norm(&chosen.residual(x, y)?).powi(2) / (free_rows - size - 1) as f64;
    let limit = 2.0 * (x.cols() as f64).ln() * variance;

    let mut basis = Basis::new(x.rows(), size)?;
    basis.extend(x, chosen.columns[..free].iter().copied(), EXACT_DEPENDENCE, usize::MAX)?;
    let first = basis.columns().len();
    basis.extend(x, chosen.columns[free..].iter().copied(), EXACT_DEPENDENCE, usize::MAX)?;
    let (tested, columns) = (first..basis.columns().len(), &basis.columns()[first..]);
    let factor =
        upper_inverse(basis.r()?.view().row_range(tested.clone()).col_range(tested.clone()))?;
    let coordinates = dot_columns(basis.q(), &Vec::from_iter(tested), y);
    let mut beta = multiply(factor.view(), View::new(&coordinates, columns.len(), 1))?;
    let (covariance, all) = (gram(1.0, factor.t())?, Vec::from_iter(0..columns.len()));
    Ok(survivors(beta.data_mut(), covariance, all, limit)?.iter().map(|&k| columns[k]).collect())
}

/// Backward elimination: drops the weakest of `remaining` until every β² / variance exceeds
/// `limit`.
pub fn survivors(
    beta: &mut [f64],
    mut covariance: Matrix,
    mut remaining: Vec<usize>,
    limit: f64,
) -> Result<Vec<usize>> {
    loop {
        checkpoint()?;
        let losses = remaining.iter().map(|&k| beta[k] * beta[k] / covariance[(k, k)]);
        let weakest = losses.enumerate().min_by(|a, b| a.1.total_cmp(&b.1));
        let Some((place, _)) = weakest.filter(|&(_, loss)| loss <= limit) else {
            return Ok(remaining);
        };
        let dropped = remaining.remove(place);
        let pivot = covariance.col(dropped).to_vec();
        add_scaled(beta, -beta[dropped] / pivot[dropped], &pivot);
        for &k in &remaining {
            add_scaled(covariance.col_mut(k), -pivot[k] / pivot[dropped], &pivot);
        }
    }
}
