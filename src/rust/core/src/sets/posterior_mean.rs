//! The mean of the coefficients over the draws, which has both the large effects and the
//! background. It is the predictor of BSLMM (Zhou, Carbonetto and Stephens, 2013).

use super::moments::Moments;
use super::sampler::Posterior;
use super::screen::SearchProblem;
use crate::linalg::{add_scaled, all_products, filled, multiply, View};
use crate::standardize::{Design, Scaling};
use crate::task::checkpoint;
use crate::Result;

/// How many evenly spaced draws are averaged.
const DRAWS: usize = 100;
const BLOCK: usize = 512;

/// For each column of the input, in its units. Both are zero for one that was set aside.
pub struct PosteriorMean {
    pub beta: Vec<f64>,
    pub centres: Vec<f64>,
}

impl PosteriorMean {
    /// `y` is the standardized response, and `unit` its scale.
    pub fn new(design: &Design, mut beta: Vec<f64>, y: &[f64], unit: f64) -> Result<Self> {
        // The covariates are fitted by least squares to what the other columns leave.
        if !design.covariates.is_empty() {
            let basis = design.basis_of(&design.covariates)?;
            let of_block = |first: usize, products: View| {
                multiply(products, View::new(&beta[first..][..products.cols()], products.cols(), 1))
            };
            let duals = basis.duals()?;
            let mut slopes = all_products(duals.view(), y)?;
            for part in design.x().each_products(BLOCK, duals.view(), of_block)? {
                add_scaled(&mut slopes, -1.0, part.data());
            }
            basis.columns().iter().zip(slopes).for_each(|(&j, slope)| beta[j] += slope);
        }
        let zeros = || filled(0.0, design.given_cols());
        let mut mean = PosteriorMean { beta: zeros()?, centres: zeros()? };
        for (j, &position) in design.positions.iter().enumerate() {
            let Scaling { centre, scale } = design.scalings[j];
            (mean.beta[position], mean.centres[position]) = (beta[j] * unit / scale, centre);
        }
        Ok(mean)
    }
}

/// The mean effect of each standardized column. `candidates` has the column of each candidate.
pub fn mean_effects(
    SearchProblem { predictors, kernel, grid, rotated, .. }: SearchProblem,
    moments: &mut Moments,
    posterior: &Posterior,
    candidates: &[usize],
) -> Result<Vec<f64>> {
    let (mut large, mut small) = (vec![0.0; candidates.len()], vec![0.0; rotated.values.len()]);
    for draw in posterior.thinned(DRAWS) {
        checkpoint()?;
        let given = Vec::from_iter(draw.model.iter().map(|&k| (k, draw.ridge)));
        let (fit, mut rest) = (moments.adjust(draw.level, &given, 0)?, rotated.values.clone());
        for (&k, beta) in draw.model.iter().zip(&fit.coefficients.column(1)) {
            large[k] += beta / DRAWS as f64;
            add_scaled(&mut rest, -beta, &kernel.dual(moments.column(k)));
        }
        // The background's effects are (h / p) X'V⁻¹ times the residual.
        let background = &grid[draw.level];
        let factor = background.ratio / (kernel.cols * DRAWS) as f64;
        add_scaled(&mut small, factor, &background.factored.solve(&rest));
    }
    let small = kernel.rotate_back(&small)?;
    let mut all = if kernel.is_of_rows { predictors.x.products(&small)? } else { small };
    candidates.iter().zip(large).for_each(|(&j, effect)| all[j] += effect);
    Ok(all)
}
