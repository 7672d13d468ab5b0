//! The weights, absorbed effects and random intercept under which columns are standardized.

use std::sync::Arc;

use super::{Effects, Groups, Labels, RandomIntercept, Reason, Scaling, Weights};
use crate::linalg::{norm, scale};
use crate::{Error, Result};

#[derive(Clone)]
pub struct Geometry {
    pub weights: Weights,
    pub effects: Option<Arc<Effects>>,
    /// Those of a random intercept. It comes without absorbed effects.
    pub groups: Option<Arc<Groups>>,
}

impl Geometry {
    pub fn new(
        rows: usize,
        weights: Option<&[f64]>,
        factors: &[Labels],
        random: Option<&RandomIntercept>,
    ) -> Result<Self> {
        let weights = Weights::new(rows, weights);
        let (groups, shrunk) = random.map(|random| Groups::new(random, &weights)).unzip();
        let (groups, weights) = (groups.map(Arc::new), shrunk.unwrap_or(weights));
        Ok(Geometry {
            effects: Effects::new(factors, weights.roots())?.map(Arc::new),
            groups,
            weights,
        })
    }

    /// The same effects, with each weight multiplied by its entry of `factors`.
    pub fn reweighted(&self, factors: &[f64]) -> Self {
        let products = self.roots().iter().zip(factors).map(|(root, one)| root * root * one);
        let weights = Weights::new(factors.len(), Some(&Vec::from_iter(products)));
        let effects = self.effects.as_ref().map(|old| Arc::new(old.reweighted(weights.roots())));
        Geometry { weights, effects, groups: self.groups.clone() }
    }

    pub fn has_unequal_weights(&self) -> bool {
        self.roots().iter().any(|&root| root != self.roots()[0])
    }

    pub fn roots(&self) -> &[f64] {
        self.weights.roots()
    }

    /// The rows, less the degrees of freedom that absorbed effects cost.
    pub fn free_rows(&self) -> usize {
        self.roots().len().saturating_sub(self.effects.as_ref().map_or(0, |effects| effects.cost))
    }

    /// The levels of the first absorbed factor, if any. For a partial likelihood they are its
    /// strata.
    pub fn strata(&self) -> &[usize] {
        let first = self.effects.as_ref().and_then(|effects| effects.factors().first());
        first.map_or(&[], |labels| labels)
    }

    /// Standardizes a column in place, which may already have been under other weights. Returns its
    /// scaling, and the reason if it is constant or the effects explain it.
    pub fn standardize(
        &self,
        values: &mut [f64],
        if_not_finite: Error,
    ) -> Result<(Scaling, Option<Reason>)> {
        let mut scaling = self.weights.standardize(values).ok_or(if_not_finite)?;
        if scaling.is_constant() {
            return Ok((scaling, Some(Reason::Constant)));
        }
        if let Some(groups) = &self.groups {
            groups.stretch(values);
            let spread = norm(values) / (values.len() as f64).sqrt();
            scale(values, 1.0 / spread);
            scaling.scale *= spread;
        }
        self.effects.as_ref().map(|effects| effects.absorb(values, &mut scaling)).transpose()?;
        Ok((scaling, scaling.is_constant().then_some(Reason::Absorbed)))
    }

    /// What `standardize` does to weighted and centred `values`, but for their scale.
    pub fn adjust(&self, values: &mut [f64]) -> Result<()> {
        self.groups.iter().for_each(|groups| groups.stretch(values));
        self.absorb(values)
    }

    /// Takes the absorbed effects out of weighted `values`.
    pub fn absorb(&self, values: &mut [f64]) -> Result<()> {
        self.effects.as_ref().map_or(Ok(()), |effects| effects.remove(values))
    }
}
