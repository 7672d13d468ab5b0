//! Draws of the largest |t| in a group, for the max test, joint intervals and step-down p-values.

use rand::Rng;
use rand_distr::{ChiSquared, StandardNormal};
use rayon::prelude::*;

use super::scores::BLOCK;
use super::{compress, each_group, Inference};
use crate::linalg::{filled, norm, single_products, Matrix};
use crate::random::{stream, Purpose};
use crate::task::{checkpoint, Stage};
use crate::{Dependence, Error, Fitted, Result};

/// Draws and columns are taken in blocks of these sizes, so memory does not grow as their product.
const DRAWS: usize = 256;
const COLUMNS: usize = 512;
/// The most variance terms, and the most simulated errors, that are in memory at a time.
const MOST_STORED: usize = 1 << 25;
/// How many estimates of the noise a block of draws shares among its columns.
const POOL: usize = 4096;

pub struct Maxima {
    /// The largest |t| of each draw.
    pub draws: Vec<f64>,
    /// For each column, in the group's order: how many draws reach its |t| among the columns that
    /// are no stronger.
    pub exceedances: Vec<u32>,
}

/// A group's columns, weakest first. Single precision is ample for a simulation.
struct Ranked<'a> {
    inference: Inference<'a>,
    group: &'a [usize],
    order: Vec<usize>,
    statistics: Vec<f32>,
    /// A small group spans few dimensions, and needs no more random numbers than that.
    compressed: Option<Matrix>,
    rows: usize,
}

impl Inference<'_> {
    pub fn maxima(&self, group: &[usize], draws: usize, seed: u64) -> Result<Maxima> {
        self.rank(group)?.maxima(draws, seed)
    }

    /// For each group, how many draws reach its largest |t|.
    pub fn max_tests(&self, groups: &[Vec<usize>], draws: usize, seed: u64) -> Result<Vec<u32>> {
        each_group(groups.len(), |k| {
            let ranked = self.rank(&groups[k])?;
            let strongest = ranked.order.last().copied().unwrap_or(0);
            Ok(ranked.maxima(draws, seed)?.exceedances[strongest])
        })
    }

    /// Each column's place in the group and its |t|, weakest first.
    fn order(&self, group: &[usize]) -> Result<Vec<(usize, f64)>> {
        let of_block = |columns: &[usize]| {
            let terms = self.column_terms(columns)?;
            let statistic =
                |(k, &j): (usize, &usize)| self.fit.estimates[j].abs() / norm(terms.col(k));
            Ok(Vec::from_iter(columns.iter().enumerate().map(statistic)))
        };
        let statistics = group.par_chunks(BLOCK).map(of_block).collect::<Result<Vec<_>>>()?;
        let mut order = Vec::from_iter(statistics.into_iter().flatten().enumerate());
        order.sort_by(|a, b| a.1.total_cmp(&b.1));
        Ok(order)
    }

    fn rank<'a>(&'a self, group: &'a [usize]) -> Result<Ranked<'a>> {
        let (order, statistics): (Vec<usize>, Vec<f32>) =
            self.order(group)?.into_iter().map(|(k, statistic)| (k, statistic as f32)).unzip();
        let is_small = 2 * group.len() <= self.term_count();
        let compressed = is_small.then(|| compress(self.column_terms(group)?)).transpose()?;
        let rows = compressed.as_ref().map_or(self.term_count(), Matrix::rows);
        Ok(Ranked { inference: *self, group, order, statistics, compressed, rows })
    }
}

impl Ranked<'_> {
    /// The variance terms, scaled to unit length, of the columns at these `places` in the group.
    fn unit_terms(&self, places: &[usize]) -> Result<Vec<f32>> {
        let mut terms = filled(0.0, self.rows * places.len())?;
        let blocks = terms.par_chunks_mut(self.rows * BLOCK).zip(places.par_chunks(BLOCK));
        blocks.try_for_each(|(targets, places)| {
            let block = match &self.compressed {
                Some(compressed) => compressed.view().select(places)?,
                None => self
                    .inference
                    .column_terms(&Vec::from_iter(places.iter().map(|&k| self.group[k])))?,
            };
            for (target, column) in
                targets.chunks_mut(self.rows).zip(block.data().chunks(self.rows))
            {
                let factor = 1.0 / norm(column);
                target.iter_mut().zip(column).for_each(|(to, from)| *to = (from * factor) as f32);
            }
            Ok(())
        })?;
        Ok(terms)
    }

    /// A group too large for memory is taken in parts, and so are the draws.
    fn maxima(&self, draws: usize, seed: u64) -> Result<Maxima> {
        let (mut maxima, size) = (filled(0.0, draws)?, self.order.len());
        let batch = (MOST_STORED / self.rows + 1).next_multiple_of(COLUMNS);
        let wave = if size <= batch { draws } else { batch };
        let stage = Stage::begin("simulating", draws * size.div_ceil(batch));
        let mut exceedances = vec![0; size];
        for (first_draw, maxima) in (0..).step_by(wave).zip(maxima.chunks_mut(wave)) {
            let mut blocks = Vec::from_iter(maxima.chunks(DRAWS).map(|_| None::<Box<Draws<_>>>));
            for first in (0..size).step_by(batch) {
                let ranks = first..size.min(first + batch);
                let terms = self.unit_terms(&self.order[ranks.clone()])?;
                let simulate = |(block, (maxima, kept)): (usize, (&mut [f64], &mut Option<_>))| {
                    let generator = || stream(seed, Purpose::Draws, first_draw / DRAWS + block);
                    let start = || Draws::new(self, generator(), maxima.len()).map(Box::new);
                    let mut draws = kept.take().map_or_else(start, Ok)?;
                    let counts = draws.simulate(&terms, &self.statistics[ranks.clone()])?;
                    maxima.iter_mut().zip(&draws.running).for_each(|(to, &from)| *to = from.into());
                    *kept = (ranks.end < size).then_some(draws);
                    stage.advance(maxima.len()).map(|()| counts)
                };
                let add =
                    |a: Vec<u32>, b: Vec<u32>| Ok(a.iter().zip(b).map(|(a, b)| a + b).collect());
                let counts =
                    maxima.par_chunks_mut(DRAWS).zip(&mut blocks).enumerate().map(simulate);
                let counts = counts.try_reduce(|| vec![0; ranks.len()], add)?;
                self.order[ranks]
                    .iter()
                    .zip(counts)
                    .for_each(|(&k, count)| exceedances[k] += count);
            }
        }
        Ok(Maxima { draws: maxima, exceedances })
    }
}

/// One block of draws, on its way from the weakest column to the strongest.
struct Draws<R> {
    generator: R,
    errors: Vec<f32>,
    /// Present if each column has an estimate of the noise of its own, and does not share σ̂. It
    /// then reads a run of these estimates, so that it need not draw any.
    factors: Option<Vec<f32>>,
    /// Each draw's largest |t| so far.
    running: Vec<f32>,
}

impl<R: Rng> Draws<R> {
    fn new(ranked: &Ranked, mut generator: R, count: usize) -> Result<Self> {
        let Fitted { df, ref column_df, ref covariance_root, .. } = *ranked.inference.fit;
        let are_separate =
            column_df.is_some() || !matches!(covariance_root.dependence, Dependence::None);
        let chi_square = df.is_finite().then(|| ChiSquared::new(df)).transpose();
        let chi_square = chi_square.map_err(|cause| Error::Internal(cause.to_string()))?;
        let mut errors = filled(0.0f32, ranked.rows * count)?;
        let (shared, separate) =
            (chi_square.filter(|_| !are_separate), chi_square.filter(|_| are_separate));
        let factors = separate.map(|law| {
            Vec::from_iter((0..POOL + count).map(|_| (df / generator.sample(law)).sqrt() as f32))
        });
        for draw in errors.chunks_mut(ranked.rows) {
            let factor = shared.map_or(1.0, |law| (df / generator.sample(law)).sqrt());
            draw.fill_with(|| (factor * generator.sample::<f64, _>(StandardNormal)) as f32);
        }
        Ok(Draws { generator, errors, factors, running: vec![0.0; count] })
    }

    /// Takes in the next columns, and returns how many draws reach the `observed` |t| of each.
    fn simulate(&mut self, terms: &[f32], observed: &[f32]) -> Result<Vec<u32>> {
        let (count, rows) = (self.running.len(), self.errors.len() / self.running.len());
        let mut statistics = vec![0.0f32; count * COLUMNS.min(observed.len())];
        let mut exceedances = Vec::with_capacity(observed.len());
        for (terms, observed) in terms.chunks(rows * COLUMNS).zip(observed.chunks(COLUMNS)) {
            checkpoint()?;
            let statistics = &mut statistics[..count * observed.len()];
            single_products(rows, &self.errors, terms, statistics);
            for (column, &observed) in statistics.chunks_mut(count).zip(observed) {
                if let Some(pool) = &self.factors {
                    let own = &pool[self.generator.random_range(0..POOL)..];
                    column.iter_mut().zip(own).for_each(|(statistic, factor)| *statistic *= factor);
                }
                let mut reached = 0;
                for (most, statistic) in self.running.iter_mut().zip(column) {
                    *most = if statistic.abs() > *most { statistic.abs() } else { *most };
                    reached += u32::from(*most >= observed);
                }
                exceedances.push(reached);
            }
        }
        Ok(exceedances)
    }
}
