//! Chooses λ by generalized cross-validation, and frees strong columns from the penalty.

use super::path::{grid, LEAST_LAMBDA_MAX, STEPS};
use super::strong::strong_columns;
use super::{Contraction, Curve, Lasso, Path, Point, Regression, Rule};
use crate::task::Stage;
use crate::Result;

/// How many of its standard errors GCV may lie above its least.
const TOLERANCE: f64 = 2.0;
/// How many times columns may be freed.
pub const ROUNDS: usize = 4;

pub struct Gcv;

impl Rule for Gcv {
    /// Shrinking a strong signal would leave part of it in the residual, and inflate σ̂.
    fn choose(&self, lasso: &Lasso, regression: Regression) -> Result<Contraction> {
        let mut free = regression.free.to_vec();
        let mut contraction = walk(lasso, regression)?;
        let lambda_max = contraction.path.lambda_max;
        for _ in 0..ROUNDS {
            let (x, y) = (regression.x, regression.target.values(regression.x));
            let strong = strong_columns(x, y, contraction.chosen(), free.len(), lasso.free_rows)?;
            if strong.is_empty() {
                break;
            }
            free.extend(strong);
            contraction = walk(lasso, Regression { free: &free, ..regression })?;
        }
        contraction.path.lambda_max = lambda_max;
        Ok(contraction)
    }
}

/// Ends before the support passes half the rows, or once the curve has turned.
fn walk(lasso: &Lasso, regression: Regression) -> Result<Contraction> {
    let Regression { x, target, free, .. } = regression;
    let (rows, mut problem) = (lasso.free_rows as f64, [lasso.problem(x, target, free).frugal()]);
    let lambda_max = problem[0].lambda_max()?.max(LEAST_LAMBDA_MAX);
    let steps = if lambda_max > LEAST_LAMBDA_MAX { STEPS } else { 1 };
    let mut path = Path { lambda_max, solutions: Vec::new(), curve: Curve::default() };
    let stage = Stage::begin("lasso", steps);
    for step in 0..steps {
        let lambda = grid(lambda_max, step);
        lasso.solve(&mut problem, lambda, grid(lambda_max, step + 1))?;
        let size = problem[0].support_size();
        if step > 0 && 2 * size > lasso.free_rows {
            break;
        }
        let squares = problem[0].mean_square() * x.rows() as f64;
        let error = squares * rows / (rows - size as f64 - 1.0).powi(2);
        path.solutions.push(problem[0].solution(lambda));
        path.curve.0.push(Point { error, standard_error: error * (2.0 / rows).sqrt() });
        if path.curve.has_turned() {
            break;
        }
        stage.advance(1)?;
    }
    Ok(Contraction { step: path.curve.within(TOLERANCE), path })
}
