//! One response through the steps.

use crate::debias::Debiaser;
use crate::plan;
use crate::report::{Fit, Units};
use crate::score::Uses;
use crate::standardize::Design;
use crate::{Data, Result, Settings};

/// Fits the model, and leaves W in the place of `data.x`, for standardized columns.
pub fn fit(data: Data, y: &[f64], settings: &Settings) -> Result<Fit> {
    let mut design = Design::new(data)?;
    let response = design.response(y)?;
    let model = plan::selector(&design, settings)?.select(&design, &response)?;
    let scorer = plan::scorer(&design, settings, Uses::One)?;
    let scored = scorer.score(&design, &response, &model)?;
    let noise = plan::noise(&response, &model, &scored.start, settings);
    let debiaser = Debiaser { model: &model, scored: &scored, noise: &noise };
    let debiased = debiaser.replace_with_w(&mut design)?;
    Units { design: &design, response: response.scaling }.report(&debiaser, debiased)
}
