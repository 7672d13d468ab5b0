//! The regression of each draw on its columns, under its background.

use nalgebra::{DMatrix, DVector};

use super::Searched;
use crate::linalg::{add_scaled, Matrix};
use crate::sets::moments::Moments;
use crate::sets::sampler::Draw;
use crate::sets::screen::SearchProblem;
use crate::task::checkpoint;
use crate::tuning::{NO_BACKGROUND_WEIGHT, SLAB_VARIANCES};
use crate::{Error, Result};

/// How many evenly spaced draws are averaged.
const DRAWS: usize = 100;

pub struct FittedDraw {
    pub level: usize,
    /// Positions among the `columns` of all the draws.
    pub model: Vec<usize>,
    pub beta: DVector<f64>,
    /// Times its own transpose, the covariance of `beta` over σ².
    pub root: DMatrix<f64>,
    /// The square under V⁻¹ of the residual, with the penalty.
    pub rest: f64,
}

pub struct Draws<'a> {
    pub problem: SearchProblem<'a>,
    /// The design's columns that any draw has, and their moments.
    columns: Vec<usize>,
    pub moments: Moments<'a>,
    /// In the order of their levels.
    pub each: Vec<FittedDraw>,
}

impl<'a> Draws<'a> {
    /// The user keeps a column so that it is not shrunk, so it joins every draw, under the widest
    /// prior.
    pub fn new(searched: &Searched<'a>) -> Result<Self> {
        let Searched { design, problem, candidates, posterior, .. } = *searched;
        let SearchProblem { predictors, kernel, grid, rotated, df, .. } = problem;
        let mut columns = design.kept.clone();
        columns.retain(|j| !design.covariates.contains(j));
        let (kept, of_kept) = (columns.len(), kernel.columns(predictors, &columns)?);
        let mut values = of_kept.data().to_vec();
        let least_ridge = design.rows() as f64 / SLAB_VARIANCES[SLAB_VARIANCES.len() - 1];
        let mut models = Vec::new();
        for draw in resampled(&posterior.draws) {
            let mut model = Vec::from_iter((0..kept).map(|place| (place, least_ridge)));
            for &k in &draw.model {
                let place = columns.iter().position(|&j| j == candidates[k]).unwrap_or_else(|| {
                    columns.push(candidates[k]);
                    values.extend(searched.moments.column(k));
                    columns.len() - 1
                });
                model.extend((place >= kept).then_some((place, draw.ridge)));
            }
            models.push((draw.level, model));
        }
        models.sort_by_key(|one| one.0);
        let values = Matrix::from_columns(kernel.rotation.rows(), values);
        let mut moments = Moments::new(kernel, grid, rotated, values, df);
        let each = models.iter().map(|(level, model)| fit(&mut moments, *level, model));
        Ok(Draws { problem, columns, each: each.collect::<Result<_>>()?, moments })
    }

    /// The mean effect of each standardized column.
    pub fn mean_effects(&self) -> Result<Vec<f64>> {
        let SearchProblem { predictors, kernel, grid, rotated, .. } = self.problem;
        let mut small = vec![0.0; rotated.values.len()];
        for draw in &self.each {
            let mut rest = rotated.values.clone();
            for (&k, beta) in draw.model.iter().zip(&draw.beta) {
                add_scaled(&mut rest, -beta, &kernel.dual(self.moments.column(k)));
            }
            // The background's effects are (h / p) X'V⁻¹ times the residual.
            let background = &grid[draw.level];
            let factor = background.ratio / (kernel.cols * DRAWS) as f64;
            add_scaled(&mut small, factor, &background.factored.solve(&rest));
        }
        let small = kernel.rotate_back(&small)?;
        let mut all = if kernel.is_of_rows { predictors.x.products(&small)? } else { small };
        for draw in &self.each {
            let effects = draw.model.iter().zip(&draw.beta);
            effects.for_each(|(&k, beta)| all[self.columns[k]] += beta / DRAWS as f64);
        }
        Ok(all)
    }

    /// About the variance of each effect over σ², within a draw.
    pub fn variances(&self) -> Vec<f64> {
        let SearchProblem { kernel, grid, .. } = self.problem;
        let ratios: f64 = self.each.iter().map(|draw| grid[draw.level].ratio).sum();
        let mut all = vec![ratios / (kernel.cols * DRAWS) as f64; kernel.cols];
        for draw in &self.each {
            for (&k, row) in draw.model.iter().zip(draw.root.row_iter()) {
                all[self.columns[k]] += row.norm_squared() / DRAWS as f64;
            }
        }
        all
    }
}

/// The sampler's prior favours no background, so that a weak locus is not taken for one. A
/// prediction needs no such care, so these evenly spaced draws are weighted to undo it.
fn resampled(draws: &[Draw]) -> Vec<&Draw> {
    let weight = |draw: &Draw| if draw.level == 0 { 1.0 / NO_BACKGROUND_WEIGHT } else { 1.0 };
    let step = draws.iter().map(weight).sum::<f64>() / DRAWS as f64;
    let (mut chosen, mut passed) = (Vec::new(), 0.0);
    for draw in draws {
        passed += weight(draw);
        while (chosen.len() as f64 + 0.5) * step < passed {
            chosen.push(draw);
        }
    }
    chosen
}

/// Each column of the `model` has its own ridge.
fn fit(moments: &mut Moments, level: usize, model: &[(usize, f64)]) -> Result<FittedDraw> {
    checkpoint()?;
    let (size, totals) = (model.len(), moments.totals(level)?);
    let products = DVector::from_iterator(size, model.iter().map(|one| totals.products[one.0]));
    let lower = moments.system(level, model)?.cholesky().ok_or(Error::NotInvertible)?.unpack();
    let inverse = lower.solve_lower_triangular(&DMatrix::identity(size, size));
    let root = inverse.ok_or(Error::NotInvertible)?.transpose();
    let beta = &root * root.tr_mul(&products);
    let rest = moments.response_squares[level] - beta.dot(&products);
    Ok(FittedDraw { level, model: model.iter().map(|one| one.0).collect(), beta, root, rest })
}
