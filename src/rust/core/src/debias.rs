//! Step 6: estimates and standard errors from the scores and the noise, the same for every method.

use rayon::prelude::*;

use crate::expand::Model;
use crate::linalg::{filled, room_in, scale, Matrix, Readable, View};
use crate::noise::Noise;
use crate::score::{Filled, Scored, Shift};
use crate::standardize::{Columns, Design, Values};
use crate::task::Stage;
use crate::{Caution, Result};

/// One column's results, on the standardized scale.
#[derive(Debug, Clone, Copy)]
pub struct Estimate {
    pub value: f64,
    pub standard_error: f64,
    pub df: f64,
    /// The statistic for a test of zero over Wald's t. Above 1 only where a score test gives it.
    pub score_ratio: f64,
    /// The c in w_j = c A x_j, for the scores' operator A. Absent if w_j has another form.
    factor: Option<f64>,
    pub ridge_length: f64,
    shift: Shift,
}

pub struct Debiased {
    /// `None` for a column that is not identified.
    pub estimates: Vec<Option<Estimate>>,
    /// The cautions of all the steps.
    pub cautions: Vec<Caution>,
}

/// W in a compact form, for a design that is read on demand. Columns are positions in the input.
#[derive(Debug, Clone)]
pub struct CompactScores {
    /// The w_j of the `columns`.
    pub stored: Matrix,
    pub columns: Vec<usize>,
    /// Any other w_j is its factor times the operator times its standardized column.
    pub operator: Matrix,
    pub factors: Vec<f64>,
    /// `Scores::mixing`.
    pub mixing: Vec<f64>,
}

pub struct Debiaser<'a> {
    pub model: &'a Model,
    pub scored: &'a Scored<'a>,
    pub noise: &'a Noise,
}

/// The width of a block: enough to keep matrix products efficient, and threads busy. On wide data a
/// block may be as large as the n × n operator, since its tables for genotypes are made anew for
/// each block.
fn block_width(rows: usize, cols: usize, siblings: usize) -> usize {
    let widest = 8 * ((1 << 18) / rows).clamp(1, 64);
    let widest = if cols > rows { widest.max(rows.min(1536)) } else { widest };
    cols.div_ceil(2 * cols.div_ceil(2 * widest)).next_multiple_of(8 * siblings)
}

impl Debiaser<'_> {
    /// If x is in memory, overwrites each column with its w_j, at its position in the input.
    /// Otherwise returns W in its compact form.
    pub fn with_w(&self, design: &mut Design) -> Result<(Debiased, Option<CompactScores>)> {
        let (rows, cols) = (design.rows(), design.cols());
        let Values::InMemory(workspace) = &mut design.values else {
            let debiased = self.without_w(design.x())?;
            return self.compact(design, &debiased).map(|compact| (debiased, Some(compact)));
        };
        let (width, stage) = (
            block_width(rows, cols, self.scored.scores.siblings()),
            Stage::begin("debiasing", cols),
        );
        let replace = |copy: &mut Vec<f64>, (index, block): (usize, &mut [f64])| {
            let copy = room_in(copy, block.len())?;
            copy.copy_from_slice(block);
            let columns = View::new(copy, rows, block.len() / rows);
            let estimates = self.block(index * width, columns, block)?;
            stage.advance(estimates.len()).map(|()| estimates)
        };
        let blocks = workspace[..rows * cols].par_chunks_mut(rows * width).enumerate();
        let estimates = blocks.map_init(Vec::new, replace).collect::<Result<Vec<_>>>()?;
        design.restore_positions()?;
        Ok((self.finish(estimates.concat()), None))
    }

    /// The estimates of `with_w`, leaving x as it is.
    pub fn without_w(&self, x: Columns) -> Result<Debiased> {
        let width = block_width(x.rows(), x.cols(), self.scored.scores.siblings());
        let stage = Stage::begin("debiasing", x.cols());
        let mut estimates = filled(None, x.cols())?;
        let of_block = |[columns, w]: &mut [Vec<f64>; 2], (index, out): (usize, &mut [_])| {
            let (first, w) = (index * width, room_in(w, x.rows() * out.len())?);
            let block = x.block(first..first + out.len(), columns)?;
            out.copy_from_slice(&self.block(first, block, w)?);
            stage.advance(out.len())
        };
        estimates
            .par_chunks_mut(width)
            .enumerate()
            .try_for_each_init(Default::default, of_block)?;
        Ok(self.finish(estimates))
    }

    fn compact(&self, design: &Design, debiased: &Debiased) -> Result<CompactScores> {
        let (mut factors, mut own) = (filled(0.0, design.given_cols())?, Vec::new());
        for (j, estimate) in debiased.estimates.iter().enumerate() {
            match estimate.map(|estimate| estimate.factor) {
                Some(Some(factor)) => factors[design.positions[j]] = factor,
                Some(None) => own.push(j),
                None => {}
            }
        }
        let mut stored = Matrix::zeros(design.rows(), own.len())?;
        let score = |(w, &j): (&mut [f64], &usize)| {
            self.block(j, design.x().select(&[j])?.view(), w).map(drop)
        };
        stored.data_mut().par_chunks_mut(design.rows()).zip(&own).try_for_each(score)?;
        let (found, siblings) = (self.scored.scores.mixing(), self.scored.scores.siblings());
        let mut mixing = filled(0.0, if found.is_empty() { 0 } else { siblings * factors.len() })?;
        for (own, &position) in found.chunks(siblings).zip(&design.positions) {
            mixing[position * siblings..][..siblings].copy_from_slice(own);
        }
        Ok(CompactScores {
            mixing,
            stored,
            columns: own.iter().map(|&j| design.positions[j]).collect(),
            operator: self.scored.scores.operator()?.map_or_else(|| Matrix::zeros(0, 0), Ok)?,
            factors,
        })
    }

    /// Writes the w_j of `block`, whose first column is column `first`, and returns its
    /// estimates. A column that is not identified gets `None` and zeros.
    fn block(&self, first: usize, block: View, w: &mut [f64]) -> Result<Vec<Option<Estimate>>> {
        let Scored { start, scores, span_test, shift_check, .. } = self.scored;
        let found = scores.fill(first, block, &start.residual, w)?;
        let mut values = Vec::from_iter(found.iter().map(|one| one.correction));
        for (j, beta) in start.solution.columns.iter().zip(&start.solution.beta) {
            if let Some(value) = j.checked_sub(first).and_then(|k| values.get_mut(k)) {
                *value += beta;
            }
        }
        let estimate = |(k, w): (usize, &mut [f64])| {
            let (value, Filled { correction, factor, ridge_length }) = (values[k], found[k]);
            let shift = shift_check
                .map_or_else(Shift::default, |check| check.shift(correction, w, &start.residual));
            let test = self.noise.law().test(value, w, block.col(k))?;
            if span_test.catches(first + k, block.col(k)) || !test.standard_error().is_normal() {
                w.fill(0.0);
                return Ok(None);
            }
            let test = self.noise.guarded(test, first + k, block.col(k));
            if test.widening > 1.0 {
                scale(w, test.widening);
            }
            let standard_error = test.standard_error();
            let revised =
                self.noise.null_test(first + k).map(|test| test.revise(value, standard_error));
            let (value, score_ratio) = revised.unwrap_or((value, 1.0));
            let (df, factor) = (test.df, factor.map(|one| one * test.widening));
            Ok(Some(Estimate {
                value,
                standard_error,
                df,
                score_ratio,
                factor,
                ridge_length,
                shift,
            }))
        };
        w.chunks_mut(block.rows()).enumerate().map(estimate).collect()
    }

    fn finish(&self, mut estimates: Vec<Option<Estimate>>) -> Debiased {
        let mut cautions =
            [&self.model.cautions[..], &self.scored.cautions, &self.noise.cautions].concat();
        cautions.extend(self.scored.start.is_saturated.then_some(Caution::Saturated));
        let is_biased = |&j: &usize| estimates[j].is_some_and(|one| one.shift.is_too_large);
        let biased = Vec::from_iter((0..estimates.len()).filter(is_biased));
        if !biased.is_empty() {
            estimates.iter_mut().flatten().for_each(|one| one.value -= one.shift.size);
            cautions.push(Caution::ScoresOverlap(biased));
        }
        Debiased { estimates, cautions }
    }
}
