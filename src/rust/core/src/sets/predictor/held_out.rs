//! Each row's prediction from the other rows, without another search.
//!
//! A draw gives y a precision P, under which the rows G have the held-out residuals P_GG⁻¹ (Py)_G.
//! A draw that predicts those rows well owes its place partly to them, so it is weighted by the
//! inverse of their likelihood, as in importance sampling.

use nalgebra::{DMatrix, DVector};

use super::draws::{Draws, FittedDraw};
use super::Searched;
use crate::linalg::{add_scaled, dot, multiply, Matrix, View};
use crate::polygenic::Predictors;
use crate::standardize::Design;
use crate::task::checkpoint;
use crate::{Error, Errors, Result};

/// A cluster is held out whole, at a cost that grows with the cube of its size. So a larger one is
/// held out a row at a time.
const LARGEST_BLOCK: usize = 256;
/// Added to P_GG, which is singular where a fixed effect belongs to those rows alone.
const RIDGE: f64 = 1e-9;

/// Vectors include the roots of the weights.
pub struct HeldOut {
    /// What the intercept, covariates and absorbed effects of the other rows leave of y.
    pub response: Vec<f64>,
    /// The part of that which the other rows predict.
    pub predictions: Vec<f64>,
    /// The mean variance of a row given the others, over σ².
    pub mean_variance: f64,
    /// False for a row that has a fixed effect of its own, and so cannot be predicted.
    is_informative: Vec<bool>,
}

impl HeldOut {
    pub fn new(searched: &Searched, draws: &Draws) -> Result<Self> {
        let (problem, rows) = (draws.problem, searched.design.rows());
        let blocks = Blocks::new(searched.design, searched.errors);
        let hat = blocks.hat(searched.design, problem.predictors)?;
        let mut outside = Vec::from_iter(blocks.pairs.iter().map(|(i, j)| f64::from(i == j)));
        add_scaled(&mut outside, -1.0, &hat);
        let is_informative =
            blocks.diagonal(&outside, rows).iter().map(|&one| one > 1e-6).collect();
        let mut plain = Mixture::new(&blocks, rows);
        plain.add(&outside, problem.y, dot(problem.y, problem.y), problem.df)?;

        let mut mixture = Mixture::new(&blocks, rows);
        let mut held_out = HeldOut {
            response: plain.means(),
            predictions: plain.means(),
            mean_variance: 0.0,
            is_informative,
        };
        let rotated = problem.kernel.rows(problem.predictors)?;
        for of_level in draws.each.chunk_by(|a, b| a.level == b.level) {
            let background = &problem.grid[of_level[0].level];
            let mut base = problem.kernel.precisions(background, &rotated, &blocks.pairs);
            add_scaled(&mut base, -1.0, &hat);
            let response = problem.kernel.precision(background, problem.predictors, problem.y)?;
            let (columns, weighed) = weighed_columns(draws, of_level, rotated.view())?;
            for draw in of_level {
                checkpoint()?;
                let places = draw.model.iter().filter_map(|k| columns.binary_search(k).ok());
                let own = weighed.view().select(&Vec::from_iter(places))?;
                let (entries, product) = given_draw(draw, &own, &blocks, &base, &response)?;
                mixture.add(&entries, &product, draw.rest, problem.df)?;
                let variances = blocks.diagonal(&entries, rows).into_iter().map(f64::recip);
                held_out.mean_variance += held_out.mean(variances) / draws.each.len() as f64;
            }
        }
        add_scaled(&mut held_out.predictions, -1.0, &mixture.means());
        Ok(held_out)
    }

    pub fn mean_square(&self) -> f64 {
        self.mean(self.response.iter().zip(&self.predictions).map(|(y, one)| (y - one).powi(2)))
    }

    fn mean(&self, values: impl Iterator<Item = f64>) -> f64 {
        let counted = values.zip(&self.is_informative).filter(|one| *one.1);
        let (sum, count) = counted.fold((0.0, 0.0), |(sum, count), one| (sum + one.0, count + 1.0));
        sum / count
    }
}

/// The columns of these draws of one level, in order, and V⁻¹ times each.
fn weighed_columns(
    draws: &Draws,
    of_level: &[FittedDraw],
    rotated: View,
) -> Result<(Vec<usize>, Matrix)> {
    let mut columns = Vec::from_iter(of_level.iter().flat_map(|draw| draw.model.clone()));
    columns.sort_unstable();
    columns.dedup();
    let factored = &draws.problem.grid[of_level[0].level].factored;
    let mut solved = Matrix::with_capacity(rotated.cols(), columns.len())?;
    columns.iter().for_each(|&k| solved.push(&factored.solve(draws.moments.column(k))));
    Ok((columns, multiply(rotated, solved.view())?))
}

/// P within the blocks, and Py. Without the `draw`'s columns they would be `base` and `response`.
fn given_draw(
    draw: &FittedDraw,
    weighed: &Matrix,
    blocks: &Blocks,
    base: &[f64],
    response: &[f64],
) -> Result<(Vec<f64>, Vec<f64>)> {
    let (mut entries, mut product, size) = (base.to_vec(), response.to_vec(), draw.model.len());
    let directions = multiply(weighed.view(), View::new(draw.root.as_slice(), size, size))?;
    for k in 0..size {
        blocks.add_outer(&mut entries, -1.0, directions.col(k));
        add_scaled(&mut product, -draw.beta[k], weighed.col(k));
    }
    Ok((entries, product))
}

/// The groups of rows that are held out together. A matrix is known only within them, by its
/// entries at the `pairs`.
struct Blocks {
    members: Vec<Vec<usize>>,
    /// Each block's number of rows, if a pool counts as one.
    counts: Vec<f64>,
    pairs: Vec<(usize, usize)>,
}

impl Blocks {
    fn new(design: &Design, errors: &Errors) -> Self {
        let mut firsts = Vec::from_iter(0..design.rows());
        design.pools.iter().for_each(|pool| pool.iter().for_each(|&i| firsts[i] = pool[0]));
        let finest = errors.clusters().into_iter().max_by_key(|way| way.iter().max());
        let (labels, mut rows) = (finest.unwrap_or(&firsts), Vec::from_iter(0..design.rows()));
        rows.sort_by_key(|&i| labels[i]);
        let members: Vec<Vec<usize>> = rows
            .chunk_by(|&i, &j| labels[i] == labels[j])
            .flat_map(|all| all.chunks(if all.len() > LARGEST_BLOCK { 1 } else { all.len() }))
            .map(<[usize]>::to_vec)
            .collect();
        let mut pairs = Vec::new();
        for rows in &members {
            rows.iter().for_each(|&j| pairs.extend(rows.iter().map(|&i| (i, j))));
        }
        let count = |rows: &Vec<usize>| rows.iter().filter(|&&i| firsts[i] == i).count() as f64;
        Blocks { counts: members.iter().map(count).collect(), members, pairs }
    }

    fn add_outer(&self, entries: &mut [f64], factor: f64, vector: &[f64]) {
        let each = entries.iter_mut().zip(&self.pairs);
        each.for_each(|(entry, &(i, j))| *entry += factor * vector[i] * vector[j]);
    }

    fn diagonal(&self, entries: &[f64], rows: usize) -> Vec<f64> {
        let mut diagonal = vec![0.0; rows];
        let own = self.pairs.iter().zip(entries).filter(|((i, j), _)| i == j);
        own.for_each(|(pair, entry)| diagonal[pair.0] = *entry);
        diagonal
    }

    /// The projection on the intercept, the covariates and the absorbed effects.
    fn hat(&self, design: &Design, predictors: &Predictors) -> Result<Vec<f64>> {
        // Absorbed effects include the intercept.
        let (mut entries, vectors) = match &design.geometry.effects {
            Some(effects) => (effects.projection_at(&self.pairs)?, predictors.fixed.q()),
            None => (vec![0.0; self.pairs.len()], predictors.fixed.vectors()),
        };
        (0..vectors.cols()).for_each(|k| self.add_outer(&mut entries, 1.0, vectors.col(k)));
        Ok(entries)
    }
}

/// Running means of the held-out residuals, with a weight for each draw in each block.
struct Mixture<'a> {
    blocks: &'a Blocks,
    sums: Vec<f64>,
    /// For each block, the largest log weight so far, and the weights' sum over that weight.
    weights: Vec<(f64, f64)>,
}

impl<'a> Mixture<'a> {
    fn new(blocks: &'a Blocks, rows: usize) -> Self {
        let weights = vec![(f64::NEG_INFINITY, 0.0); blocks.members.len()];
        Mixture { blocks, sums: vec![0.0; rows], weights }
    }

    /// Adds a draw with these `entries` of P, the `product` Py, and y'Py for its `rest`.
    fn add(&mut self, mut entries: &[f64], product: &[f64], rest: f64, df: f64) -> Result<()> {
        let (mut residuals, rest) = (Vec::new(), rest.max(1e-300));
        let log_rest = rest.ln();
        let blocks = self.blocks.members.iter().zip(&self.blocks.counts);
        for ((rows, count), (top, total)) in blocks.zip(&mut self.weights) {
            let own;
            (own, entries) = entries.split_at(rows.len().pow(2));
            residuals.clear();
            residuals.extend(rows.iter().map(|&i| product[i]));
            let log_determinant = solve(own, &mut residuals)?;
            let removed: f64 = rows.iter().zip(&residuals).map(|(&i, one)| product[i] * one).sum();
            // With σ integrated out, the block's likelihood given the other rows is Student's.
            let left = (1.0 - removed / rest).clamp(1e-12, 1.0);
            let log_weight = 0.5 * (count * log_rest - (df - count) * left.ln() - log_determinant);
            let ratio = (-(log_weight - *top).abs()).exp();
            let (old, new) = if log_weight > *top { (ratio, 1.0) } else { (1.0, ratio) };
            (*top, *total) = (top.max(log_weight), old * *total + new);
            for (&i, residual) in rows.iter().zip(&residuals) {
                self.sums[i] = old * self.sums[i] + new * residual;
            }
        }
        Ok(())
    }

    fn means(&self) -> Vec<f64> {
        let mut means = self.sums.clone();
        for (rows, (_, total)) in self.blocks.members.iter().zip(&self.weights) {
            rows.iter().for_each(|&i| means[i] /= total);
        }
        means
    }
}

/// Multiplies `vector` by the inverse of `matrix`, and returns the log determinant of that.
fn solve(matrix: &[f64], vector: &mut [f64]) -> Result<f64> {
    if let ([entry], [value]) = (matrix, &mut *vector) {
        *value /= entry.max(0.0) + RIDGE;
        return Ok((entry.max(0.0) + RIDGE).ln());
    }
    let size = vector.len();
    let system =
        DMatrix::from_column_slice(size, size, matrix) + DMatrix::identity(size, size) * RIDGE;
    let factor = system.cholesky().ok_or(Error::NotInvertible)?;
    vector.copy_from_slice(factor.solve(&DVector::from_column_slice(vector)).as_slice());
    Ok(factor.ln_determinant())
}
