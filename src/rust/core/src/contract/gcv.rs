//! Chooses λ by generalized cross-validation (Craven and Wahba, 1979).

use super::strong::strong_columns;
use super::{Contraction, Lasso, Point, Regression};
use crate::linalg::Readable;
use crate::tuning::{FREEING_ROUNDS, GCV_ALLOWANCE};
use crate::Result;

/// Frees the strong columns from the penalty and chooses λ again, for a few rounds. Shrinking a
/// strong effect would leave part of it in the residual, and inflate σ̂.
pub fn with_freeing(lasso: &Lasso, regression: Regression) -> Result<Contraction> {
    let mut free = regression.free.to_vec();
    let mut contraction = by_gcv(lasso, regression)?;
    let lambda_max = contraction.path.lambda_max;
    for _ in 0..FREEING_ROUNDS {
        let (x, y) = (regression.x, regression.target.values(regression.x)?);
        let strong = strong_columns(x, &y, contraction.chosen(), free.len(), lasso.free_rows)?;
        if strong.is_empty() {
            break;
        }
        free.extend(strong);
        contraction = by_gcv(lasso, Regression { free: &free, ..regression })?;
    }
    contraction.path.lambda_max = lambda_max;
    Ok(contraction)
}

pub(super) fn by_gcv(lasso: &Lasso, regression: Regression) -> Result<Contraction> {
    let Regression { x, target, free, .. } = regression;
    let rows = lasso.free_rows as f64;
    let path =
        lasso.walk("lasso", &mut [lasso.problem(x, target, free)?.frugal()], |problems| {
            let squares = problems[0].mean_square() * x.rows() as f64;
            let error = squares * rows / (rows - problems[0].support_size() as f64 - 1.0).powi(2);
            Point { error, standard_error: error * (2.0 / rows).sqrt() }
        })?;
    Ok(Contraction { step: path.curve.within(GCV_ALLOWANCE), path })
}
