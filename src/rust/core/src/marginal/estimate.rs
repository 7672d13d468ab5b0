//! A column's own coefficient in a likelihood. One Newton step from zero overshoots a large one.
//!
//! The coefficient is the one at which the column's score has no product with the residuals. Among
//! unrelated rows that is maximum likelihood. The covariates' own fit is only rescaled meanwhile,
//! since the column is orthogonal to them.

use crate::brent::zero_between;
use crate::column_test::CovarianceRoot;
use crate::contract::posterior_mode;
use crate::family::Tangent;
use crate::linalg::{add_scaled, dot, norm, scale, Matrix};
use crate::{Observations, Result};

/// A coefficient that moves some row's η by more than this is on its way to infinity.
const RUNAWAY: f64 = 25.0;
/// The step in the coefficient over which the information's slope is measured.
const SLOPE_STEP: f64 = 1e-4;

/// Vectors are unweighted.
pub struct Refit<'a> {
    pub observations: &'a Observations,
    /// The fit of the covariates alone, to which the other two are orthogonal.
    pub eta: &'a [f64],
    pub column: Vec<f64>,
    pub instrument: Vec<f64>,
}

impl Refit<'_> {
    /// Starts from a `first` estimate. If there is no finite one, it is Firth's (1993).
    pub fn estimate(&self, first: f64) -> Result<f64> {
        if let Some(estimate) = self.root(first, |beta| Ok(self.at(beta)?[0]))? {
            return Ok(estimate);
        }
        let penalized = |beta: f64| {
            let ([score, information, own], later) =
                (self.at(beta)?, self.at(beta + SLOPE_STEP)?[2]);
            // The instrument's score is on another scale than the column's own.
            let gain =
                0.5 * (later / own).ln() / SLOPE_STEP * self.observations.dispersions.nominal;
            Ok(score + gain * information / own)
        };
        Ok(self.root(first, penalized)?.unwrap_or(first))
    }

    /// The standard error of the `estimate` under a sandwich that `sums` rows so, and its degrees
    /// of freedom. The counts behind a rare column may agree by chance, so the error is at least
    /// that of one dispersion for all rows.
    pub fn sandwich(&self, estimate: f64, sums: &CovarianceRoot, df: f64) -> Result<(f64, f64)> {
        let (shifted, covariates, eta) = self.fitted(estimate)?;
        let likelihood = shifted.likelihood()?;
        let tangent = Tangent::new(&*likelihood, &eta, covariates.view(), &[])?;
        let mut own = self.instrument.clone();
        tangent.orthogonalize(&mut own)?;
        let Tangent { local, masses, .. } = &tangent;
        let shares = Vec::from_iter(own.iter().zip(masses).map(|(z, mass)| z * z * mass));
        let total: f64 = shares.iter().sum();
        let term = |((z, gradient), share): ((&f64, &f64), &f64)| {
            z * gradient / (1.0 - share / total).max(1e-8).sqrt()
        };
        let terms = Vec::from_iter(own.iter().zip(&local.gradient).zip(&shares).map(term));
        let classical = (total * local.pearson.unwrap_or(0.0) / df).sqrt();
        let spread = norm(&sums.variance_terms(&terms)).max(classical);
        let information = dot(&own, &local.curved(&self.column));
        Ok((spread / information.abs(), total * total / dot(&shares, &shares)))
    }

    /// Steps out from zero towards `first`, by doubling, until the `score` changes its sign.
    fn root(&self, first: f64, score: impl Fn(f64) -> Result<f64>) -> Result<Option<f64>> {
        let (low, high) =
            self.column.iter().fold((0f64, 0f64), |(low, high), &x| (low.min(x), high.max(x)));
        let (mut near, mut far) = (0.0, first.abs().min(2.0 / (high - low)).copysign(first));
        while score(far)? * first > 0.0 {
            (near, far) = (far, 2.0 * far);
            if near.abs() * (high - low) > RUNAWAY {
                return Ok(None);
            }
        }
        Ok(zero_between(near, far, |beta| score(beta).unwrap_or(f64::NAN)))
    }

    /// The instrument's score at `beta`, and the column's information with the instrument and with
    /// itself.
    fn at(&self, beta: f64) -> Result<[f64; 3]> {
        let (shifted, _, eta) = self.fitted(beta)?;
        let likelihood = shifted.likelihood()?;
        let local = likelihood.at(&eta);
        let curved = local.curved(&self.column);
        Ok([
            dot(&self.instrument, &local.gradient),
            dot(&self.instrument, &curved),
            dot(&self.column, &curved),
        ])
    }

    /// The rows with `beta` times the column in their offset, the covariates as one column, and η.
    fn fitted(&self, beta: f64) -> Result<(Observations, Matrix, Vec<f64>)> {
        let (rows, mut shifted) = (self.eta.len(), self.observations.clone());
        shifted.offset.resize(rows, 0.0);
        add_scaled(&mut shifted.offset, beta, &self.column);
        let mean = self.eta.iter().sum::<f64>() / rows as f64;
        let mut covariates = Vec::from_iter(self.eta.iter().map(|eta| eta - mean));
        let spread = norm(&covariates) / (rows as f64).sqrt();
        scale(&mut covariates, 1.0 / spread);
        covariates.truncate(if spread > 1e-8 { rows } else { 0 });
        let covariates = Matrix::from_columns(rows, covariates);
        let eta = posterior_mode(
            &*shifted.likelihood()?,
            covariates.view(),
            shifted.dispersions.nominal,
        )?;
        Ok((shifted, covariates, eta))
    }
}
