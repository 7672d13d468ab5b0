//! Imputes a column's missing values by regression on the nearby columns that best predict it.

use std::ops::Range;

use rayon::prelude::*;

use super::{missing_rows, Given};
use crate::linalg::{add_scaled, cross_products, dot, filled, scale, to_length, Factor, Matrix};
use crate::task::Stage;
use crate::Result;

/// A column is regressed on the best few of the nearest `WINDOW`.
pub const NEIGHBOURS: usize = 6;
const WINDOW: usize = 40;
/// With fewer rows for each neighbour, the regression would mostly fit noise.
const ROWS_PER_NEIGHBOUR: usize = 5;
/// A neighbour is skipped if its 1 − R² on those before it is below this.
const LEAST_PIVOT: f64 = 1e-6;
/// One that adds less than this is mostly noise.
const LEAST_T_SQUARED: f64 = 4.0;
const BLOCK: usize = 512;

/// A regression for each column, one after another. If these are empty, the means are imputed.
#[derive(Clone, Copy, Default)]
pub struct Regressions<'a> {
    /// How many columns away each neighbour is, or zero for none.
    pub offsets: &'a [i32],
    /// A slope for each neighbour, and then the intercept, with every column centred at its mean.
    pub coefficients: &'a [f64],
}

impl Given<'_> {
    /// The imputed values for these `rows` of a column. A neighbour that is missing too counts as
    /// its mean.
    pub(super) fn fills(&self, column: usize, rows: &[usize]) -> Result<Vec<f64>> {
        let Regressions { offsets, coefficients } = self.regressions;
        if offsets.is_empty() || rows.is_empty() {
            return Ok(vec![self.means[column]; rows.len()]);
        }
        let coefficients = &coefficients[column * (NEIGHBOURS + 1)..][..=NEIGHBOURS];
        let mut fills = vec![self.means[column] + coefficients[NEIGHBOURS]; rows.len()];
        let mut values = vec![0.0; rows.len()];
        let neighbours = offsets[column * NEIGHBOURS..][..NEIGHBOURS].iter().zip(coefficients);
        for (&offset, slope) in neighbours.filter(|(&offset, _)| offset != 0) {
            let neighbour = column.wrapping_add_signed(offset as isize);
            self.storage.pick(neighbour, rows, &mut values)?;
            for (fill, value) in fills.iter_mut().zip(&values) {
                *fill += if value.is_nan() { 0.0 } else { slope * (value - self.means[neighbour]) };
            }
        }
        Ok(fills)
    }

    /// Writes every column's regression into `offsets` and `coefficients`, which start as zeros.
    /// Neighbours stay within runs of columns of these `lengths`, such as chromosomes.
    pub fn regress_on_neighbours(
        &self,
        lengths: &[usize],
        mut offsets: &mut [i32],
        mut coefficients: &mut [f64],
    ) -> Result<()> {
        let (mut jobs, mut start) = (Vec::new(), 0);
        for length in lengths {
            let run = start..start + length;
            for first in run.clone().step_by(BLOCK) {
                let count = BLOCK.min(run.end - first);
                let (own_offsets, own_coefficients);
                (own_offsets, offsets) = offsets.split_at_mut(count * NEIGHBOURS);
                (own_coefficients, coefficients) =
                    coefficients.split_at_mut(count * (NEIGHBOURS + 1));
                jobs.push((first..first + count, run.clone(), own_offsets, own_coefficients));
            }
            start = run.end;
        }
        let stage = Stage::begin("finding neighbours", self.cols());
        jobs.into_par_iter().try_for_each(|(columns, run, offsets, coefficients)| {
            let span = window(columns.start, &run).start..window(columns.end - 1, &run).end;
            let region = Region::new(self, span.clone())?;
            let outputs =
                offsets.chunks_mut(NEIGHBOURS).zip(coefficients.chunks_mut(NEIGHBOURS + 1));
            for (column, (offsets, coefficients)) in columns.clone().zip(outputs) {
                let near = window(column, &run);
                let near = near.start - span.start..near.end - span.start;
                region.regress(column - span.start, near, offsets, coefficients);
            }
            stage.advance(columns.len())
        })
    }
}

/// The column and its nearest in the `run`.
fn window(column: usize, run: &Range<usize>) -> Range<usize> {
    let first = column.saturating_sub(WINDOW / 2).min(run.end.saturating_sub(WINDOW + 1));
    first.max(run.start)..run.end.min(first.max(run.start) + WINDOW + 1)
}

/// Consecutive columns, centred and of length 1, with zero where they are missing.
struct Region {
    x: Matrix,
    /// The factor that scaled each column to length 1.
    factors: Vec<f64>,
    missing: Vec<Vec<usize>>,
    /// Each column's products with itself and the next ones, to half a window.
    band: Vec<[f64; WINDOW / 2 + 1]>,
}

impl Region {
    fn new(given: &Given, span: Range<usize>) -> Result<Self> {
        let (rows, count) = (given.rows(), span.len());
        let (mut x, mut factors, mut missing) =
            (Matrix::zeros(rows, count)?, Vec::new(), Vec::new());
        for (values, column) in x.data_mut().chunks_mut(rows).zip(span) {
            given.storage.read(column, values)?;
            let (absent, mean) = (missing_rows(values), given.means[column]);
            values.iter_mut().for_each(|value| *value -= mean);
            absent.iter().for_each(|&i| values[i] = 0.0);
            // A column whose squares overflow becomes zero, and takes no part in any regression.
            factors.push(to_length(values, 1.0));
            missing.push(absent);
        }
        let (mut band, all) = (filled([0.0; WINDOW / 2 + 1], count)?, Vec::from_iter(0..count));
        for (first, band) in (0..).step_by(3).zip(band.chunks_mut(3)) {
            let later = &all[first..count.min(first + WINDOW / 2 + 3)];
            let mut products = [0.0; 3 * (WINDOW / 2 + 3)];
            let (three, products) = (band.len(), &mut products[..band.len() * later.len()]);
            cross_products(x.view(), later, &x.data()[first * rows..][..three * rows], products);
            for (k, (band, products)) in
                band.iter_mut().zip(products.chunks(later.len())).enumerate()
            {
                band.iter_mut().zip(&products[k..]).for_each(|(to, from)| *to = *from);
            }
        }
        Ok(Region { x, factors, missing, band })
    }

    fn product(&self, a: usize, b: usize) -> f64 {
        let known = self.band[a.min(b)].get(a.abs_diff(b)).copied();
        known.unwrap_or_else(|| dot(self.x.col(a), self.x.col(b)))
    }

    /// Regresses column `j` on the `near` ones by forward selection, over the rows in which it is
    /// present. The most correlated ones would be near copies of each other, and so would leave the
    /// fill's error for other columns to predict. Those would then look like effects.
    fn regress(&self, j: usize, near: Range<usize>, offsets: &mut [i32], coefficients: &mut [f64]) {
        let (absent, present) = (&self.missing[j], (self.x.rows() - self.missing[j].len()) as f64);
        // The nearer column comes first and so wins a tie, and then the earlier.
        let mut candidates = Vec::from_iter(near.filter(|&k| k != j));
        candidates.sort_by_key(|&k| j.abs_diff(k));
        let left_out = candidates.iter().flat_map(|&k| absent.iter().map(move |&i| self.x[(i, k)]));
        let left_out = Vec::from_iter(left_out);
        let of = |place: usize| &left_out[place * absent.len()..][..absent.len()];
        let places = 0..candidates.len();
        let means = Vec::from_iter(places.clone().map(|a| -of(a).iter().sum::<f64>() / present));
        let covariance = |a: usize, b: usize| {
            self.product(candidates[a], candidates[b])
                - dot(of(a), of(b))
                - present * means[a] * means[b]
        };
        // What the chosen ones leave of each candidate's square, and of its product with column j.
        let mut squares = Vec::from_iter(places.clone().map(|a| covariance(a, a)));
        let mut products = Vec::from_iter(candidates.iter().map(|&k| self.product(j, k)));
        let (mut rest, mut factor) = (self.product(j, j), Factor::default());
        let (mut chosen, mut loadings) = (Vec::new(), Vec::<Vec<f64>>::new());
        while chosen.len() < NEIGHBOURS.min(present as usize / ROWS_PER_NEIGHBOUR) {
            // Gains are rounded, so that rounding error cannot break a tie.
            let gain = |&a: &usize| (1e7 * products[a].powi(2) / squares[a]).round() as u64;
            let best = places.clone().rev().filter(|&a| squares[a] > LEAST_PIVOT).max_by_key(gain);
            let Some(best) = best.filter(|a| gain(a) > 0) else { break };
            let (pivot, along) = (squares[best].sqrt(), products[best] / squares[best].sqrt());
            if along * along * present < LEAST_T_SQUARED * (rest - along * along) {
                break;
            }
            if self.is_missing_with(candidates[best], j) {
                squares[best] = 0.0;
                continue;
            }
            let mut loading = Vec::from_iter(places.clone().map(|a| covariance(a, best)));
            loadings.iter().for_each(|one| add_scaled(&mut loading, -one[best], one));
            scale(&mut loading, 1.0 / pivot);
            factor.push(&Vec::from_iter(loadings.iter().map(|one| one[best])), pivot);
            add_scaled(&mut products, -along, &loading);
            squares.iter_mut().zip(&loading).for_each(|(square, one)| *square -= one * one);
            rest -= along * along;
            loadings.push(loading);
            chosen.push(best);
        }
        let slopes = &mut Vec::from_iter(chosen.iter().map(|&a| self.product(j, candidates[a])));
        factor.forward(slopes);
        factor.backward(slopes);
        for (place, (&a, slope)) in chosen.iter().zip(slopes.iter()).enumerate() {
            offsets[place] = candidates[a] as i32 - j as i32;
            coefficients[place] = slope * self.factors[candidates[a]] / self.factors[j];
            coefficients[NEIGHBOURS] -= slope * means[a] / self.factors[j];
        }
    }

    /// Whether column `k` lacks most of the rows that `j` lacks, as on a chip that has neither. It
    /// could not help to fill them in.
    fn is_missing_with(&self, k: usize, j: usize) -> bool {
        let shared = self.missing[j].iter().filter(|i| self.missing[k].binary_search(i).is_ok());
        2 * shared.count() > self.missing[j].len()
    }
}
