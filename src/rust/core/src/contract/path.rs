//! The lasso's path along a decreasing grid of λ.

use super::lasso::Problem;
use super::{Curve, Lasso, Point, Solution, Target};
use crate::standardize::Columns;
use crate::task::Stage;
use crate::Result;

pub const STEPS: usize = 199;

/// Below this, the unpenalized columns explain the response but for rounding.
pub const LEAST_LAMBDA_MAX: f64 = 1e-12;

pub fn grid(lambda_max: f64, step: usize) -> f64 {
    lambda_max * 0.01f64.powf(step as f64 / 99.0)
}

pub fn grid_down_to(lambda_max: f64, goal: f64) -> Vec<f64> {
    let above = (0..STEPS).map(|step| grid(lambda_max, step)).filter(|&lambda| lambda > goal);
    above.chain([goal]).collect()
}

#[derive(Clone)]
pub struct Path {
    /// The least λ that selects nothing, before any column is freed.
    pub lambda_max: f64,
    /// From the largest λ down, and never empty.
    pub solutions: Vec<Solution>,
    /// Empty if λ was given.
    pub curve: Curve,
}

impl Path {
    /// Rescales the coefficients, after each column was divided by its entry of `scales`.
    pub fn rescale(&mut self, scales: &[f64]) {
        for solution in &mut self.solutions {
            solution
                .columns
                .iter()
                .zip(&mut solution.beta)
                .for_each(|(&j, beta)| *beta *= scales[j]);
        }
    }

    pub fn end(&self) -> &Solution {
        &self.solutions[self.solutions.len() - 1]
    }
}

impl Lasso {
    /// The path of the first of `problems`, with the error that `judge` finds at each step. It ends
    /// before the support exceeds `largest_support`, or once the error has clearly passed its
    /// minimum.
    pub fn walk(
        &self,
        name: &'static str,
        problems: &mut [Problem],
        judge: impl Fn(&[Problem]) -> Point,
    ) -> Result<Path> {
        let lambda_max = problems[0].lambda_max(self.screen.as_ref())?.max(LEAST_LAMBDA_MAX);
        let steps = if lambda_max > LEAST_LAMBDA_MAX { STEPS } else { 1 };
        let mut path = Path { lambda_max, solutions: Vec::new(), curve: Curve::default() };
        let stage = Stage::begin(name, steps);
        let (mut ahead, mut step) = (self.ahead(problems), 0);
        loop {
            let lambda = grid(lambda_max, step);
            match &mut ahead {
                Some(ahead) => ahead.solve(&mut problems[0], step, lambda)?,
                None => self.solve(problems, lambda, grid(lambda_max, step + 1))?,
            }
            let is_full = step > 0 && problems[0].support_size() > self.largest_support;
            if !is_full {
                path.solutions.push(problems[0].solution(lambda));
                path.curve.0.push(judge(problems));
            }
            let has_ended = is_full || path.curve.has_turned() || step + 1 == steps;
            let wrong = ahead.as_mut().map_or(Ok(None), |ahead| {
                ahead.check(&mut problems[0], has_ended, |step| grid(lambda_max, step))
            })?;
            if has_ended && wrong.is_none() {
                return Ok(path);
            }
            step = wrong.unwrap_or(step + 1);
            path.solutions.truncate(step);
            path.curve.0.truncate(step);
            stage.advance(usize::from(wrong.is_none()))?;
        }
    }

    /// Ends at `goal`, or before the support passes `limit`.
    pub fn descend(
        &self,
        x: Columns,
        target: Target,
        free: &[usize],
        goal: f64,
        limit: usize,
    ) -> Result<Path> {
        let mut problem = [self.problem(x, target, free)?];
        let lambda_max = problem[0].lambda_max(self.screen.as_ref())?.max(LEAST_LAMBDA_MAX);
        let lambdas = grid_down_to(lambda_max, goal);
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
