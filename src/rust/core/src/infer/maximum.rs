//! Draws of the largest |t| in a group, for the max test, joint intervals and step-down p-values.

use rand::Rng;
use rand_distr::{ChiSquared, StandardNormal};
use rayon::prelude::*;

use super::{compress, each_group, Inference};
use crate::linalg::{filled, norm, single_products, Matrix};
use crate::random::{stream, Purpose};
use crate::task::{checkpoint, Stage};
use crate::{Dependence, Error, Result};

/// Draws and columns are taken in blocks of these sizes, so memory does not grow as their product.
const DRAWS: usize = 256;
const COLUMNS: usize = 512;
/// How many estimates of the noise a block of draws shares among its columns.
const POOL: usize = 4096;

pub struct Maxima {
    /// The largest |t| of each draw.
    pub draws: Vec<f64>,
    /// For each column, in the group's order: how many draws reach its |t| among the columns that
    /// are no stronger.
    pub exceedances: Vec<u32>,
}

/// A group's unit loadings, weakest column first. Single precision is ample for a simulation.
struct Ranked {
    order: Vec<usize>,
    statistics: Vec<f32>,
    loadings: Vec<f32>,
    rows: usize,
    /// Whether each column has an estimate of the noise of its own, and does not share σ̂.
    are_separate: bool,
}

impl Inference<'_> {
    pub fn maxima(&self, group: &[usize], draws: usize, seed: u64) -> Result<Maxima> {
        self.rank(group)?.maxima(self.df, draws, seed)
    }

    /// For each group, how many draws reach its largest |t|.
    pub fn max_tests(&self, groups: &[Vec<usize>], draws: usize, seed: u64) -> Result<Vec<u32>> {
        each_group(groups.len(), |k| {
            let ranked = self.rank(&groups[k])?;
            let strongest = ranked.order.last().copied().unwrap_or(0);
            Ok(ranked.maxima(self.df, draws, seed)?.exceedances[strongest])
        })
    }

    /// Each column's place in the group and its |t|, weakest first.
    fn order(&self, group: &[usize]) -> Result<Vec<(usize, f64)>> {
        let statistic = |(k, &j): (usize, &usize)| {
            Ok((k, self.estimates[j].abs() / norm(self.loadings(&[j])?.data())))
        };
        let mut order = group.iter().enumerate().map(statistic).collect::<Result<Vec<_>>>()?;
        order.sort_by(|a, b| a.1.total_cmp(&b.1));
        Ok(order)
    }

    fn rank(&self, group: &[usize]) -> Result<Ranked> {
        let (order, statistics): (Vec<usize>, Vec<f32>) =
            self.order(group)?.into_iter().map(|(k, statistic)| (k, statistic as f32)).unzip();
        // A small group spans few dimensions, and needs no more random numbers than that.
        let is_small = 2 * group.len() <= self.loading_rows();
        let compressed = is_small.then(|| compress(self.loadings(group)?)).transpose()?;
        let rows = compressed.as_ref().map_or(self.loading_rows(), Matrix::rows);
        let mut loadings = filled(0.0, rows * group.len())?;
        for (target, &k) in loadings.chunks_mut(rows).zip(&order) {
            let column = match &compressed {
                Some(compressed) => compressed.view().select(&[k])?,
                None => self.loadings(&[group[k]])?,
            };
            let factor = 1.0 / norm(column.data());
            target
                .iter_mut()
                .zip(column.data())
                .for_each(|(to, from)| *to = (from * factor) as f32);
        }
        let are_separate =
            !self.column_df.is_empty() || !matches!(self.loading.dependence, Dependence::None);
        Ok(Ranked { order, statistics, loadings, rows, are_separate })
    }
}

impl Ranked {
    fn maxima(&self, df: f64, draws: usize, seed: u64) -> Result<Maxima> {
        let mut maxima = filled(0.0, draws)?;
        let stage = Stage::begin("simulating", draws);
        let simulate = |(block, maxima): (usize, &mut [f64])| {
            let counts = self.simulate(df, stream(seed, Purpose::Draws, block), maxima)?;
            stage.advance(maxima.len()).map(|()| counts)
        };
        let add = |a: Vec<u32>, b: Vec<u32>| Ok(a.iter().zip(b).map(|(a, b)| a + b).collect());
        let blocks = maxima.par_chunks_mut(DRAWS).enumerate().map(simulate);
        let counts = blocks.try_reduce(|| vec![0; self.order.len()], add)?;
        let mut exceedances = vec![0; self.order.len()];
        self.order.iter().zip(counts).for_each(|(&k, count)| exceedances[k] = count);
        Ok(Maxima { draws: maxima, exceedances })
    }

    /// Fills `maxima` with one block of draws, and returns its exceedances by rank.
    fn simulate(&self, df: f64, mut generator: impl Rng, maxima: &mut [f64]) -> Result<Vec<u32>> {
        let count = maxima.len();
        let chi_square = df.is_finite().then(|| ChiSquared::new(df)).transpose();
        let chi_square = chi_square.map_err(|cause| Error::Internal(cause.to_string()))?;
        let mut errors = filled(0.0f32, self.rows * count)?;
        let (shared, separate) =
            (chi_square.filter(|_| !self.are_separate), chi_square.filter(|_| self.are_separate));
        // Each column reads a stretch of these, so that it need not draw its own.
        let factors = separate.map(|law| {
            Vec::from_iter((0..POOL + count).map(|_| (df / generator.sample(law)).sqrt() as f32))
        });
        for draw in errors.chunks_mut(self.rows) {
            let factor = shared.map_or(1.0, |law| (df / generator.sample(law)).sqrt());
            draw.fill_with(|| (factor * generator.sample::<f64, _>(StandardNormal)) as f32);
        }
        let mut running = vec![0.0f32; count];
        let mut statistics = vec![0.0f32; count * COLUMNS.min(self.order.len())];
        let mut exceedances = Vec::with_capacity(self.order.len());
        for (loadings, observed) in
            self.loadings.chunks(self.rows * COLUMNS).zip(self.statistics.chunks(COLUMNS))
        {
            checkpoint()?;
            let statistics = &mut statistics[..count * observed.len()];
            single_products(self.rows, &errors, loadings, statistics);
            for (column, &observed) in statistics.chunks_mut(count).zip(observed) {
                if let Some(pool) = &factors {
                    let own = &pool[generator.random_range(0..POOL)..];
                    column.iter_mut().zip(own).for_each(|(statistic, factor)| *statistic *= factor);
                }
                let mut reached = 0;
                for (most, statistic) in running.iter_mut().zip(column) {
                    *most = if statistic.abs() > *most { statistic.abs() } else { *most };
                    reached += u32::from(*most >= observed);
                }
                exceedances.push(reached);
            }
        }
        maxima.iter_mut().zip(running).for_each(|(to, from)| *to = f64::from(from));
        Ok(exceedances)
    }
}
