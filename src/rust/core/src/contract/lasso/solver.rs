//! The lasso on a working set of columns, by an active-set method (Osborne, Presnell and Turlach,
//! 2000).
//!
//! With the active columns and their signs fixed, the solution is one linear solve, through a
//! Cholesky factor that is updated as columns come and go. So the result is exact, and collinear
//! columns, on which coordinate descent is slow, cost no more than others.

use super::Solution;
use crate::linalg::{dot, Factor};
use crate::task::checkpoint;
use crate::{Error, Result};

/// A squared residual below this marks a column as a combination of the active ones. With this as
/// its pivot, the next solve moves along the dependence until an active coefficient reaches zero.
const LEAST_PIVOT: f64 = 1e-13;

/// How many columns' inner products are computed together.
const BATCH: usize = 6;

/// A least-squares problem, given by its inner products. Each column's with itself is near 1.
pub trait Quadratic {
    fn rows(&self) -> usize;

    fn with_response(&self, j: usize) -> f64;

    /// For each of `new` in turn, its products with all of `columns`.
    fn between(&self, new: &[usize], columns: &[usize]) -> Vec<f64>;

    /// The products of `columns` with the residual of the fit with `beta` on `active`.
    fn gradient(&mut self, active: &[usize], beta: &[f64], columns: &[usize]) -> Vec<f64>;
}

#[derive(Default)]
pub struct Solver {
    /// In order of entry, unpenalized columns first.
    pub active: Vec<usize>,
    pub beta: Vec<f64>,
    /// The working set's other columns.
    pub candidates: Vec<usize>,
    /// What multiplies λ for each column. It is empty if all have the same penalty.
    pub loadings: Vec<f64>,
    /// The sign of each active coefficient, times its column's share of the penalty.
    signs: Vec<f64>,
    response_products: Vec<f64>,
    factor: Factor,
    /// L⁻¹ (X'y − λ signs), the first half of the solve.
    half_solved: Vec<f64>,
}

impl Solver {
    /// Starts from the unpenalized columns, less any that are collinear within a fold's training
    /// rows.
    pub fn new(products: &impl Quadratic, free: &[usize], is_fold: bool) -> Self {
        let mut solver = Solver::default();
        for &j in free {
            let mut row = products.between(&[j], &[&solver.active[..], &[j]].concat());
            let square = row.pop().unwrap_or_default();
            solver.factor.forward(&mut row);
            let pivot = square - dot(&row, &row);
            if pivot > LEAST_PIVOT || !is_fold {
                solver.activate(j, 0.0, products.with_response(j), &row, pivot.max(LEAST_PIVOT));
            }
        }
        solver
    }

    /// Starts from the solution of a nearby problem.
    pub fn resume(
        products: &impl Quadratic,
        from: &Solution,
        signs: &[f64],
        candidates: Vec<usize>,
    ) -> Self {
        let mut solver = Solver { candidates, ..Solver::default() };
        for (first, new) in (0..).step_by(BATCH).zip(from.columns.chunks(BATCH)) {
            let earlier = &from.columns[..first + new.len()];
            let mut cross = products.between(new, earlier);
            for (k, cross) in (first..).zip(cross.chunks_mut(earlier.len())) {
                let (row, rest) = cross.split_at_mut(k);
                solver.factor.forward(row);
                let (j, pivot) = (from.columns[k], (rest[0] - dot(row, row)).max(LEAST_PIVOT));
                solver.activate(j, signs[k], products.with_response(j), row, pivot);
            }
        }
        solver.beta.clone_from(&from.beta);
        solver
    }

    fn activate(&mut self, j: usize, sign: f64, response_product: f64, row: &[f64], pivot: f64) {
        self.factor.push(row, pivot.sqrt());
        self.active.push(j);
        self.signs.push(sign);
        self.beta.push(0.0);
        self.response_products.push(response_product);
    }

    fn deactivate(&mut self, index: usize) {
        self.factor.remove(index);
        self.candidates.push(self.active.remove(index));
        self.signs.remove(index);
        self.beta.remove(index);
        self.response_products.remove(index);
    }

    /// Meets the KKT conditions on the working set, to within `tolerance`.
    pub fn solve(
        &mut self,
        products: &mut impl Quadratic,
        lambda: f64,
        tolerance: f64,
    ) -> Result<()> {
        self.half_solve(lambda);
        // Every round lowers the objective, so only rounding could bring it to this limit.
        for _ in 0..1000 + 10 * products.rows() {
            self.settle(lambda)?;
            let gradient = products.gradient(&self.active, &self.beta, &self.candidates);
            let mut violators = Vec::from_iter(self.candidates.iter().copied().zip(gradient));
            violators.retain(|&(j, slope)| slope.abs() > lambda * self.loading(j) + tolerance);
            violators.sort_unstable_by(|a, b| b.1.abs().total_cmp(&a.1.abs()).then(a.0.cmp(&b.0)));
            let before = self.active.len();
            self.admit(products, &violators, lambda, tolerance)?;
            if self.active.len() == before {
                return Ok(());
            }
            let admitted = &self.active[before..];
            self.candidates.retain(|j| !admitted.contains(j));
        }
        Err(Error::NotConverged)
    }

    fn loading(&self, j: usize) -> f64 {
        self.loadings.get(j).copied().unwrap_or(1.0)
    }

    fn half_solve(&mut self, lambda: f64) {
        let pairs = self.response_products.iter().zip(&self.signs);
        self.half_solved.clear();
        self.half_solved.extend(pairs.map(|(product, sign)| product - lambda * sign));
        self.factor.forward(&mut self.half_solved);
    }

    /// Moves towards the solution for the present signs, dropping each column that reaches zero.
    fn settle(&mut self, lambda: f64) -> Result<()> {
        loop {
            checkpoint()?;
            let mut goal = self.half_solved.clone();
            self.factor.backward(&mut goal);
            let crossings = (0..goal.len()).rev().filter(|&k| self.signs[k] * goal[k] < 0.0);
            let steps = crossings.map(|k| (k, (self.beta[k] / (self.beta[k] - goal[k])).max(0.0)));
            let Some((first, step)) = steps.min_by(|a, b| a.1.total_cmp(&b.1)) else {
                self.beta = goal;
                return Ok(());
            };
            for (beta, goal) in self.beta.iter_mut().zip(goal) {
                *beta += step * (goal - *beta);
            }
            self.deactivate(first);
            self.half_solve(lambda);
        }
    }

    /// Activates the columns that violate the KKT conditions, worst first, if they still do so
    /// given those before them.
    fn admit(
        &mut self,
        products: &impl Quadratic,
        violators: &[(usize, f64)],
        lambda: f64,
        tolerance: f64,
    ) -> Result<()> {
        let start = self.active.len();
        for batch in violators.chunks(BATCH) {
            checkpoint()?;
            let new: Vec<usize> = batch.iter().map(|violator| violator.0).collect();
            let (old, columns) = (self.active.len(), [&self.active[..], &new].concat());
            let cross = products.between(&new, &columns);
            let (mut admitted, mut row) = (Vec::new(), Vec::with_capacity(columns.len()));
            for (k, (&(j, gradient), cross)) in
                batch.iter().zip(cross.chunks(columns.len())).enumerate()
            {
                row.clear();
                row.extend_from_slice(&cross[..old]);
                row.extend(admitted.iter().map(|earlier| cross[old + earlier]));
                self.factor.forward(&mut row);
                let pivot = cross[old + k] - dot(&row, &row);
                let (sign, is_first) = (gradient.signum(), self.active.len() == start);
                let explained = dot(&row[start..], &self.half_solved[start..]);
                let excess = sign * (gradient - explained) - lambda * self.loading(j);
                let is_dependent = pivot < 1e3 * LEAST_PIVOT;
                if !is_first && (excess <= tolerance || is_dependent) {
                    continue;
                }
                let pivot = pivot.max(LEAST_PIVOT);
                self.activate(j, sign * self.loading(j), products.with_response(j), &row, pivot);
                self.half_solved.push(sign * excess / pivot.sqrt());
                admitted.push(k);
                if is_dependent {
                    return Ok(());
                }
            }
            // Among correlated columns, a few admissions satisfy most of the violators.
            if 3 * admitted.len() <= batch.len() {
                break;
            }
        }
        Ok(())
    }
}
