//! A likelihood's quadratic approximation, as a least-squares problem for the lasso's solver.

use super::solver::Quadratic;
use super::Solution;
use crate::family::{Likelihood, Local};
use crate::linalg::{add_columns, add_scaled, cross_products, divide, dot, dot_columns};
use crate::linalg::{scale, sum, Lookup};
use crate::standardize::{Columns, Design, Gathered};

/// What every lasso of one likelihood shares.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub x: Columns<'a>,
    /// The square roots of the weights, by which the rows of `x` are multiplied.
    pub roots: &'a [f64],
    pub likelihood: &'a dyn Likelihood,
    /// A ridge that keeps the unpenalized coefficients finite, if they separate the outcomes.
    pub ridge: f64,
}

impl<'a> Task<'a> {
    pub fn new(design: &'a Design, likelihood: &'a dyn Likelihood) -> Self {
        Task { x: design.x(), roots: design.roots(), likelihood, ridge: 0.0 }
    }

    /// Divides by the square roots of the weights, which the design's rows include and η does not.
    pub fn on_columns(&self, by_row: &[f64]) -> Vec<f64> {
        let mut divided = by_row.to_vec();
        divide(&mut divided, self.roots);
        divided
    }

    pub fn predict(&self, x: &Gathered, columns: &[usize], beta: &[f64]) -> Vec<f64> {
        let mut total = vec![0.0; self.roots.len()];
        add_columns(&mut total, 1.0, x, columns, beta);
        self.on_columns(&total)
    }
}

/// The quadratic at one point, with the intercept profiled out, over the sum of the working
/// weights.
pub struct Approximation<'a> {
    task: Task<'a>,
    /// The working set.
    x: &'a Gathered<'a>,
    local: &'a Local<'a>,
    free: &'a [usize],
    /// J1 / 1'J1, for the information J. Zero without an intercept.
    intercept: Vec<f64>,
    /// The gradient where every coefficient is zero.
    response: Vec<f64>,
}

impl<'a> Approximation<'a> {
    pub fn new(
        task: Task<'a>,
        x: &'a Gathered,
        local: &'a Local,
        free: &'a [usize],
        at: &Solution,
    ) -> Self {
        let has_intercept = !task.likelihood.form().is_partial();
        let mut intercept = vec![f64::from(has_intercept) / local.mass; local.gradient.len()];
        (local.curvature)(&mut intercept);
        let mut new = Approximation { task, x, local, free, intercept, response: Vec::new() };
        let mut response = task.predict(x, &at.columns, &at.beta);
        (local.curvature)(&mut response);
        add_scaled(&mut response, 1.0, &local.gradient);
        new.response = new.centred(response);
        new
    }

    /// Profiles the intercept out of a gradient in η, and returns it on the design's scale.
    fn centred(&self, mut by_row: Vec<f64>) -> Vec<f64> {
        let total = sum(&by_row);
        add_scaled(&mut by_row, -total, &self.intercept);
        scale(&mut by_row, 1.0 / self.local.mass);
        self.task.on_columns(&by_row)
    }

    fn curved(&self, mut eta: Vec<f64>) -> Vec<f64> {
        (self.local.curvature)(&mut eta);
        self.centred(eta)
    }

    /// Adds to a `change` in η the change in the intercept that is optimal given it.
    pub fn move_intercept(&self, change: &mut [f64]) {
        let pull = self.local.gradient.iter().sum::<f64>() / self.local.mass;
        let shift = pull - dot(&self.intercept, change);
        change.iter_mut().for_each(|entry| *entry += shift);
    }
}

impl Quadratic for Approximation<'_> {
    fn rows(&self) -> usize {
        self.x.height()
    }

    fn with_response(&self, j: usize) -> f64 {
        dot(self.x.col(j), &self.response)
    }

    fn between(&self, new: &[usize], columns: &[usize]) -> Vec<f64> {
        let mut curved = Vec::with_capacity(new.len() * self.rows());
        new.iter().for_each(|&j| curved.extend(self.curved(self.task.on_columns(self.x.col(j)))));
        let mut products = vec![0.0; new.len() * columns.len()];
        cross_products(self.x, columns, &curved, &mut products);
        for (k, j) in
            new.iter().enumerate().filter(|(_, j)| self.task.ridge > 0.0 && self.free.contains(j))
        {
            if let Some(own) = columns.iter().position(|other| other == j) {
                products[k * columns.len() + own] += self.task.ridge / self.local.mass;
            }
        }
        products
    }

    fn gradient(&mut self, active: &[usize], beta: &[f64], columns: &[usize]) -> Vec<f64> {
        let mut residual = self.response.clone();
        add_scaled(&mut residual, -1.0, &self.curved(self.task.predict(self.x, active, beta)));
        dot_columns(self.x, columns, &residual)
    }
}
