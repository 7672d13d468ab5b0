//! Walks down the grid of λ, with or without cross-validation.

use super::{Curve, Lasso, Point, Target};
use crate::linalg::{add_columns, View};
use crate::task::Stage;
use crate::Result;

const STEPS: usize = 199;

/// Below this, the unpenalized columns explain the response but for rounding.
const LEAST_LAMBDA_MAX: f64 = 1e-12;

fn grid(lambda_max: f64, step: usize) -> f64 {
    lambda_max * 0.01f64.powf(step as f64 / 99.0)
}

#[derive(Debug, Clone, PartialEq)]
pub struct Solution {
    pub lambda: f64,
    /// The support in order of entry, unpenalized columns first.
    pub columns: Vec<usize>,
    pub beta: Vec<f64>,
}

impl Solution {
    pub fn residual(&self, x: View, response: &[f64]) -> Vec<f64> {
        let mut residual = response.to_vec();
        add_columns(&mut residual, -1.0, x, &self.columns, &self.beta);
        residual
    }
}

pub struct Path {
    pub lambda_max: f64,
    /// From the largest λ down, and never empty.
    pub solutions: Vec<Solution>,
    /// Empty without cross-validation.
    pub curve: Curve,
}

impl Path {
    pub fn end(&self) -> &Solution {
        &self.solutions[self.solutions.len() - 1]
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
            if step > 0 && 2 * problems[0].support_size() > x.rows() {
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

    /// Ends at `goal`, or before the support passes `limit`.
    pub fn descend(
        &self,
        x: View,
        target: Target,
        free: &[usize],
        goal: f64,
        limit: usize,
    ) -> Result<Path> {
        let mut problem = [self.problem(x, target, free)];
        let lambda_max = problem[0].lambda_max()?.max(LEAST_LAMBDA_MAX);
        let mut lambdas: Vec<f64> = (0..STEPS).map(|step| grid(lambda_max, step)).collect();
        lambdas.retain(|&lambda| lambda > goal);
        lambdas.push(goal);
        let (stage, mut solutions) = (Stage::begin("lasso", lambdas.len()), Vec::new());
        for (step, &lambda) in lambdas.iter().enumerate() {
            self.solve(&mut problem, lambda, lambdas.get(step + 1).copied().unwrap_or(goal))?;
            if step > 0 && problem[0].support_size() > limit {
                break;
            }
            solutions.push(problem[0].solution(lambda));
            stage.advance(1)?;
        }
        Ok(Path { lambda_max, solutions, curve: Curve::default() })
    }
}
