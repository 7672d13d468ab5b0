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
use crate::score::{Scored, Scorer};
use crate::standardize::{Design, Response};
use crate::{Result, Settings};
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
    pub rivals: Option<Vec<Vec<usize>>>,
    scorer: Arc<dyn Scorer + 'a>,
    noise: NoiseStep<'a>,
}

impl Recipe<'_> {
    pub fn score(&self, design: &Design, settings: &Settings) -> Result<(Scored<'_>, Noise)> {
        let Recipe { response, model, .. } = self;
        let scored = self.scorer.score(design, response, model)?;
        let noise = (self.noise)(Evidence { design, response, model, scored: &scored }, settings)?;
        Ok((scored, noise))
    }
}
