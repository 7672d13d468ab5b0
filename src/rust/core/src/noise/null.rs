//! Score tests for a likelihood, at the fit without the columns under test.
//!
//! With strong effects the fitted variances vanish, and Wald's statistic with them (Hauck and
//! Donner, 1977). A score test needs only the fit under the null, and keeps its power.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use crate::column_test::{ColumnTest, Covariance, CovarianceRoot, Dependence, ScoreLaw, Tails};
use crate::contract::posterior_mode;
use crate::family::{Likelihood, Tangent};
use crate::linalg::{dot, scale, Matrix};
use crate::standardize::Design;
use crate::tuning::{LEAST_SANDWICH, MOST_SANDWICH_GAIN};
use crate::Result;

/// How many null fits are cached. Groups that contain the same columns of the model share one.
const MOST_REMEMBERED: usize = 64;

/// Dispersions at weights of mean 1.
#[derive(Debug, Clone, Copy)]
pub struct Dispersions {
    /// The one that the family implies.
    pub nominal: f64,
    /// The one that the fit estimated or adopted.
    pub fitted: f64,
}

/// What the null models need of the full fit.
pub struct NullInputs<'a> {
    pub likelihood: &'a dyn Likelihood,
    /// The model's columns without the square roots of the weights, and their indices.
    pub columns: Matrix,
    pub model: &'a [usize],
    pub strata: &'a [usize],
    pub dispersions: Dispersions,
    pub covariance_root: &'a CovarianceRoot,
}

impl<'a> NullInputs<'a> {
    pub fn of_design(
        design: &'a Design,
        model: &'a [usize],
        (likelihood, dispersions): (&'a dyn Likelihood, Dispersions),
        covariance_root: &'a CovarianceRoot,
    ) -> Result<Self> {
        let (columns, strata) = (design.unweighted(model)?, design.geometry.strata());
        Ok(NullInputs { likelihood, columns, model, strata, dispersions, covariance_root })
    }
}

pub struct NullModels<'a> {
    fit: NullInputs<'a>,
    /// The cached fits, by the positions in the model of the columns that they keep.
    known: Mutex<HashMap<Vec<usize>, Arc<NullModel<'a>>>>,
}

impl<'a> NullModels<'a> {
    pub fn new(mut fit: NullInputs<'a>) -> Self {
        // The prior is on coefficients that are standardized under the prior weights, not the
        // working.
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
        let (null, mut known) =
            (Arc::new(NullModel::new(self.fit.likelihood, &self.fit, &places)?), known());
        if known.len() >= MOST_REMEMBERED {
            known.clear();
        }
        known.insert(places, null.clone());
        Ok(null)
    }

    /// The coefficient of the last of the model's `columns` in the fit of them all, and its
    /// standard error.
    pub fn last_estimate(&self, columns: &Matrix) -> Result<(f64, f64)> {
        let (full, last) = (self.without(&[])?, columns.cols() - 1);
        let duals = full.tangent.duals()?;
        let mut dual = duals.col(duals.cols() - 1).to_vec();
        let curved = full.tangent.local.curved(&dual);
        // The null models scale the columns in their own way, which this undoes.
        let unit = 1.0 / dot(&curved, columns.col(last));
        let variance = full.dispersion * dot(&curved, &dual);
        full.tangent.weigh_to_length(&mut dual, variance.sqrt());
        Ok((unit * dot(&curved, &full.eta), unit * full.law().standard_error(&dual)))
    }
}

pub struct NullModel<'a> {
    pub eta: Vec<f64>,
    pub tangent: Tangent<'a>,
    pub dispersion: f64,
    pub tails: Tails,
    pub covariance: Covariance,
}

impl<'a> NullModel<'a> {
    /// The fit of the design's covariates alone.
    pub fn of_covariates(
        design: &Design,
        family: (&'a dyn Likelihood, Dispersions),
        root: &CovarianceRoot,
    ) -> Result<Self> {
        let fit = NullInputs::of_design(design, &design.covariates, family, root)?;
        NullModel::new(family.0, &fit, &Vec::from_iter(0..design.covariates.len()))
    }

    fn new(likelihood: &'a dyn Likelihood, fit: &NullInputs, places: &[usize]) -> Result<Self> {
        let columns = fit.columns.view().select(places)?;
        let eta = posterior_mode(likelihood, columns.view(), fit.dispersions.nominal)?;
        let tangent = Tangent::new(likelihood, &eta, columns.view(), fit.strata)?;
        let dispersion = fit.dispersions.fitted;
        let mut covariance = Covariance::default();
        if fit.covariance_root.spreads.is_some() {
            let dependence = fit.covariance_root.dependence.clone();
            covariance.root = sandwich(&tangent, dispersion, dependence, places.len());
            let floor = if likelihood.form().has_dispersion() { 0.0 } else { LEAST_SANDWICH };
            covariance.floor_at_null = Some(floor);
        }
        let tails = Tails::of(likelihood, &eta, dispersion);
        Ok(NullModel { eta, tangent, dispersion, tails, covariance })
    }

    /// Returns the efficient score of an unweighted `instrument`. Overwrites the instrument with
    /// the w for which w'ε, with standardized errors ε, has the null distribution of that score.
    pub fn score(&self, instrument: &mut [f64]) -> Result<f64> {
        self.tangent.orthogonalize(instrument)?;
        let score = dot(instrument, &self.tangent.local.gradient) / self.dispersion.sqrt();
        let information = dot(instrument, &self.tangent.local.curved(instrument)).max(0.0);
        self.tangent.weigh_to_length(instrument, information.sqrt());
        Ok(if information > 0.0 { score } else { 0.0 })
    }

    /// Of the w that `score` leaves.
    fn law(&self) -> ScoreLaw<'_> {
        let (covariance, tails) = (&self.covariance, vec![&self.tails]);
        ScoreLaw { sigma: 1.0, covariance, tails, df: f64::INFINITY }
    }

    /// The score test of an `instrument`, whose variance is larger by the factor `inflation`.
    pub fn test(&self, instrument: &mut [f64], inflation: f64) -> Result<ColumnTest> {
        let observed = self.score(instrument)?;
        ScoreLaw { sigma: inflation.sqrt(), ..self.law() }.test(observed, instrument, instrument)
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
    let mut root = CovarianceRoot { dependence, ..CovarianceRoot::default() };
    let terms = match root.dependence {
        Dependence::TwoWay { counts, .. } => counts[0].min(counts[1]),
        _ => root.term_count(spreads.len()),
    } as f64;
    let left = (terms - columns as f64 - 1.0).max(terms / MOST_SANDWICH_GAIN);
    scale(&mut spreads, (terms / left).sqrt());
    root.spreads = Some(spreads);
    root
}
