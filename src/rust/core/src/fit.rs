//! One response through the steps.

use crate::debias::Debiaser;
use crate::plan;
use crate::report::{Fit, Units};
use crate::rivals::rivals;
use crate::score::Uses;
use crate::standardize::Design;
use crate::{Data, Outcome, Result, Settings};

/// Fits the model, and leaves W in the place of `data.x`, for standardized columns.
pub fn fit(data: Data, outcome: Outcome, settings: &Settings) -> Result<Fit> {
    let mut design = Design::new(data)?;
    let (response, working) = plan::response(&mut design, outcome, settings)?;
    let model = plan::selector(&design, working.as_ref(), settings)?.select(&design, &response)?;
    let scorer = plan::scorer(&design, working.as_ref(), settings, Uses::One)?;
    let scored = scorer.score(&design, &response, &model)?;
    let noise = plan::noise((&design, &response), working.as_ref(), (&model, &scored), settings)?;
    let lists = match plan::is_soft(settings, &scored) {
        true => {
            let y = Vec::from_iter(response.values.iter().map(|value| value / noise.sigma));
            rivals(design.x(), &y, model.expanded(), &design.covariates)?
        }
        false => Vec::new(),
    };
    let debiaser = Debiaser { model: &model, scored: &scored, noise: &noise };
    let debiased = debiaser.replace_with_w(&mut design)?;
    Units { design: &design, response: response.scaling }
        .report(&debiaser, debiased, working, lists)
}
