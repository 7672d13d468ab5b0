//! Each kind of fit, as a list of steps. No other module asks which method is running.
//!
//! `linear` has least squares, the soft method and the earlier methods. `likelihood` has maximum
//! likelihood, and the soft method for a family.

mod likelihood;
mod linear;

use std::sync::Arc;

use crate::expand::Model;
use crate::linearize::Working;
use crate::noise::{Evidence, Noise};
use crate::rows::{outlying_row, replicates, Outcomes};
use crate::score::{Scored, Scorer, Start};
use crate::standardize::{Design, Response};
use crate::{Caution, Errors, Result, Settings};
pub use likelihood::of_likelihood;
pub use linear::Linear;

type NoiseStep<'a> = Box<dyn Fn(Evidence, &Settings) -> Result<Noise> + 'a>;

/// A response with its model, and the steps that remain for it.
pub struct Recipe<'a> {
    pub response: Response,
    pub model: Model,
    /// Absent for the gaussian family.
    pub working: Option<Arc<Working>>,
    /// Present if they had to be found before the design was reweighted.
    pub proxies: Option<Vec<Vec<usize>>>,
    scorer: Arc<dyn Scorer + 'a>,
    noise: NoiseStep<'a>,
}

impl Recipe<'_> {
    pub fn score(&self, design: &Design, settings: &Settings) -> Result<(Scored<'_>, Noise)> {
        let Recipe { response, model, .. } = self;
        let scored = self.scorer.score(design, response, model)?;
        let mut noise =
            (self.noise)(Evidence { design, response, model, scored: &scored }, settings)?;
        if !scored.start.is_least_squares {
            noise.cautions.extend(self.doubt_rows(design, &scored.start, &settings.errors)?);
        }
        Ok((scored, noise))
    }

    fn doubt_rows(
        &self,
        design: &Design,
        start: &Start,
        errors: &Errors,
    ) -> Result<Option<Caution>> {
        let unweighted = |values: &[f64]| {
            Vec::from_iter(values.iter().zip(design.roots()).map(|(value, root)| value / root))
        };
        let (unfitted, residuals) = match &self.working {
            Some(working) => (working.null_residuals.clone(), working.residuals.clone()),
            None => (unweighted(&self.response.values), unweighted(&start.residual)),
        };
        let selected = start.solution.columns.len();
        let outcomes = Outcomes { unfitted: &unfitted, residuals: &residuals, selected };
        // Neighbours in a series are alike by its nature.
        let is_series = matches!(errors, Errors::Serial(_));
        let pairs =
            if is_series { Vec::new() } else { replicates(design, outcomes, &errors.clusters())? };
        if !pairs.is_empty() {
            return Ok(Some(Caution::Replicates(pairs)));
        }
        match self.working.is_none() && *errors == Errors::Classical {
            true => Ok(outlying_row(design, &self.response.values)?.map(Caution::OutlyingRow)),
            false => Ok(None),
        }
    }
}
