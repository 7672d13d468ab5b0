//! The variance D_k of the effect that each column outside the model may have, in units of σ².

use rayon::prelude::*;

use super::substitutes::Substitutes;
use crate::expand::Model;
use crate::linalg::{dot, dot_columns, gemm, norm, scale, Matrix};
use crate::score::Start;
use crate::standardize::{Design, Response};
use crate::Result;

/// A column that the model nearly explains is taken to have this share of its own.
const LEAST_SHARE: f64 = 0.01;
/// A σ̂ below this is rounding error.
const LEAST_SIGMA: f64 = 1e-8;
/// A bound on n D_k, past which V could not be inverted accurately.
const MOST_VARIANCE: f64 = 1e6;
const BLOCK: usize = 512;

pub struct Prior {
    /// Zero for the columns of the model.
    pub variances: Vec<f64>,
    /// t̄
    pub typical_leak: f64,
    /// What undoes the entrants' shrinkage of the estimates outside the model.
    pub stretch: f64,
}

impl Prior {
    pub fn new(design: &Design, response: &Response, model: &Model, start: &Start) -> Result<Self> {
        let (x, basis) = (design.x(), &*model.basis);
        let (n, p, size) = (x.rows() as f64, x.cols() as f64, basis.columns().len());
        let free_rows = design.free_rows() as f64;
        let mut y = response.values.clone();
        let estimated = (norm(&start.residual) / start.divisor.sqrt()).max(LEAST_SIGMA);
        scale(&mut y, 1.0 / response.sigma.unwrap_or(estimated));
        let fitted = dot_columns(basis.q(), &Vec::from_iter(0..size), &y);
        let residual = basis.residual(&y);
        let picked = model.selected().len() - design.kept.len();
        let substitutes = Substitutes::new(basis, &fitted, picked)?;

        let mut directions = Matrix::with_capacity(x.rows(), size + 1)?;
        (0..size).for_each(|k| directions.push(basis.q().col(k)));
        directions.push(&residual);
        let of_block = |first: usize| {
            let block = x.col_range(first..x.cols().min(first + BLOCK));
            let mut products = Matrix::zeros(size + 1, block.cols())?;
            gemm(1.0, directions.t(), block, 0.0, products.data_mut())?;
            let overlaps = substitutes.overlaps(products.view().row_range(0..size))?;
            let of_column = |k: usize| {
                let (coordinates, with_residual) = (&products.col(k)[..size], products[(size, k)]);
                let own = (n - dot(coordinates, coordinates)).max(0.0);
                let diffuse = free_rows / (n * p * (own / n).max(LEAST_SHARE));
                let variance = diffuse + substitutes.variance(overlaps.col(k), own, with_residual);
                (variance.min(MOST_VARIANCE / n), diffuse * own)
            };
            Ok(Vec::from_iter((0..block.cols()).map(of_column)))
        };
        let blocks = (0..x.cols()).into_par_iter().step_by(BLOCK).map(of_block);
        let blocks = blocks.collect::<Result<Vec<_>>>()?;
        let (mut variances, leaks): (Vec<f64>, Vec<f64>) = blocks.into_iter().flatten().unzip();
        basis.columns().iter().for_each(|&j| variances[j] = 0.0);
        let (entrants, df) = (&fitted[size - model.entrants..], free_rows - size as f64 - 1.0);
        Ok(Prior {
            variances,
            typical_leak: leaks.iter().sum::<f64>() / start.divisor,
            stretch: stretch(entrants, dot(&residual, &residual), df, p),
        })
    }
}

/// An entrant is the best of p, so it takes t² degrees of freedom from every outside column where
/// least squares counts one. Beyond 2 log p, its t² is signal and not the luck of the search.
fn stretch(entrants: &[f64], mut squares: f64, mut df: f64, p: f64) -> f64 {
    let mut stretch = 1.0;
    for coordinate in entrants.iter().rev() {
        let t_squared = (coordinate * coordinate * df / squares).min(2.0 * p.ln());
        stretch *= (df + t_squared) / (df + 1.0);
        (squares, df) = (squares + coordinate * coordinate, df + 1.0);
    }
    stretch.max(1.0)
}
