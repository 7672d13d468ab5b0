//! Allows for the model having picked a look-alike in place of the column with the effect.
//!
//! An outside column that would fit nearly as well in a strong column's place gets a large variance,
//! so that the strong column's score must tell the two apart.

use crate::linalg::{dot, multiply, norm, scale, Basis, Matrix, View};
use crate::Result;

/// Only a column of the model with a larger |t| has an effect to lose.
const LEAST_T: f64 = 2.5;
/// Likelihood ratios are raised to this power, since the model was chosen for its own good fit.
const TEMPERING: f64 = 0.5;
/// Smaller log odds add nothing that a double could show.
const LEAST_LOG_ODDS: f64 = -45.0;
/// A squared residual under this is rounding error.
const LEAST_SQUARE: f64 = 1e-6;

pub struct Substitutes {
    /// For each strong column, the coordinates of its unit residual on the rest of the model.
    directions: Matrix,
    statistics: Vec<f64>,
    weight: f64,
}

impl Substitutes {
    /// `fitted` has the coordinates of y / σ̂. Each of the `picked` columns is one more chance of a
    /// wrong pick, so the weight grows with their number.
    pub fn new(basis: &Basis, fitted: &[f64], picked: usize) -> Result<Self> {
        let (size, mut rows) = (fitted.len(), basis.r_inverse()?.t().to_matrix()?);
        let (mut directions, mut statistics) = (Matrix::with_capacity(size, size)?, Vec::new());
        for k in 0..size {
            let direction = rows.col_mut(k);
            scale(direction, 1.0 / norm(direction));
            let statistic = dot(direction, fitted);
            if statistic.abs() > LEAST_T {
                directions.push(direction);
                statistics.push(statistic);
            }
        }
        Ok(Substitutes { directions, statistics, weight: (picked + 2) as f64 / 3.0 })
    }

    /// The products of some columns with each direction, from their coordinates in the model.
    pub fn overlaps(&self, coordinates: View) -> Result<Matrix> {
        multiply(self.directions.t(), coordinates)
    }

    /// Sums, over the strong columns, the squared effect that a column would have in that one's
    /// place, times their partial correlation and the chance that it belongs there. `own` is its
    /// squared residual on the model, and `product` that residual's product with y / σ̂.
    pub fn variance(&self, overlaps: &[f64], own: f64, product: f64) -> f64 {
        let in_place_of = |(overlap, t): (&f64, &f64)| {
            let (product, square) = (product + overlap * t, own + overlap * overlap);
            let effect = product / square;
            let log_odds = TEMPERING * 0.5 * (effect * product - t * t);
            match square > LEAST_SQUARE && log_odds > LEAST_LOG_ODDS {
                true => {
                    effect * effect * overlap.abs() / (square.sqrt() * (1.0 + (-log_odds).exp()))
                }
                false => 0.0,
            }
        };
        self.weight * overlaps.iter().zip(&self.statistics).map(in_place_of).sum::<f64>()
    }
}
