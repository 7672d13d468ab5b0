//! The lasso at one λ, from a warm start.
//!
//! `solver` finds the exact solution on a working set of columns, from the inner products that
//! `products` supplies. `problem` steps several lassos down a path together, so that one pass of
//! `screen` over the data checks the other columns for all of them, and `ahead` does that for
//! several steps of one. `newton` puts a likelihood through the same solver, and `loaded` a
//! penalty that differs between columns.

mod ahead;
mod approximation;
mod loaded;
mod newton;
mod problem;
mod products;
mod query;
mod rounded;
mod screen;
mod solver;
mod training;

use crate::linalg::{add_columns, Readable};
use crate::standardize::{Columns, Design};
use crate::Result;
pub use approximation::Task;
pub use loaded::support_with_loadings;
pub use newton::Newton;
pub use problem::Problem;
pub use products::Target;
pub use screen::Screen;
use training::Training;

/// A column joins the working set once its gradient reaches this share of the next λ. On the
/// usual grid, that is the strong rule of Tibshirani et al. (2012).
const STRONG_SHARE: f64 = 0.95;

/// How many lassos one pass over the data should check.
pub const LOCKSTEP: usize = 12;

#[derive(Debug, Clone, PartialEq)]
pub struct Solution {
    pub lambda: f64,
    /// The support in order of entry, unpenalized columns first.
    pub columns: Vec<usize>,
    pub beta: Vec<f64>,
}

impl Solution {
    pub fn coefficient(&self, j: usize) -> f64 {
        self.columns.iter().position(|&k| k == j).map_or(0.0, |place| self.beta[place])
    }

    /// The point that is `share` of the way to `goal`.
    fn towards(&self, goal: &Solution, share: f64) -> Solution {
        let mut between = goal.clone();
        if share < 1.0 {
            between.columns.extend(self.columns.iter().filter(|j| !goal.columns.contains(j)));
            let mixed =
                |&j: &usize| (1.0 - share) * self.coefficient(j) + share * goal.coefficient(j);
            between.beta = between.columns.iter().map(mixed).collect();
        }
        between
    }

    pub fn residual(&self, x: Columns, response: &[f64]) -> Result<Vec<f64>> {
        let mut residual = response.to_vec();
        add_columns(&mut residual, -1.0, &x.gather(&self.columns)?, &self.columns, &self.beta);
        Ok(residual)
    }
}

/// What lassos on one design share, whatever their response.
pub struct Lasso {
    full: Training,
    folds: Vec<Training>,
    /// Absent when every training set has cached all its inner products.
    pub(super) screen: Option<Screen>,
    /// Copies of the design's `free_rows()` and `largest_support()`.
    pub free_rows: usize,
    pub largest_support: usize,
}

impl Lasso {
    /// Inner products are computed in advance for tall data, and wherever they take no more than
    /// `room` numbers: that pays only when many lassos follow.
    pub fn new(design: &Design, fold_of_row: Option<&[usize]>, room: usize) -> Result<Self> {
        let (x, roots) = (design.x(), design.roots());
        let count = fold_of_row.and_then(|folds| folds.iter().max()).map_or(0, |last| last + 1);
        let matrices = match 2 * x.cols() <= x.rows() {
            true => usize::MAX,
            false => room / x.cols().saturating_mul(x.cols()),
        };
        let full = Training::full(x, roots, matrices > 0)?;
        let shared = full.gram().filter(|_| matrices > count);
        let folds = training::training_sets(x, roots, fold_of_row.unwrap_or(&[]), count, shared)?;
        let screen = (matrices <= count).then(|| Screen::new(x)).transpose()?;
        Ok(Lasso {
            full,
            folds,
            screen,
            free_rows: design.free_rows(),
            largest_support: design.largest_support(),
        })
    }

    /// A lasso on all the rows.
    pub fn problem<'a>(
        &'a self,
        x: Columns<'a>,
        target: Target<'a>,
        free: &[usize],
    ) -> Result<Problem<'a>> {
        Problem::new(x, &self.full, target, free)
    }

    /// A lasso for each fold, on the rows outside it.
    pub fn fold_problems<'a>(
        &'a self,
        x: Columns<'a>,
        target: Target<'a>,
        free: &[usize],
    ) -> Result<Vec<Problem<'a>>> {
        self.folds.iter().map(|training| Problem::new(x, training, target, free)).collect()
    }

    /// Solves every problem at `lambda`, and prepares them for `next`.
    pub fn solve(&self, problems: &mut [Problem], lambda: f64, next: f64) -> Result<()> {
        let mut pending: Vec<&mut Problem> = problems.iter_mut().collect();
        while !pending.is_empty() {
            pending = problem::solve_round(pending, self.screen.as_ref(), lambda, next)?;
        }
        Ok(())
    }

    /// One round of `solve`, which may leave KKT conditions unmet. It is enough for a warm start.
    pub fn approach(&self, problems: &mut [Problem], lambda: f64, next: f64) -> Result<()> {
        let pending = problems.iter_mut().collect();
        problem::solve_round(pending, self.screen.as_ref(), lambda, next).map(drop)
    }
}

#[cfg(test)]
mod tests;
