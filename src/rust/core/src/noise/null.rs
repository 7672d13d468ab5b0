//! A family's tests under the null.
//!
//! At a strong fit the variances vanish, and Wald's statistic with them. So a score is referred to
//! the family's law at the fit that lacks the columns under test.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::{CovarianceRoot, Dependence, Tails};
use crate::family::{posterior_mode, Likelihood, Tangent};
use crate::linalg::{dot, norm, scale, Matrix};
use crate::tuning::{LEAST_SANDWICH, MOST_SANDWICH_GAIN};
use crate::Result;

/// Many groups release the same columns of the model, and share a fit.
const MOST_REMEMBERED: usize = 64;

/// At weights of mean 1.
#[derive(Debug, Clone, Copy)]
pub struct Dispersions {
    /// The family's own.
    pub nominal: f64,
    /// The fit's.
    pub fitted: f64,
}

/// What a fit gives its null models.
pub struct NullInputs<'a> {
    pub likelihood: &'a dyn Likelihood,
    /// The columns of its model, without the roots of the weights, and which they are.
    pub columns: Matrix,
    pub model: &'a [usize],
    pub strata: &'a [usize],
    pub dispersions: Dispersions,
    pub covariance_root: &'a CovarianceRoot,
}

pub struct NullModels<'a> {
    fit: NullInputs<'a>,
    /// By the places in the model that they keep.
    known: Mutex<HashMap<Vec<usize>, Arc<NullModel<'a>>>>,
}

impl<'a> NullModels<'a> {
    pub fn new(mut fit: NullInputs<'a>) -> Self {
        // The prior on the effects may not depend on the working weights.
        let rows = fit.columns.rows();
        let weights = Vec::from_iter((0..rows).map(|row| fit.likelihood.weight(row) / rows as f64));
        for column in fit.columns.data_mut().chunks_mut(rows) {
            let mean = dot(column, &weights);
            let squares =
                column.iter().zip(&weights).map(|(x, weight)| weight * (x - mean).powi(2));
            scale(column, 1.0 / squares.sum::<f64>().sqrt());
        }
        NullModels { fit, known: Mutex::default() }
    }

    pub fn without(&self, group: &[usize]) -> Result<Arc<NullModel<'a>>> {
        let model = self.fit.model;
        let places = Vec::from_iter((0..model.len()).filter(|&k| !group.contains(&model[k])));
        let known = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(null) = known().get(&places) {
            return Ok(null.clone());
        }
        let (null, mut known) = (Arc::new(NullModel::new(&self.fit, &places)?), known());
        if known.len() >= MOST_REMEMBERED {
            known.clear();
        }
        known.insert(places, null.clone());
        Ok(null)
    }
}

pub struct NullModel<'a> {
    tangent: Tangent<'a>,
    dispersion: f64,
    has_dispersion: bool,
    pub tails: Tails,
    /// Absent for classical errors.
    sandwich: Option<CovarianceRoot>,
}

impl<'a> NullModel<'a> {
    fn new(fit: &NullInputs<'a>, places: &[usize]) -> Result<Self> {
        let (likelihood, columns) = (fit.likelihood, fit.columns.view().select(places)?);
        let eta = posterior_mode(likelihood, columns.view(), fit.dispersions.nominal)?;
        let tangent = Tangent::new(likelihood, &eta, columns.view(), fit.strata)?;
        let dispersion = fit.dispersions.fitted;
        let sandwich = fit.covariance_root.spreads.as_ref().map(|_| {
            sandwich(&tangent, dispersion, fit.covariance_root.dependence.clone(), places.len())
        });
        Ok(NullModel {
            tails: Tails::of(likelihood, &eta, dispersion),
            tangent,
            dispersion,
            has_dispersion: likelihood.form().has_dispersion(),
            sandwich,
        })
    }

    /// Returns the score of an unweighted `instrument`, and leaves in its place the w whose product
    /// with errors of variance 1 has the score's law.
    pub fn score(&self, instrument: &mut [f64]) -> Result<f64> {
        self.tangent.orthogonalize(instrument)?;
        let score = dot(instrument, &self.tangent.local.gradient) / self.dispersion.sqrt();
        let information = dot(instrument, &self.tangent.curved(instrument)).max(0.0);
        self.tangent.weigh_to_length(instrument, information.sqrt());
        Ok(if information > 0.0 { score } else { 0.0 })
    }

    /// The terms whose squares add up to the variance of `w`'s score.
    pub fn variance_terms(&self, w: &[f64]) -> Vec<f64> {
        let Some(sandwich) = &self.sandwich else { return w.to_vec() };
        // A real effect is in every term, and is no part of their spread.
        let mut terms = sandwich.variance_terms(w).into_owned();
        let mean = terms.iter().sum::<f64>() / terms.len() as f64;
        terms.iter_mut().for_each(|term| *term -= mean);
        let (length, least) = (norm(&terms), LEAST_SANDWICH.sqrt() * norm(w));
        if !self.has_dispersion && 0.0 < length && length < least {
            scale(&mut terms, least / length);
        }
        terms
    }
}

fn sandwich(
    tangent: &Tangent,
    dispersion: f64,
    dependence: Dependence,
    columns: usize,
) -> CovarianceRoot {
    let (gradient, masses) = (&tangent.local.gradient, &tangent.masses);
    let pearson = gradient.iter().zip(masses).map(|(g, mass)| g / (mass * dispersion).sqrt());
    let mut spreads = Vec::from_iter(pearson);
    if let Dependence::Serial { persistence, .. } = dependence {
        (1..spreads.len()).rev().for_each(|i| spreads[i] -= persistence * spreads[i - 1]);
    }
    let mut root = CovarianceRoot { spreads: None, lift: None, dependence };
    let terms = match root.dependence {
        Dependence::TwoWay { counts, .. } => counts[0].min(counts[1]),
        _ => root.term_count(spreads.len()),
    } as f64;
    let left = (terms - columns as f64 - 1.0).max(terms / MOST_SANDWICH_GAIN);
    scale(&mut spreads, (terms / left).sqrt());
    root.spreads = Some(spreads);
    root
}
