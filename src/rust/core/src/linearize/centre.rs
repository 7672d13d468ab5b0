//! The fit about which a likelihood is linearized: its lasso, or its maximum.

use super::information::own_scores;
use crate::contract::{at_lambda, by_information, Budget, Contraction, Dispersion};
use crate::contract::{Entry, Fitted, Newton, Solution, Task};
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
    let entry = Entry { design, errors: &settings.errors };
    let budget = Budget::of_events(plain, settings.weighting);
    let (Fitted { contraction, eta, unpenalized }, separating) =
        lasso(plain, budget, Some(entry), settings)?;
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
    let (contraction, separating) = if settings.defers_lasso {
        (Contraction::empty(), Newton::new(task, &design.kept, &[], None)?.maximize()?)
    } else {
        let (fitted, separating) = lasso(task, Budget::of_rows(design), None, settings)?;
        (fitted.contraction, separating)
    };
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
    Ok(Centre { contraction, solution, is_maximum: true, eta, separating, own_w })
}

/// The lasso, and the kept columns that separate the outcomes.
fn lasso(
    plain: Task,
    budget: Budget,
    entry: Option<Entry>,
    settings: &Settings,
) -> Result<(Fitted, Vec<usize>)> {
    let separating = Newton::new(plain, &plain.design.kept, &[], None)?.maximize()?;
    let task = if separating.is_empty() { plain } else { with_ridge(plain, settings) };
    let (weighting, is_estimated) = (settings.weighting, settings.family.is_quasi);
    let fitted = match settings.lambda {
        Lambda::Fixed(lambda) => at_lambda(task, lambda)?,
        _ => by_information(task, Dispersion { weighting, is_estimated }, budget, entry)?,
    };
    Ok((fitted, separating))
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
