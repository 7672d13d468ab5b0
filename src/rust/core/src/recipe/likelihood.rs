//! The fits of the other families. Each reweights the design.

use std::sync::Arc;

use super::Recipe;
use crate::contract::kept_predictors;
use crate::expand::Model;
use crate::family::{self, Likelihood};
use crate::linearize::{self, linearize};
use crate::noise;
use crate::score::{LeastSquares, Soft};
use crate::standardize::{Design, Weights};
use crate::{Data, Error, Labels, Outcome, Result, Settings};

/// Maximum likelihood is nearly unbiased with this many events for each column (Vittinghoff and
/// McCulloch, 2007).
const EVENTS_PER_COLUMN: f64 = 5.0;
/// So few columns leave a lasso nothing to choose, however few the events.
const ALWAYS_FEW: usize = 3;

pub fn of_likelihood<'a>(
    data: Data<'a>,
    outcome: Outcome,
    settings: &Settings,
) -> Result<(Design<'a>, Recipe)> {
    let weights = Weights::new(data.rows, data.weights).values();
    let likelihood = family::likelihood(settings, outcome, weights)?;
    let mut design = linked_design(data, outcome, likelihood.links())?;
    // The half keeps rounding from costing an event.
    let enough = (likelihood.events() * settings.weighting.count + 0.5) / EVENTS_PER_COLUMN;
    let recipe = match design.has_few_columns() && design.cols() <= ALWAYS_FEW.max(enough as usize)
    {
        true => maximum_likelihood(&mut design, &*likelihood, settings)?,
        false => soft(&mut design, &*likelihood, settings)?,
    };
    Ok((design, recipe))
}

/// Strata and late entries split the rows, and each part's level is absorbed. Otherwise only rows
/// that were censored early stand apart, and columns keep the scale that glmnet gives them.
fn linked_design<'a>(
    mut data: Data<'a>,
    outcome: Outcome,
    links: Option<Labels>,
) -> Result<Design<'a>> {
    match outcome.strata.is_empty() && outcome.starts.is_empty() {
        true => data.links = links,
        false => data.factors.extend(links),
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
) -> Result<Recipe> {
    let point = linearize::at_maximum(design, likelihood, settings)?;
    let (response, working, contraction) = linearize(design, likelihood, point, settings)?;
    let working = Arc::new(working);
    Ok(Recipe {
        response,
        model: Model::of_all_columns(design, contraction)?,
        scorer: Arc::new(LeastSquares(working.loadings.clone())),
        working: Some(working.clone()),
        noise: Box::new(move |fit, settings| noise::of_maximum(fit, &working, settings)),
    })
}

fn soft(design: &mut Design, likelihood: &dyn Likelihood, settings: &Settings) -> Result<Recipe> {
    let point = linearize::at_lasso(design, likelihood, settings)?;
    let (response, working, contraction) = linearize(design, likelihood, point, settings)?;
    let working = Arc::new(working);
    Ok(Recipe {
        response,
        model: Model::with_predictors(design, contraction, kept_predictors(design)?)?,
        scorer: Arc::new(Soft::new(design.x(), settings)?),
        working: Some(working.clone()),
        noise: Box::new(move |fit, settings| noise::of_soft_family(fit, &working, settings)),
    })
}
