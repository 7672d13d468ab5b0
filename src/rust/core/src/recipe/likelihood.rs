//! The fits of the other families. Each reweights the design.

use std::sync::Arc;

use super::{NoiseStep, Recipe};
use crate::contract::kept_predictors;
use crate::expand::Model;
use crate::family::{Form, Likelihood};
use crate::linalg::scale;
use crate::linearize::{self, linearize, Working};
use crate::noise;
use crate::proxies::proxies;
use crate::score::{Events, LeastSquares, Soft, Uses};
use crate::standardize::Design;
use crate::{Data, Error, Outcome, Result, Settings};

/// Maximum likelihood is nearly unbiased with this many events for each column (Vittinghoff and
/// McCulloch, 2007).
const EVENTS_PER_COLUMN: f64 = 5.0;
/// So few columns leave a lasso nothing to choose, however few the events.
const ALWAYS_FEW: usize = 3;

pub fn of_likelihood<'a, 'b>(
    data: Data<'a>,
    outcome: Outcome<'b>,
    settings: &Settings,
    uses: Uses,
) -> Result<(Design<'a>, Recipe<'b>)> {
    let likelihood: Arc<dyn Likelihood> = settings.family.likelihood(outcome, data.weights)?.into();
    let mut design = linked_design(data, outcome, likelihood.form())?;
    // The half keeps rounding from costing an event.
    let enough = (likelihood.events() * settings.weighting.count + 0.5) / EVENTS_PER_COLUMN;
    let recipe = if design.has_few_columns() && design.cols() <= ALWAYS_FEW.max(enough as usize) {
        maximum_likelihood(&mut design, &*likelihood, settings)?
    } else if likelihood.form().has_dispersion() {
        soft_for_counts(&mut design, likelihood, settings)?
    } else {
        soft_for_events(&mut design, likelihood, outcome, settings, uses)?
    };
    Ok((design, recipe))
}

/// Strata and late entries split the rows, and each part's level is absorbed. Otherwise only rows
/// that were censored early stand apart, and columns keep the scale that glmnet gives them.
fn linked_design<'a>(mut data: Data<'a>, outcome: Outcome, form: Form) -> Result<Design<'a>> {
    if let Form::Partial { links } = form {
        match outcome.strata.is_empty() && outcome.starts.is_empty() {
            true => data.links = Some(links.clone()),
            false => data.factors.push(links.clone()),
        }
    }
    Design::new(data).map_err(|error| match error {
        Error::ColumnsAbsorbed | Error::TooManyLevels => Error::NothingCompared,
        other => other,
    })
}

fn maximum_likelihood(
    design: &mut Design,
    likelihood: &dyn Likelihood,
    settings: &Settings,
) -> Result<Recipe<'static>> {
    let centre = linearize::at_maximum(design, likelihood, settings)?;
    let (response, working, contraction) = linearize(design, likelihood, centre, settings)?;
    let working = Arc::new(working);
    Ok(Recipe {
        response,
        model: Model::of_all_columns(design, contraction)?,
        scorer: Arc::new(LeastSquares(working.own_w.clone())),
        working: Some(working.clone()),
        proxies: None,
        noise: Box::new(move |fit, settings| noise::of_maximum(fit, &working, settings)),
    })
}

/// The soft method on the working response. It also serves shares of several trials.
fn soft_for_counts<'a>(
    design: &mut Design,
    likelihood: Arc<dyn Likelihood + 'a>,
    settings: &Settings,
) -> Result<Recipe<'a>> {
    let centre = linearize::at_lasso(design, &*likelihood, settings)?;
    let (response, working, contraction) = linearize(design, &*likelihood, centre, settings)?;
    let working = Arc::new(working);
    Ok(Recipe {
        response,
        model: Model::with_predictors(design, contraction, kept_predictors(design)?)?,
        scorer: Arc::new(Soft::new(design.x(), settings)?),
        working: Some(working.clone()),
        proxies: None,
        noise: soft_noise(likelihood, working),
    })
}

/// The soft method on a stand-in response, whose scores then serve the likelihood.
fn soft_for_events<'a>(
    design: &mut Design,
    likelihood: Arc<dyn Likelihood + 'a>,
    outcome: Outcome,
    settings: &Settings,
    uses: Uses,
) -> Result<Recipe<'a>> {
    let centre = linearize::at_lasso(design, &*likelihood, settings)?;
    let model =
        Model::with_predictors(design, centre.contraction.clone(), kept_predictors(design)?)?;
    let (mut y, sigma) = linearize::surrogate(design, &*likelihood, &centre, &model, settings)?;
    scale(&mut y, 1.0 / sigma);
    let linear =
        Soft::of_outcome(design.x(), outcome, settings)?.scores(design, &y, 1.0, &model)?;
    // A scan reports no sets.
    let proxies =
        (uses == Uses::One).then(|| proxies(design.x(), &y, model.expanded(), &design.covariates));
    let (geometry, eta) = (design.geometry.clone(), centre.eta.clone());
    let (response, working, contraction) = linearize(design, &*likelihood, centre, settings)?;
    let working = Arc::new(working);
    Ok(Recipe {
        response,
        model: model.reweighted(design, contraction)?,
        scorer: Arc::new(Events { linear, geometry, likelihood: likelihood.clone(), eta }),
        working: Some(working.clone()),
        proxies: proxies.transpose()?,
        noise: soft_noise(likelihood, working),
    })
}

fn soft_noise<'a>(likelihood: Arc<dyn Likelihood + 'a>, working: Arc<Working>) -> NoiseStep<'a> {
    Box::new(move |fit, settings| noise::of_soft_family(fit, &*likelihood, &working, settings))
}
