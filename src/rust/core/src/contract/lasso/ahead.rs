//! Solves several steps of a path on the working set alone, and then checks their KKT conditions in
//! one pass over the data.
//!
//! A pass costs little more for six residuals than for one. The sixth is extrapolated down the
//! path, and chooses the working set of the next steps.

use super::query::Query;
use super::screen::Screen;
use super::{Lasso, Problem, STRONG_SHARE};
use crate::linalg::{add_scaled, scale};
use crate::Result;

const STRIDE: usize = 5;
/// A column joins the working set if its forecast gradient reaches this share of λ.
const FORECAST_SHARE: f64 = 0.85;

pub struct Ahead<'a> {
    screen: &'a Screen,
    unchecked: Vec<Step>,
}

struct Step {
    index: usize,
    lambda: f64,
    residual: Vec<f64>,
}

impl Lasso {
    /// `None` unless there is just one problem, and one pass can serve several of its residuals.
    pub fn ahead(&self, problems: &[Problem]) -> Option<Ahead<'_>> {
        let screen = self.screen.as_ref().filter(|screen| screen.shares_passes())?;
        matches!(problems, [only] if only.is_frugal_on_rows())
            .then(|| Ahead { screen, unchecked: Vec::new() })
    }
}

impl Ahead<'_> {
    /// Solves the step of this `index` on the working set.
    pub fn solve(&mut self, problem: &mut Problem, index: usize, lambda: f64) -> Result<()> {
        if problem.solve(lambda)? {
            self.unchecked.push(Step { index, lambda, residual: problem.residual().to_vec() });
        }
        Ok(())
    }

    /// Makes a pass if one is due, or if the path `has_ended`. Returns the first step that must be
    /// solved again. `grid` gives each step's λ.
    pub fn check(
        &mut self,
        problem: &mut Problem,
        has_ended: bool,
        grid: impl Fn(usize) -> f64,
    ) -> Result<Option<usize>> {
        let is_due = has_ended || self.unchecked.len() == STRIDE || !problem.has_had_pass();
        let Some((last, earlier)) = self.unchecked.split_last().filter(|_| is_due) else {
            return Ok(None);
        };
        let (goal, mass) = (grid(last.index + STRIDE), problem.mass());
        let forecast =
            earlier.first().filter(|_| !has_ended).map(|first| beyond(first, last, goal));
        let query = |residual, lambda: f64| Query { residual, threshold: lambda * mass };
        let mut queries =
            Vec::from_iter(earlier.iter().map(|step| query(&step.residual, step.lambda)));
        let reach = if earlier.is_empty() { goal } else { last.lambda };
        queries.push(query(&last.residual, STRONG_SHARE * reach));
        queries.extend(forecast.iter().map(|residual| query(residual, FORECAST_SHARE * goal)));
        let mut findings = self.screen.search(problem.x(), &queries)?;

        let working = problem.working_set();
        let mut missed = Vec::from_iter(
            self.unchecked
                .iter()
                .zip(&findings)
                .map(|(step, found)| found.others_above(step.lambda * mass, &working)),
        );
        let wrong = missed.iter().position(|found| !found.hits.is_empty());
        missed.extend(findings.split_off(self.unchecked.len()));
        if let Some(found) = findings.pop() {
            problem.renew(found, &last.residual, last.lambda);
        }
        missed.into_iter().for_each(|found| problem.widen(found));
        // No column leaves the working set until a step has passed its check, so the retries must
        // end.
        if wrong.is_some() {
            problem.add_candidates(working);
        }
        let wrong = wrong.map(|place| self.unchecked[place].index);
        self.unchecked.clear();
        Ok(wrong)
    }
}

/// The residual at the λ `goal`, by linear extrapolation from two steps.
fn beyond(first: &Step, last: &Step, goal: f64) -> Vec<f64> {
    let further = (last.lambda - goal) / (first.lambda - last.lambda);
    let mut residual = last.residual.clone();
    scale(&mut residual, 1.0 + further);
    add_scaled(&mut residual, -further, &first.residual);
    residual
}
