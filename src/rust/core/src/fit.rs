//! One response through the steps.

use crate::recipe::{of_likelihood, Linear, Steps};
use crate::report::{Fit, Units};
use crate::score::Uses;
use crate::standardize::Design;
use crate::{Data, Outcome, Result, Settings};

/// Fits the model, with W for standardized columns. If `data.x` is in memory, W takes its place.
pub fn fit(data: Data, outcome: Outcome, settings: &Settings) -> Result<Fit> {
    let weights = data.weights;
    let fit = match settings.family.is_linear() {
        true => fit_linear(data, outcome.y, settings),
        false => fit_likelihood(data, outcome, settings),
    };
    fit.map_err(|error| error.under(weights))
}

fn fit_linear(data: Data, y: &[f64], settings: &Settings) -> Result<Fit> {
    let design = Design::new(data)?;
    let (linear, selector) = Linear::new(&design, settings, Uses::One)?;
    let response = design.response(y)?;
    let model = selector.select(&design, &response, settings)?;
    // The lasso's copy of x makes room for the scores.
    drop(selector);
    let steps = linear.steps(&design, response, model, settings)?;
    finish(design, &steps)
}

fn fit_likelihood(data: Data, outcome: Outcome, settings: &Settings) -> Result<Fit> {
    let likelihood = settings.family.likelihood(outcome, data.weights)?;
    let (design, steps) = of_likelihood(data, &*likelihood, outcome, settings, Uses::One)?;
    finish(design, &steps)
}

fn finish(mut design: Design, steps: &Steps) -> Result<Fit> {
    let debiased = steps.debiaser().with_w(&mut design)?;
    Units { design: &design, response: steps.response.scaling }.report(steps, debiased)
}
