//! Allows for the lasso having selected a proxy in place of the column with the effect.
//!
//! An outside column that would fit nearly as well in a strong column's place gets a large
//! variance, so that the strong column's score is nearly orthogonal to it.

use crate::column_test::Partial;
use crate::linalg::{dot, multiply, Basis, Matrix, View};
use crate::tuning::{MOST_PROXY_CHANCES, PROXY_WEIGHT, STRONG_T};
use crate::Result;

/// A proxy with smaller log odds adds less than rounding error.
const LEAST_LOG_ODDS: f64 = -45.0;

pub struct StrongColumns {
    /// For each strong column, the coordinates of its unit residual on the rest of the model.
    directions: Matrix,
    statistics: Vec<f64>,
    tempering: f64,
    rows: f64,
}

/// The variances that a block of columns get as proxies of the strong ones.
pub struct ProxyVariances {
    /// A row for each strong column: each proxy's probability times its squared effect in that
    /// place.
    pub variances: Matrix,
    /// For each strong column, the sum of the probabilities of its proxies in the block.
    chances: Vec<f64>,
}

impl StrongColumns {
    /// `fitted` has the coordinates of y / σ̂ in the model.
    pub fn new(basis: &Basis, fitted: &[f64], tempering: f64) -> Result<Self> {
        let (size, all) = (fitted.len(), basis.own_directions()?);
        let (mut directions, mut statistics) = (Matrix::with_capacity(size, size)?, Vec::new());
        for k in 0..size {
            let direction = all.col(k);
            let statistic = dot(direction, fitted);
            if statistic.abs() > STRONG_T {
                directions.push(direction);
                statistics.push(statistic);
            }
        }
        Ok(StrongColumns { directions, statistics, tempering, rows: basis.vectors().rows() as f64 })
    }

    pub fn count(&self) -> usize {
        self.statistics.len()
    }

    /// `coordinates` are those of a block of columns on the model's orthonormal basis.
    pub fn as_proxies(
        &self,
        coordinates: View,
        residuals: &[Option<Partial>],
    ) -> Result<ProxyVariances> {
        let mut variances = multiply(self.directions.t(), coordinates)?;
        let mut chances = vec![0.0; self.statistics.len()];
        for (k, residual) in residuals.iter().enumerate() {
            let places = variances.col_mut(k).iter_mut().zip(&self.statistics).zip(&mut chances);
            for ((entry, &t), sum) in places {
                let as_proxy = residual.and_then(|residual| self.as_proxy(residual, *entry, t));
                let (chance, effect) = as_proxy.unwrap_or_default();
                *entry = chance * effect * effect;
                *sum += chance;
            }
        }
        Ok(ProxyVariances { variances, chances })
    }

    /// A column's weighted probability of replacing a strong one whose statistic is `t`, and its
    /// effect there. `overlap` is its product with that one's unit residual on the rest of the
    /// model.
    fn as_proxy(&self, residual: Partial, overlap: f64, t: f64) -> Option<(f64, f64)> {
        let in_place = residual.without(overlap, Partial { square: 1.0, product: t });
        let effect = in_place.estimate();
        let log_odds = (effect * in_place.product - t * t) / self.tempering;
        (in_place.is_identified(self.rows) && log_odds > LEAST_LOG_ODDS).then(|| {
            let correlation = overlap.abs() / in_place.square.sqrt();
            (PROXY_WEIGHT * correlation / (1.0 + (-log_odds).exp()), effect)
        })
    }

    /// For each strong column, the factor that keeps its proxies within `MOST_PROXY_CHANCES`.
    pub fn shares<'a>(&self, all: impl Iterator<Item = &'a ProxyVariances> + Clone) -> Vec<f64> {
        let total =
            |place: usize| all.clone().map(|as_proxies| as_proxies.chances[place]).sum::<f64>();
        Vec::from_iter(
            (0..self.statistics.len()).map(|place| (MOST_PROXY_CHANCES / total(place)).min(1.0)),
        )
    }
}
