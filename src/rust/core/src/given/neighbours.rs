//! Imputes a column's missing values by regression on the nearby columns most correlated with it.

use std::ops::Range;

use rayon::prelude::*;

use super::{missing_rows, Given};
use crate::linalg::{cross_products, dot, filled, to_length, Factor, Matrix};
use crate::task::Stage;
use crate::Result;

/// A column is regressed on the best few of the nearest `WINDOW`.
pub const NEIGHBOURS: usize = 6;
const WINDOW: usize = 40;
/// With fewer rows for each neighbour, the regression would mostly fit noise.
const ROWS_PER_NEIGHBOUR: usize = 5;
/// A neighbour is skipped if its 1 − R² on those before it is below this.
const LEAST_PIVOT: f64 = 1e-6;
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
            let (region, mut scratch) = (Region::new(self, span.clone())?, Scratch::default());
            let outputs =
                offsets.chunks_mut(NEIGHBOURS).zip(coefficients.chunks_mut(NEIGHBOURS + 1));
            for (column, (offsets, coefficients)) in columns.clone().zip(outputs) {
                let near = window(column, &run);
                let near = near.start - span.start..near.end - span.start;
                region.regress(column - span.start, near, &mut scratch, offsets, coefficients);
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

/// Scratch space that successive regressions reuse.
#[derive(Default)]
struct Scratch {
    factor: Factor,
    left_out: Vec<f64>,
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

    /// Regresses column `j` on its best neighbours, over the rows in which it is present.
    fn regress(
        &self,
        j: usize,
        near: Range<usize>,
        scratch: &mut Scratch,
        offsets: &mut [i32],
        coefficients: &mut [f64],
    ) {
        let (absent, Scratch { factor, left_out }) = (&self.missing[j], scratch);
        let present = self.x.rows() - absent.len();
        // Correlations are rounded, so that rounding error cannot break a tie. The nearer column
        // wins it, and then the earlier.
        let mut ranks = [0; WINDOW + 1];
        for (rank, k) in ranks.iter_mut().zip(near.clone()).filter(|(_, k)| *k != j) {
            let likeness = (1e7 * self.product(j, k).abs() + 0.5) as u32;
            *rank = likeness << 8 | (255 - 2 * j.abs_diff(k) as u32 - u32::from(k > j));
        }
        factor.clear();
        left_out.clear();
        // Each neighbour, with its mean on the present rows. `left_out` has its other rows.
        let (mut chosen, mut count) = ([(0, 0.0); NEIGHBOURS], 0);
        while count < NEIGHBOURS.min(present / ROWS_PER_NEIGHBOUR) {
            let best = ranks.iter().copied().fold(0, u32::max);
            if best >> 8 == 0 {
                break;
            }
            let (distance, is_later) = ((255 - best as u8) / 2, best & 1 == 0);
            let k = if is_later { j + usize::from(distance) } else { j - usize::from(distance) };
            ranks[k - near.start] = 0;
            left_out.truncate(count * absent.len());
            left_out.extend(absent.iter().map(|&i| self.x[(i, k)]));
            let of = |place: usize| &left_out[place * absent.len()..][..absent.len()];
            chosen[count] = (k, -of(count).iter().sum::<f64>() / present as f64);
            let centred = |place: usize| {
                let (other, other_mean) = chosen[place];
                let lost: f64 = of(count).iter().zip(of(place)).map(|(a, b)| a * b).sum();
                self.product(k, other) - lost - present as f64 * chosen[count].1 * other_mean
            };
            let row = &mut [0.0; NEIGHBOURS][..count];
            row.iter_mut().enumerate().for_each(|(place, entry)| *entry = centred(place));
            factor.forward(row);
            let pivot = centred(count) - row.iter().map(|entry| entry * entry).sum::<f64>();
            if pivot > LEAST_PIVOT {
                factor.push(row, pivot.sqrt());
                count += 1;
            }
        }
        let slopes = &mut Vec::from_iter(chosen[..count].iter().map(|&(k, _)| self.product(j, k)));
        factor.forward(slopes);
        factor.backward(slopes);
        for (place, ((k, mean), slope)) in chosen.into_iter().zip(slopes.iter()).enumerate() {
            offsets[place] = k as i32 - j as i32;
            coefficients[place] = slope * self.factors[k] / self.factors[j];
            coefficients[NEIGHBOURS] -= slope * mean / self.factors[j];
        }
    }
}
