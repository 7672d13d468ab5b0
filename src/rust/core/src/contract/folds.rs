//! Chooses λ by cross-validation.

use super::{Contraction, Curve, Lasso, Path, Point, Regression, Rule, Target};
use crate::random::{shuffled, stream, Purpose};
use crate::standardize::Columns;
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
    pub fn cross_validate(&self, x: Columns, target: Target, free: &[usize]) -> Result<Path> {
        let mut problems = vec![self.problem(x, target, free)?];
        problems.extend(self.fold_problems(x, target, free)?);
        self.walk("cross-validation", &mut problems, |all| Point::new(&Point::losses(&all[1..])))
    }
}
