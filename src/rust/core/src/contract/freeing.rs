//! Frees strong columns from the lasso's penalty. Shrinking a strong effect would leave part of it
//! in the residual, and so inflate σ̂ and hide weaker effects.

use crate::linalg::{add_scaled, all_products, gram, multiply, Basis, Matrix, View};
use crate::task::checkpoint;
use crate::tuning::FREEING_ROUNDS;
use crate::Result;

/// A lasso whose λ has been chosen.
pub trait Freeing: Sized {
    /// The penalized columns that survive backward elimination until each |t| is above √(2 log p).
    fn strong_columns(&self) -> Result<Vec<usize>>;

    /// The columns outside the selection that would be significant in it.
    fn left_out(&mut self) -> Result<Vec<usize>>;

    /// Takes these `columns` out of the penalty too, and chooses λ again.
    fn with_freed(self, columns: Vec<usize>) -> Result<Self>;
}

/// Frees the strong columns, for a few rounds. Significant columns that were left out are then
/// freed too, until none remains.
pub fn free_and_enter<T: Freeing>(mut lasso: T) -> Result<T> {
    let mut rounds = 0..FREEING_ROUNDS;
    loop {
        let mut freed = rounds.next().map_or(Ok(Vec::new()), |_| lasso.strong_columns())?;
        if freed.is_empty() {
            freed = lasso.left_out()?;
        }
        if freed.is_empty() {
            return Ok(lasso);
        }
        lasso = lasso.with_freed(freed)?;
    }
}

/// The `survivors` of the least-squares fit of `y` on a `basis`, other than the `fixed` columns,
/// which always stay. Testing all at once would miss an effect that is spread over several
/// correlated columns.
pub fn strong_columns(basis: &Basis, y: &[f64], fixed: &[usize], limit: f64) -> Result<Vec<usize>> {
    let (columns, inverse) = (basis.columns(), basis.r_inverse()?);
    let fitted = all_products(basis.q(), y)?;
    let mut beta = multiply(inverse.view(), View::new(&fitted, columns.len(), 1))?;
    let tested = (0..columns.len()).filter(|&k| !fixed.contains(&columns[k])).collect();
    let strong = survivors(beta.data_mut(), gram(1.0, inverse.t())?, tested, limit)?;
    Ok(strong.into_iter().map(|k| columns[k]).collect())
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
