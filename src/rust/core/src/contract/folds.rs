//! Chooses λ by cross-validation.

use super::{Lasso, Path, Point, Target};
use crate::random::{shuffled, stream, Purpose};
use crate::standardize::Columns;
use crate::{Result, Settings};

pub fn assign_folds(rows: usize, settings: &Settings) -> Vec<usize> {
    settings.fold_of_row.clone().unwrap_or_else(|| {
        let order = shuffled(rows, stream(settings.seed, Purpose::Folds, 0));
        order.map(|rank| rank % settings.fold_count).collect()
    })
}

impl Lasso {
    pub fn cross_validate(&self, x: Columns, target: Target, free: &[usize]) -> Result<Path> {
        let mut problems = vec![self.problem(x, target, free)?];
        problems.extend(self.fold_problems(x, target, free)?);
        self.walk("cross-validation", &mut problems, |all| Point::new(&Point::losses(&all[1..])))
    }
}
