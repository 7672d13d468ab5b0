//! Chooses λ by cross-validation.

use super::path::{grid, LEAST_LAMBDA_MAX, STEPS};
use super::{Contraction, Curve, Lasso, Path, Point, Regression, Rule, Target};
use crate::linalg::View;
use crate::random::{shuffled, stream, Purpose};
use crate::task::Stage;
use crate::{Result, Settings};

pub fn assign_folds(rows: usize, settings: &Settings) -> Vec<usize> {
    settings.fold_of_row.clone().unwrap_or_else(|| {
        let order = shuffled(rows, stream(settings.seed, Purpose::Folds, 0));
        order.map(|rank| rank % settings.fold_count).collect()
    })
}

/// Takes the step that its function picks from the curve.
pub struct Folds(pub fn(&Curve) -> usize);

impl Rule for Folds {
    fn needs_folds(&self) -> bool {
        true
    }

    fn choose(&self, lasso: &Lasso, regression: Regression) -> Result<Contraction> {
        let path = lasso.cross_validate(regression.x, regression.target, regression.free)?;
        Ok(Contraction { step: self.0(&path.curve), path })
    }
}

impl Lasso {
    /// Ends before the support passes half the rows, or once the curve has turned.
    pub fn cross_validate(&self, x: View, target: Target, free: &[usize]) -> Result<Path> {
        let mut full = self.problem(x, target, free);
        let lambda_max = full.lambda_max()?.max(LEAST_LAMBDA_MAX);
        let steps = if lambda_max > LEAST_LAMBDA_MAX { STEPS } else { 1 };
        let mut problems = vec![full];
        problems.extend(self.fold_problems(x, target, free));
        let mut path = Path { lambda_max, solutions: Vec::new(), curve: Curve::default() };
        let stage = Stage::begin("cross-validation", steps);
        for step in 0..steps {
            let lambda = grid(lambda_max, step);
            self.solve(&mut problems, lambda, grid(lambda_max, step + 1))?;
            if step > 0 && 2 * problems[0].support_size() > self.free_rows {
                break;
            }
            path.solutions.push(problems[0].solution(lambda));
            path.curve.0.push(Point::new(&Point::losses(&problems[1..])));
            if path.curve.has_turned() {
                break;
            }
            stage.advance(1)?;
        }
        Ok(path)
    }
}
