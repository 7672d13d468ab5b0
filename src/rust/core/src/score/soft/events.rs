//! Soft scores for two classes and for survival.
//!
//! With strong effects the working weights concentrate on a few rows, on which all columns are
//! highly correlated. So the scores are those of a linear fit at the prior weights, and serve as
//! instruments in one Newton step from the lasso: z'e / z'Jx, for the gradient e and information J.

use std::sync::{Mutex, PoisonError};

use nalgebra::DMatrix;

use super::{MixedModel, SoftScored, SoftScores};
use crate::expand::Model;
use crate::family::{Likelihood, Tangent};
use crate::linalg::{add_scaled, divide, dot, filled, norm, Matrix, View};
use crate::score::{Filled, Scored, Scores, Start};
use crate::standardize::{Design, Geometry, Response, NEAR_DEPENDENCE};
use crate::tuning::LEAST_RELEVANCE;
use crate::{Error, Result};

/// The `linear` scores were found under `geometry`, which has the prior weights. The last three
/// arguments have the working weights of the `likelihood` at `eta`.
pub fn of_events<'a>(
    linear: SoftScores,
    geometry: Geometry,
    (likelihood, eta): (&'a dyn Likelihood, &[f64]),
    siblings: usize,
    design: &Design,
    y: &Response,
    model: &Model,
) -> Result<SoftScored<'a>> {
    let (columns, roots) = (design.unweighted(model.basis.columns())?, design.roots().to_vec());
    let tangent = Tangent::new(likelihood, eta, columns.view(), design.geometry.strata())?;
    if !tangent.has_rank(columns.cols()) {
        return Err(Error::NotConverged);
    }
    let mixed_model = MixedModel { working_roots: roots.clone(), ..linear.mixed_model.clone() };
    let (instruments, duals) = (linear.instruments(), tangent.duals()?);
    let mean_mass = tangent.masses.iter().sum::<f64>() / design.rows() as f64;
    let mixing = Mutex::new(filled(0.0, if siblings > 1 { siblings * design.cols() } else { 0 })?);
    let scores =
        EventScores { linear, geometry, roots, mean_mass, tangent, duals, siblings, mixing };
    let scored = Scored::new(Start::lasso(design, y, model, true)?, scores, NEAR_DEPENDENCE);
    Ok(SoftScored { scored, mixed_model, instruments })
}

struct EventScores<'a> {
    linear: SoftScores,
    geometry: Geometry,
    /// The square roots of the working weights.
    roots: Vec<f64>,
    mean_mass: f64,
    tangent: Tangent<'a>,
    duals: Matrix,
    siblings: usize,
    mixing: Mutex<Vec<f64>>,
}

impl EventScores<'_> {
    /// The block standardized under the prior weights, as it was in the linear fit.
    fn at_prior_weights(&self, block: View) -> Result<Matrix> {
        let mut columns = block.to_matrix()?;
        for column in columns.data_mut().chunks_mut(block.rows()) {
            divide(column, &self.roots);
            self.geometry.standardize(column, Error::NotConverged)?;
        }
        Ok(columns)
    }

    /// For a column of the model: its column d of `Tangent::duals`, d'Jd, and z'Jd / d'Jd for the
    /// `instrument` z. The last equals z'Jx once z is orthogonal to the model's other columns.
    fn own_part(&self, j: usize, instrument: &[f64]) -> Option<(&[f64], f64, f64)> {
        let dual = self.duals.col(self.linear.mixed_model.place(j)?);
        let curved = self.tangent.local.curved(dual);
        let square = dot(&curved, dual);
        Some((dual, square, dot(&curved, instrument) / square))
    }
}

impl EventScores<'_> {
    /// Mixes the `instruments` of the siblings from column `first` on, until each is orthogonal to
    /// the others' columns in `x`. Returns what that multiplies each one's variance by.
    fn separate(&self, first: usize, x: View, instruments: &mut [f64]) -> Vec<f64> {
        let (rows, count) = (x.rows(), self.siblings);
        let mut slopes = DMatrix::zeros(count, count);
        for (k, instrument) in instruments.chunks(rows).enumerate() {
            let mut curved = self.tangent.local.curved(instrument);
            divide(&mut curved, &self.roots);
            (0..count).for_each(|l| slopes[(l, k)] = dot(&curved, x.col(l)));
        }
        // Columns of the model are orthogonal already, and those in its span get no estimate.
        let is_outside = (first..first + count).all(|j| self.linear.mixed_model.place(j).is_none());
        let own = DMatrix::from_diagonal(&slopes.diagonal());
        let mixing = slopes.lu().solve(&own).filter(|all| is_outside && all.sum().is_finite());
        let mixing = mixing.unwrap_or_else(|| DMatrix::identity(count, count));
        let mixed = DMatrix::from_column_slice(rows, count, instruments) * &mixing;
        instruments.copy_from_slice(mixed.as_slice());
        let mut all = self.mixing.lock().unwrap_or_else(PoisonError::into_inner);
        all[first * count..][..count * count].copy_from_slice(mixing.as_slice());
        mixing.diagonal().iter().map(|factor| factor.max(1.0)).collect()
    }
}

impl Scores for EventScores<'_> {
    fn fill(&self, first: usize, block: View, _: &[f64], w: &mut [f64]) -> Result<Vec<Filled>> {
        let (rows, columns) = (block.rows(), self.at_prior_weights(block)?);
        self.linear.table.write(first, columns.view(), w)?;
        let instrument = |(k, w): (usize, &mut [f64])| {
            let factors = self.linear.factors(first + k, columns.col(k), w);
            let correlation = 1.0 / (factors.unit * norm(w) * (rows as f64).sqrt());
            divide(w, self.geometry.roots());
            (factors, LEAST_RELEVANCE * correlation, self.own_part(first + k, w))
        };
        let mut parts = Vec::from_iter(w.chunks_mut(rows).enumerate().map(instrument));
        self.tangent.orthogonalize(w)?;
        if self.siblings > 1 {
            let runs = w.chunks_exact_mut(rows * self.siblings).zip((0..).step_by(self.siblings));
            for (run, k) in runs {
                let factors = self.separate(first + k, block.col_range(k..k + self.siblings), run);
                parts[k..].iter_mut().zip(factors).for_each(|(part, by)| part.1 /= by.sqrt());
            }
        }
        let step = |(k, w): (usize, &mut [f64])| {
            let (factors, least, own_part) = &parts[k];
            let mut curved = self.tangent.local.curved(w);
            let mut information = dot(&curved, w).max(0.0);
            let slope = if let &Some((dual, square, part)) = own_part {
                let part = part.max(least * (information / square).sqrt());
                add_scaled(w, part, dual);
                information += part * part * square;
                part
            } else {
                divide(&mut curved, &self.roots);
                let whole = (information * self.mean_mass * rows as f64).sqrt();
                dot(&curved, block.col(k)).max(least * whole)
            };
            let unit = factors.overfitting / slope;
            let correction = unit * dot(w, &self.tangent.local.gradient);
            let length = unit * (information * self.mean_mass * factors.inflation).sqrt();
            let factor = self.tangent.weigh_to_length(w, length);
            let is_implied = self.linear.table.stored_score(first + k).is_none();
            Filled {
                correction,
                factor: is_implied.then_some(factor),
                ridge_length: factors.ridge_length,
            }
        };
        Ok(w.chunks_mut(rows).enumerate().map(step).collect())
    }

    /// The linear fit's operator, followed by the projection and weighting that `fill` applies.
    fn operator(&self) -> Result<Option<Matrix>> {
        let Some(mut operator) = self.linear.operator()? else { return Ok(None) };
        let (rows, entries) = (operator.rows(), operator.data_mut());
        entries.chunks_mut(rows).for_each(|column| divide(column, self.geometry.roots()));
        self.tangent.orthogonalize(entries)?;
        entries.chunks_mut(rows).for_each(|column| self.tangent.weigh(column));
        Ok(Some(operator))
    }

    fn siblings(&self) -> usize {
        self.siblings
    }

    fn mixing(&self) -> Vec<f64> {
        self.mixing.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}
