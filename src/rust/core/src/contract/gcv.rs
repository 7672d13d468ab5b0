//! Chooses λ by generalized cross-validation (Craven and Wahba, 1979).

use super::entry::LeastSquares;
use super::strong::strong_columns;
use super::{Contraction, Lasso, Point, Regression, Target};
use crate::linalg::Readable;
use crate::tuning::{FREEING_ROUNDS, GCV_ALLOWANCE};
use crate::Result;

/// Frees the strong columns from the penalty and chooses λ again, for a few rounds. Shrinking a
/// strong effect would leave part of it in the residual, and inflate σ̂. Significant columns that
/// were left out are then freed too, until none remains.
pub fn with_freeing(lasso: &Lasso, regression: Regression) -> Result<Contraction> {
    let (x, y) = (regression.x, regression.target.values(regression.x)?);
    let mut free = regression.free.to_vec();
    let mut contraction = by_gcv(lasso, regression)?;
    let (lambda_max, mut rounds) = (contraction.path.lambda_max, 0..FREEING_ROUNDS);
    loop {
        let chosen = contraction.chosen();
        let mut freed = match rounds.next() {
            Some(_) => strong_columns(x, &y, chosen, free.len(), lasso.free_rows)?,
            None => Vec::new(),
        };
        if let Some(entry) = regression.entry.filter(|_| freed.is_empty()) {
            let barred = match regression.target {
                Target::Column(j) => vec![j],
                Target::Response(_) => Vec::new(),
            };
            let problem = LeastSquares { entry, y: &y, largest: lasso.largest_support, glm: None };
            freed.extend(
                problem.significant_columns(&chosen.columns, &barred)?.iter().map(|one| one.0),
            );
        }
        if freed.is_empty() {
            contraction.path.lambda_max = lambda_max;
            return Ok(contraction);
        }
        free.extend(freed);
        contraction = by_gcv(lasso, Regression { free: &free, ..regression })?;
    }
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
