//! The weights and the absorbed effects under which columns are standardized.

use std::sync::Arc;

use super::{absorb, Effects, Weights};
use crate::{Error, Result};

pub struct Geometry {
    pub(super) weights: Weights,
    pub(super) effects: Option<Arc<Effects>>,
}

impl Geometry {
    pub fn roots(&self) -> &[f64] {
        self.weights.roots()
    }

    /// The labels that a partial likelihood had absorbed, if any.
    pub fn strata(&self) -> &[usize] {
        strata_of(self.effects.as_deref())
    }

    /// Takes a column of the input, or one that differs from it by its units and by effects.
    pub fn standardize(&self, values: &mut [f64], if_not_finite: Error) -> Result<()> {
        let mut scaling = self.weights.standardize(values).ok_or(if_not_finite)?;
        absorb(values, &mut scaling, self.effects.as_deref()).map(drop)
    }

    /// Takes the absorbed effects out of weighted `values`.
    pub fn absorb(&self, values: &mut [f64]) -> Result<()> {
        self.effects.as_ref().map_or(Ok(()), |effects| effects.regress(values).map(drop))
    }
}

pub(super) fn strata_of(effects: Option<&Effects>) -> &[usize] {
    effects.and_then(|effects| effects.factors().first()).map_or(&[], |labels| labels)
}
