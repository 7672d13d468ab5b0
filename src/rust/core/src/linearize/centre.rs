//! The fit about which a likelihood is linearized: its lasso, or its maximum.

use super::information::own_scores;
use crate::contract::{
    as_given, at_lambda, by_information, Contraction, LikelihoodLasso, Newton, Solution, Task,
};
use crate::family::Likelihood;
use crate::linalg::Matrix;
use crate::standardize::Design;
use crate::{Errors, Lambda, Result, Settings};

pub struct LinearizationPoint {
    pub contraction: Contraction,
    /// The coefficients of the lasso, or those at the maximum.
    pub solution: Solution,
    pub is_maximum: bool,
    pub eta: Vec<f64>,
    /// The columns that separate the outcomes, so that the likelihood has no maximum.
    pub separating: Vec<usize>,
    pub own_w: Option<Matrix>,
    /// The same from the score residuals, where a sandwich needs both.
    pub score_residuals: Option<Matrix>,
}

pub fn at_lasso(
    design: &Design,
    likelihood: &dyn Likelihood,
    settings: &Settings,
) -> Result<LinearizationPoint> {
    let plain = Task::new(design, likelihood);
    let separating = Newton::unpenalized(plain, &design.kept)?.maximize()?;
    let task =
        if separating.is_empty() { plain } else { plain.with_prior(settings.weighting.nominal()) };
    let LikelihoodLasso { contraction, eta, unpenalized } =
        match (settings.coding.lasso(), settings.lambda) {
            (Some(given), _) => as_given(design, given)?,
            (_, Lambda::Fixed(lambda)) => at_lambda(design, task, lambda)?,
            _ => by_information(design, task, settings)?,
        };
    let separating = joined(separating, Newton::unpenalized(plain, &unpenalized)?.maximize()?);
    let solution = contraction.chosen().clone();
    Ok(LinearizationPoint {
        contraction,
        solution,
        is_maximum: false,
        eta,
        separating,
        own_w: None,
        score_residuals: None,
    })
}

pub fn at_maximum(
    design: &Design,
    likelihood: &dyn Likelihood,
    settings: &Settings,
) -> Result<LinearizationPoint> {
    let (mut task, all) = (Task::new(design, likelihood), Vec::from_iter(0..design.cols()));
    let separating = Newton::unpenalized(task, &design.kept)?.maximize()?;
    let mut maximum = Newton::unpenalized(task, &all)?;
    let separating = joined(separating, maximum.maximize()?);
    if !separating.is_empty() {
        task = task.with_prior(settings.weighting.nominal());
        maximum = Newton::unpenalized(task, &all)?;
        maximum.maximize()?;
    }
    let nominal = settings.weighting.nominal();
    let own = |robust: bool| own_scores(design, task, &maximum, nominal, robust);
    let own_w = own(settings.sums_score_residuals())?;
    let needs_both = settings.errors != Errors::Classical && !settings.sums_score_residuals();
    let score_residuals = if needs_both { own(true)? } else { None };
    let Newton { solution, eta, .. } = maximum;
    Ok(LinearizationPoint {
        contraction: Contraction::empty(),
        solution,
        is_maximum: true,
        eta,
        separating,
        own_w,
        score_residuals,
    })
}

fn joined(mut columns: Vec<usize>, more: Vec<usize>) -> Vec<usize> {
    columns.extend(more);
    columns.sort_unstable();
    columns.dedup();
    columns
}
