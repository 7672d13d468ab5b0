//! Prediction error along a path of λ. Cross-validation defines it as glmnet's `cv.glmnet()` does.

use super::Problem;
use crate::linalg::dot;

/// With fewer rows in an average fold, the standard error is taken over rows and not over folds.
const LEAST_FOLD: usize = 3;
/// How many steps past its least error a curve must go before it may end.
const PATIENCE: usize = 5;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Point {
    pub error: f64,
    pub standard_error: f64,
}

impl Point {
    /// The weighted sum of squared prediction errors, and the total weight, of each fold or row.
    pub fn losses(folds: &[Problem]) -> Vec<(f64, f64)> {
        let held_out: Vec<_> = folds.iter().map(Problem::held_out_errors).collect();
        let rows: usize = held_out.iter().map(|(errors, _)| errors.len()).sum();
        if rows >= LEAST_FOLD * folds.len() {
            held_out
                .iter()
                .map(|(errors, roots)| (dot(errors, errors), dot(roots, roots)))
                .collect()
        } else {
            let each_row = held_out.iter().flat_map(|(errors, roots)| errors.iter().zip(*roots));
            each_row.map(|(error, root)| (error * error, root * root)).collect()
        }
    }

    pub fn new(losses: &[(f64, f64)]) -> Self {
        let total: f64 = losses.iter().map(|unit| unit.1).sum();
        let error = losses.iter().map(|unit| unit.0).sum::<f64>() / total;
        let squares = losses.iter().map(|(loss, weight)| weight * (loss / weight - error).powi(2));
        let variance = squares.sum::<f64>() / total / (losses.len() - 1) as f64;
        Point { error, standard_error: variance.sqrt() }
    }
}

/// One point for each λ, from the largest down.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Curve(pub Vec<Point>);

impl Curve {
    /// The first step with the least error.
    pub fn least(&self) -> usize {
        (0..self.0.len()).min_by(|&a, &b| self.0[a].error.total_cmp(&self.0[b].error)).unwrap_or(0)
    }

    fn band(&self, errors: f64) -> f64 {
        let least = self.0[self.least()];
        least.error + errors * least.standard_error
    }

    pub fn within_one_error(&self) -> usize {
        self.within(1.0)
    }

    /// The first step within this many standard errors of the least.
    pub fn within(&self, errors: f64) -> usize {
        let band = self.band(errors);
        self.0.iter().position(|point| point.error <= band).unwrap_or(0)
    }

    /// Whether the curve has turned: its last point is well past the minimum, and clearly above it.
    pub fn has_turned(&self) -> bool {
        self.0.len() > self.least() + PATIENCE && self.0[self.0.len() - 1].error > self.band(1.0)
    }
}
