//! One response through the steps.

use crate::recipe::{linear_design, of_likelihood, Linear, Steps};
use crate::report::{Fit, Units};
use crate::score::Uses;
use crate::standardize::Design;
use crate::{Data, Observations, Outcome, Result, Settings};

/// Fits the model, with W for standardized columns. If `data.x` is in memory, W takes its place.
pub fn fit(data: Data, outcome: Outcome, settings: &Settings) -> Result<Fit> {
    let weights = data.weights;
    let fit = match settings.family.is_linear() {
        true => fit_linear(data, outcome, settings),
        false => fit_likelihood(data, outcome, settings),
    };
    fit.map_err(|error| error.under(weights))
}

fn fit_linear(data: Data, outcome: Outcome, settings: &Settings) -> Result<Fit> {
    let design = linear_design(data, settings)?;
    let (linear, selector) = Linear::new(&design, settings, Uses::One)?;
    let response = design.response(outcome.y)?;
    let model = selector.select(&design, &response, settings)?;
    // The selector holds the lasso's copy of x, whose memory the scores now need.
    drop(selector);
    let steps = linear.steps(&design, response, model, settings)?;
    finish(design, &steps, None, settings)
}

fn fit_likelihood(data: Data, outcome: Outcome, settings: &Settings) -> Result<Fit> {
    let weights = data.weights;
    let likelihood = settings.family.likelihood(outcome, weights)?;
    let (design, steps) = of_likelihood(data, &*likelihood, outcome, settings)?;
    let new_weights = steps.working.as_ref().and_then(|working| working.new_weights.as_deref());
    let observations = steps.noise.dispersions.map(|dispersions| Observations {
        family: settings.family,
        y: outcome.y.to_vec(),
        times: outcome.times.to_vec(),
        starts: outcome.starts.to_vec(),
        offset: outcome.offset.to_vec(),
        strata: outcome.strata.to_vec(),
        weights: new_weights.or(weights).map(<[f64]>::to_vec),
        dispersions,
    });
    finish(design, &steps, observations, settings)
}

/// Only a soft fit keeps the `observations`.
fn finish(
    mut design: Design,
    steps: &Steps,
    observations: Option<Observations>,
    settings: &Settings,
) -> Result<Fit> {
    let debiased = steps.debiaser().with_w(&mut design)?;
    let units = Units { design: &design, response: steps.response.scaling };
    let kind = units.kind(steps, &debiased.0.estimates, observations, settings)?;
    Ok(units.report(steps, debiased, kind))
}
