//! One response through the steps.

use crate::debias::Debiaser;
use crate::proxies::proxies;
use crate::recipe::{of_likelihood, Linear};
use crate::report::{Fit, Units};
use crate::score::Uses;
use crate::standardize::Design;
use crate::{Data, Outcome, Result, Settings};

/// Fits the model, with W for standardized columns. If `data.x` is held, W takes its place.
pub fn fit(data: Data, outcome: Outcome, settings: &Settings) -> Result<Fit> {
    let weights = data.weights;
    steps(data, outcome, settings).map_err(|error| error.under(weights))
}

fn steps(data: Data, outcome: Outcome, settings: &Settings) -> Result<Fit> {
    let (mut design, recipe) = match settings.family.is_linear() {
        true => {
            let design = Design::new(data)?;
            let recipe =
                Linear::new(&design, settings, Uses::One)?.recipe(&design, outcome.y, settings)?;
            (design, recipe)
        }
        false => of_likelihood(data, outcome, settings, Uses::One)?,
    };
    let (scored, noise) = recipe.score(&design, settings)?;
    let lists = match (&recipe.proxies, scored.scores.mixed_model()) {
        (Some(lists), _) => lists.clone(),
        (None, Some(_)) => {
            let y = Vec::from_iter(recipe.response.values.iter().map(|value| value / noise.sigma));
            proxies(design.x(), &y, recipe.model.expanded(), &design.covariates)?
        }
        (None, None) => Vec::new(),
    };
    let debiaser = Debiaser { model: &recipe.model, scored: &scored, noise: &noise };
    let debiased = debiaser.with_w(&mut design)?;
    let units = Units { design: &design, response: recipe.response.scaling };
    units.report(&debiaser, debiased, recipe.working.as_deref(), lists)
}
