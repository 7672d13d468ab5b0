//! The lasso of a likelihood, by proximal Newton steps: each is a lasso on a quadratic
//! approximation.

use super::approximation::{Approximation, Task};
use super::query::Query;
use super::screen::Screen;
use super::solver::{Quadratic, Solver};
use super::{Solution, STRONG_SHARE};
use crate::family::Local;
use crate::linalg::{add_scaled, dot, ridge_inverse, scale, Matrix};
use crate::standardize::Gathered;
use crate::tuning::FREED_SHARE;
use crate::{Error, Result};

/// Newton's method has converged once a step's mean square in η is below this.
const PRECISION: f64 = 1e-8;
const MOST_STEPS: usize = 200;
/// No step moves a row's η further. A rare column's first step can be so long that the hazards of a
/// whole risk set underflow, and yet raise the likelihood.
const LONGEST_STEP: f64 = 50.0;
/// A step that gains no likelihood, yet moves some row's η this far, is a sign of separation.
const RUNAWAY: f64 = 0.3;
/// A column is said to separate if its coefficient moves by this share of the fastest one's step.
const RUNAWAY_SHARE: f64 = 0.15;

pub struct Newton<'a> {
    task: Task<'a>,
    /// The columns that are not penalized, and those that keep `FREED_SHARE` of the penalty.
    free: Vec<usize>,
    pub freed: Vec<usize>,
    pub solution: Solution,
    pub eta: Vec<f64>,
    pub local: Local<'a>,
    candidates: Vec<usize>,
    /// The working set: the candidates and the solution's columns.
    x: Gathered<'a>,
}

impl<'a> Newton<'a> {
    /// Starts from zero coefficients on these columns.
    pub fn unpenalized(task: Task<'a>, columns: &[usize]) -> Result<Self> {
        Newton::new(task, columns.to_vec(), Vec::new(), None)
    }

    /// Starts from `from`'s coefficients on the `free` and `freed` columns, or from zero.
    pub fn new(
        task: Task<'a>,
        free: Vec<usize>,
        freed: Vec<usize>,
        from: Option<&Solution>,
    ) -> Result<Self> {
        let columns = [&free[..], &freed].concat();
        let beta = columns.iter().map(|&j| from.map_or(0.0, |from| from.coefficient(j))).collect();
        let solution = Solution { lambda: 0.0, columns, beta };
        let x = task.x.gather(&solution.columns)?;
        let mut eta = task.predict(&x, &solution.columns, &solution.beta);
        let intercept = task.likelihood.form().initial_eta();
        eta.iter_mut().for_each(|eta| *eta += intercept);
        let local = task.likelihood.at(&eta);
        Ok(Newton { task, free, freed, solution, eta, local, candidates: Vec::new(), x })
    }

    /// Moves to a solution of the same problem that was found before.
    pub fn return_to(&mut self, solution: &Solution, eta: Vec<f64>) -> Result<()> {
        (self.solution, self.local) = (solution.clone(), self.task.likelihood.at(&eta));
        self.eta = eta;
        self.x.fetch(&[&solution.columns])
    }

    /// The least λ at which no other column would enter.
    pub fn lambda_max(&self) -> Result<f64> {
        let mut products = self.x.all.products(&self.task.on_columns(&self.local.gradient))?;
        self.solution.columns.iter().for_each(|&j| products[j] = 0.0);
        Ok(products.iter().fold(0.0, |most, one| one.abs().max(most)) / self.eta.len() as f64)
    }

    /// Solves at `lambda` over all the columns, and prepares for `next`.
    pub fn solve(&mut self, screen: &Screen, lambda: f64, next: f64) -> Result<()> {
        let rows = self.eta.len() as f64;
        loop {
            self.converge(lambda)?;
            let residual = self.task.on_columns(&self.local.gradient);
            let query = Query { residual: &residual, threshold: STRONG_SHARE * next * rows };
            let mut hits = screen.search(self.x.all, &[query])?.swap_remove(0).hits;
            hits.retain(|hit| !self.solution.columns.contains(&hit.0));
            self.candidates.sort_unstable();
            let is_unchecked = |j: &usize| self.candidates.binary_search(j).is_err();
            if !hits.iter().any(|(j, bound)| *bound > lambda * rows && is_unchecked(j)) {
                self.candidates = hits.iter().map(|hit| hit.0).collect();
                return Ok(());
            }
            let new = Vec::from_iter(hits.iter().map(|hit| hit.0).filter(is_unchecked));
            self.candidates.extend(new);
        }
    }

    /// Solves on the working set.
    pub fn converge(&mut self, lambda: f64) -> Result<()> {
        for _ in 0..MOST_STEPS {
            if self.step(lambda)?.0 < PRECISION {
                return Ok(());
            }
        }
        Err(Error::NotConverged)
    }

    /// Maximizes the likelihood on the present columns. If it has no maximum, returns the columns
    /// whose coefficients diverge.
    pub fn maximize(&mut self) -> Result<Vec<usize>> {
        let (first_mass, mut before) = (self.local.mass, self.solution.clone());
        for count in 0..MOST_STEPS {
            let present = self.solution.clone();
            let (size, longest) = match self.step(0.0) {
                Err(Error::NotConverged) => break,
                outcome => outcome?,
            };
            before = present;
            let mass = self.local.mass / first_mass;
            if longest > RUNAWAY && (size * mass < 1e-9 || mass < 1e-6) {
                break;
            }
            // Among nearly dependent columns, rounding keeps the steps from shrinking that far.
            if longest < 1e-7 || size < PRECISION * PRECISION || count > 30 && longest < 0.01 {
                return Ok(Vec::new());
            }
        }
        let change = |j: usize| (self.solution.coefficient(j) - before.coefficient(j)).abs();
        let most = before.columns.iter().map(|&j| change(j)).fold(0.0, f64::max);
        Ok(before.columns.iter().copied().filter(|&j| change(j) >= RUNAWAY_SHARE * most).collect())
    }

    /// The coefficients on the support after one step without the penalty, and their covariance.
    pub fn refit(&self) -> Result<(Vec<f64>, Matrix)> {
        let (quadratic, columns) = (self.quadratic(), &self.solution.columns);
        let products = Matrix::from_columns(columns.len(), quadratic.between(columns, columns));
        let mut covariance = ridge_inverse(1.0, products, 1e-11)?;
        let response = Vec::from_iter(columns.iter().map(|&j| quadratic.with_response(j)));
        let beta = (0..columns.len()).map(|k| dot(covariance.col(k), &response)).collect();
        scale(covariance.data_mut(), 1.0 / self.local.mass);
        Ok((beta, covariance))
    }

    fn share(&self, j: usize) -> f64 {
        match (self.free.contains(&j), self.freed.contains(&j)) {
            (true, _) => 0.0,
            (_, true) => FREED_SHARE,
            _ => 1.0,
        }
    }

    fn objective(&self, local: &Local, solution: &Solution, lambda: f64) -> f64 {
        let penalty = |(&j, beta): (&usize, &f64)| match self.share(j) {
            0.0 => 0.5 * self.task.ridge * beta * beta,
            share => share * lambda * self.eta.len() as f64 * beta.abs(),
        };
        0.5 * local.deviance + solution.columns.iter().zip(&solution.beta).map(penalty).sum::<f64>()
    }

    fn quadratic(&self) -> Approximation<'_> {
        Approximation::new(self.task, &self.x, &self.local, &self.free, &self.solution)
    }

    /// Returns the full step's mean square in η, weighted by the curvature, and its largest entry.
    fn step(&mut self, lambda: f64) -> Result<(f64, f64)> {
        self.x.fetch(&[&self.solution.columns, &self.candidates])?;
        let (old, mut quadratic) = (&self.solution, self.quadratic());
        let signed = |(&j, beta): (&usize, &f64)| self.share(j) * beta.signum();
        let signs = Vec::from_iter(old.columns.iter().zip(&old.beta).map(signed));
        let mut solver = Solver::resume(&quadratic, old, &signs, self.candidates.clone());
        let scaled = lambda * self.eta.len() as f64 / self.local.mass;
        solver.solve(&mut quadratic, scaled, (1e-9 * scaled).max(1e-13))?;
        let goal = Solution { lambda, columns: solver.active, beta: solver.beta };

        let mut change = self.task.predict(&self.x, &goal.columns, &goal.beta);
        add_scaled(&mut change, -1.0, &self.task.predict(&self.x, &old.columns, &old.beta));
        quadratic.move_intercept(&mut change);
        let size = dot(&self.local.curved(&change), &change) / self.local.mass;
        let longest = change.iter().fold(0.0, |most: f64, one| most.max(one.abs()));

        let before = self.objective(&self.local, old, lambda);
        let first = (LONGEST_STEP / longest).min(1.0);
        for share in (0..40).map(|halvings| first * 0.5f64.powi(halvings)) {
            let (solution, mut eta) = (old.towards(&goal, share), self.eta.clone());
            add_scaled(&mut eta, share, &change);
            let local = self.task.likelihood.at(&eta);
            // So short a step cannot overshoot, and rounding could hide its fall in the objective.
            let gains =
                share * longest < 0.01 || self.objective(&local, &solution, lambda) <= before;
            if gains && (local.deviance + local.gradient.iter().sum::<f64>()).is_finite() {
                self.candidates = solver.candidates;
                self.candidates.retain(|j| !solution.columns.contains(j));
                (self.solution, self.eta, self.local) = (solution, eta, local);
                return Ok((size, longest));
            }
        }
        Err(Error::NotConverged)
    }
}
