//! The fit about which a likelihood is linearized: its lasso, or its maximum.

use super::information::own_scores;
use crate::contract::{at_lambda, by_information, Contraction, Fitted, Newton, Solution, Task};
use crate::family::{Likelihood, SEPARATED_SPREAD};
use crate::linalg::Matrix;
use crate::standardize::Design;
use crate::{Errors, Lambda, Result, Settings};

pub struct Centre {
    pub contraction: Contraction,
    /// The coefficients of the lasso, or those at the maximum.
    pub solution: Solution,
    pub is_maximum: bool,
    pub eta: Vec<f64>,
    /// The columns that separate the outcomes, so that the likelihood has no maximum.
    pub separating: Vec<usize>,
    pub own_w: Option<Matrix>,
}

pub fn at_lasso(
    design: &Design,
    likelihood: &dyn Likelihood,
    settings: &Settings,
) -> Result<Centre> {
    let plain = Task { design, likelihood, ridge: 0.0 };
    let separating = Newton::new(plain, &design.kept, &[], None)?.maximize()?;
    let task = if separating.is_empty() { plain } else { with_ridge(plain, settings) };
    let Fitted { contraction, eta, unpenalized } = match settings.lambda {
        Lambda::Fixed(lambda) => at_lambda(task, lambda)?,
        _ => by_information(task, settings)?,
    };
    let separating = joined(separating, Newton::new(plain, &unpenalized, &[], None)?.maximize()?);
    let solution = contraction.chosen().clone();
    Ok(Centre { contraction, solution, is_maximum: false, eta, separating, own_w: None })
}

pub fn at_maximum(
    design: &Design,
    likelihood: &dyn Likelihood,
    settings: &Settings,
) -> Result<Centre> {
    let (mut task, all) =
        (Task { design, likelihood, ridge: 0.0 }, Vec::from_iter(0..design.cols()));
    let separating = Newton::new(task, &design.kept, &[], None)?.maximize()?;
    let mut maximum = Newton::new(task, &all, &[], None)?;
    let separating = joined(separating, maximum.maximize()?);
    if !separating.is_empty() {
        task = with_ridge(task, settings);
        maximum = Newton::new(task, &all, &[], None)?;
        maximum.maximize()?;
    }
    let is_robust = settings.errors != Errors::Classical;
    let own_w = own_scores(task, &maximum, settings.weighting.nominal(), is_robust)?;
    let Newton { solution, eta, .. } = maximum;
    Ok(Centre {
        contraction: Contraction::empty(),
        solution,
        is_maximum: true,
        eta,
        separating,
        own_w,
    })
}

fn with_ridge<'a>(task: Task<'a>, settings: &Settings) -> Task<'a> {
    Task { ridge: settings.weighting.nominal() / SEPARATED_SPREAD.powi(2), ..task }
}

fn joined(mut columns: Vec<usize>, more: Vec<usize>) -> Vec<usize> {
    columns.extend(more);
    columns.sort_unstable();
    columns.dedup();
    columns
}
