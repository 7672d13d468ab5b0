//! The mean of the coefficients over the draws, which has both the large effects and the
//! background. It is the predictor of BSLMM (Zhou, Carbonetto and Stephens, 2013).
//!
//! `draws` fits each draw's regression. `held_out` predicts each row from the others, which shows
//! how far a new row's prediction errs. With that, `calibration` puts it on the scale of a link.

mod calibration;
mod draws;
mod held_out;

use super::moments::Moments;
use super::sampler::Posterior;
use super::screen::SearchProblem;
use crate::linalg::{add_scaled, all_products, dot, filled, multiply, scale, View};
use crate::standardize::{Design, Response, Scaling};
use crate::{Errors, Observations, Result};
use draws::Draws;
use held_out::HeldOut;

const BLOCK: usize = 512;

/// The vectors have an entry for each column of the input, in its units. It is zero for a column
/// that was set aside.
pub struct PosteriorMean {
    pub beta: Vec<f64>,
    pub centres: Vec<f64>,
    /// Standard deviations, within the levels of any absorbed effects.
    pub scales: Vec<f64>,
    /// For a likelihood, η at the `centres`.
    pub mean: Option<f64>,
    /// For a linear model.
    pub errors: Option<PredictionErrors>,
}

/// A new row of mean weight has the squared error `noise` + `mean` + Σ `beta`ⱼ (xⱼ − centreⱼ)².
pub struct PredictionErrors {
    pub noise: f64,
    pub mean: f64,
    pub beta: Vec<f64>,
}

/// A finished search of one response.
pub struct Searched<'a> {
    pub design: &'a Design<'a>,
    pub problem: SearchProblem<'a>,
    pub response: &'a Response,
    /// The design's column for each candidate.
    pub candidates: &'a [usize],
    pub moments: &'a Moments<'a>,
    pub posterior: &'a Posterior,
    pub errors: &'a Errors,
}

impl Searched<'_> {
    /// Of a linear model. Its errors cost as much as a pass over the rows for each draw, so they
    /// are found only if it `has_errors`.
    pub fn linear_mean(&self, has_errors: bool) -> Result<PosteriorMean> {
        let draws = Draws::new(self)?;
        let (mut beta, unit) = (draws.mean_effects()?, self.response.scaling.scale);
        let mut errors = None;
        if has_errors {
            let mut held_out = HeldOut::new(self, &draws)?;
            // The background takes rows as independent, and so fits the errors that clusters share.
            if !self.errors.clusters().is_empty() {
                scale(&mut beta, calibration::shrink(&mut held_out)?);
            }
            errors = Some(self.prediction_errors(&held_out, &draws)?);
        }
        Ok(PosteriorMean { errors, ..self.in_given_units(beta, &self.response.values, unit)? })
    }

    /// Of a likelihood, whose linear stand-in was searched. A column or two can fit two classes as
    /// numbers far better than the likelihood would reward. So the draws of the `background` alone
    /// give a second predictor, and the likelihood weighs the two.
    pub fn link_mean(
        &self,
        observations: &Observations,
        background: &Posterior,
    ) -> Result<PosteriorMean> {
        let (all, alone) =
            (Draws::new(self)?, Draws::new(&Searched { posterior: background, ..*self })?);
        let held_out = [HeldOut::new(self, &all)?, HeldOut::new(self, &alone)?];
        let (factors, mut fixed) = calibration::to_link(self.design, observations, held_out)?;
        let mut beta = all.mean_effects()?;
        scale(&mut beta, factors[0]);
        add_scaled(&mut beta, factors[1], &alone.mean_effects()?);
        let roots = self.design.roots();
        fixed.iter_mut().zip(roots).for_each(|(eta, root)| *eta *= root);
        let mean = Some(dot(&fixed, roots) / roots.len() as f64);
        Ok(PosteriorMean { mean, ..self.in_given_units(beta, &fixed, 1.0)? })
    }

    /// The held-out rows measure the squared error. The part of it that comes from estimating the
    /// coefficients is shared among them by their variances, so that it grows for an unusual row.
    fn prediction_errors(&self, held_out: &HeldOut, draws: &Draws) -> Result<PredictionErrors> {
        let (rows, mut variances) = (self.design.rows() as f64, draws.variances());
        let total = held_out.mean_square() * self.response.scaling.scale.powi(2);
        self.design.covariates.iter().for_each(|&j| variances[j] = 1.0 / rows);
        let noise = total / held_out.mean_variance.max(1.0);
        let unit = (total - noise) / (variances.iter().sum::<f64>() + 1.0 / rows);
        let beta = self.by_position(|j, own| unit * variances[j] / own.scale.powi(2))?;
        Ok(PredictionErrors { noise, mean: unit / rows, beta })
    }

    /// `beta` is for the columns' residuals on the covariates. The covariates get the coefficients
    /// that make their part of the whole that of the weighted `target`, whose scale is `unit`.
    fn in_given_units(
        &self,
        mut beta: Vec<f64>,
        target: &[f64],
        unit: f64,
    ) -> Result<PosteriorMean> {
        let design = self.design;
        if !design.covariates.is_empty() {
            let basis = design.basis_of(&design.covariates)?;
            let of_block = |first: usize, products: View| {
                multiply(products, View::new(&beta[first..][..products.cols()], products.cols(), 1))
            };
            let duals = basis.duals()?;
            let mut slopes = all_products(duals.view(), target)?;
            for part in design.x().each_products(BLOCK, duals.view(), of_block)? {
                add_scaled(&mut slopes, -1.0, part.data());
            }
            basis.columns().iter().zip(slopes).for_each(|(&j, slope)| beta[j] += slope);
        }
        Ok(PosteriorMean {
            beta: self.by_position(|j, own| beta[j] * unit / own.scale)?,
            centres: self.by_position(|_, own| own.centre)?,
            scales: self.by_position(|_, own| own.scale)?,
            mean: None,
            errors: None,
        })
    }

    fn by_position(&self, value: impl Fn(usize, Scaling) -> f64) -> Result<Vec<f64>> {
        let mut all = filled(0.0, self.design.given_cols())?;
        for (j, &position) in self.design.positions.iter().enumerate() {
            all[position] = value(j, self.design.scalings[j]);
        }
        Ok(all)
    }
}
