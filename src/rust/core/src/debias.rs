//! Step 6: estimates and standard errors from the scores and the noise, the same for every method.

use rayon::prelude::*;

use crate::expand::Model;
use crate::linalg::{filled, scale, View};
use crate::noise::Noise;
use crate::score::Scored;
use crate::standardize::Design;
use crate::task::{checkpoint, Stage};
use crate::{Caution, Result};

/// One column's results, on the standardized scale.
#[derive(Debug, Clone, Copy)]
pub struct Estimate {
    pub value: f64,
    pub standard_error: f64,
    pub df: f64,
    /// What multiplies its t in a test of zero.
    pub null_gain: f64,
}

pub struct Debiased {
    /// `None` for a column that is not identified.
    pub estimates: Vec<Option<Estimate>>,
    /// Those of every step.
    pub cautions: Vec<Caution>,
}

pub struct Debiaser<'a> {
    pub model: &'a Model,
    pub scored: &'a Scored<'a>,
    pub noise: &'a Noise,
}

/// The width of a block: enough to keep matrix products efficient, and threads busy.
fn block_width(rows: usize, cols: usize) -> usize {
    let widest = 8 * ((1 << 18) / rows).clamp(1, 64);
    cols.div_ceil(2 * cols.div_ceil(2 * widest)).next_multiple_of(8)
}

impl Debiaser<'_> {
    /// Overwrites each column with its w_j, back at its position in the input.
    pub fn replace_with_w(&self, design: &mut Design) -> Result<Debiased> {
        let (rows, cols) = (design.rows(), design.cols());
        let (width, stage) = (block_width(rows, cols), Stage::begin("debiasing", cols));
        let replace = |copy: &mut Result<Vec<f64>>, (index, block): (usize, &mut [f64])| {
            let copy = &mut copy.as_mut().map_err(|error| error.clone())?[..block.len()];
            copy.copy_from_slice(block);
            let columns = View::new(copy, rows, block.len() / rows);
            let estimates = self.block(index * width, columns, block)?;
            stage.advance(estimates.len()).map(|()| estimates)
        };
        let blocks = design.workspace[..rows * cols].par_chunks_mut(rows * width).enumerate();
        let estimates =
            blocks.map_init(|| filled(0.0, rows * width), replace).collect::<Result<Vec<_>>>()?;
        design.restore_positions()?;
        Ok(self.finish(estimates.concat()))
    }

    /// The same estimates on this thread, leaving x as it is.
    pub fn without_w(&self, x: View) -> Result<Debiased> {
        let (width, mut estimates) =
            (block_width(x.rows(), x.cols()), Vec::with_capacity(x.cols()));
        let mut w = filled(0.0, x.rows() * width)?;
        for first in (0..x.cols()).step_by(width) {
            checkpoint()?;
            let block = x.col_range(first..x.cols().min(first + width));
            estimates.extend(self.block(first, block, &mut w[..x.rows() * block.cols()])?);
        }
        Ok(self.finish(estimates))
    }

    /// Writes the w_j of `block`, whose first column is column `first`, and returns its
    /// estimates. A column that is not identified gets `None` and zeros.
    fn block(&self, first: usize, block: View, w: &mut [f64]) -> Result<Vec<Option<Estimate>>> {
        let Scored { start, scores, span_test, .. } = self.scored;
        let mut values = scores.fill(first, block, &start.residual, w)?;
        for (j, beta) in start.solution.columns.iter().zip(&start.solution.beta) {
            if let Some(value) = j.checked_sub(first).and_then(|k| values.get_mut(k)) {
                *value += beta;
            }
        }
        let estimate = |(k, w): (usize, &mut [f64])| {
            let (value, mut standard_error) = (values[k], self.noise.standard_error(w));
            if span_test.catches(first + k, block.col(k)) || !standard_error.is_normal() {
                w.fill(0.0);
                return Ok(None);
            }
            let widening = self.noise.widening(first + k, block.col(k), w, value / standard_error);
            if widening > 1.0 {
                scale(w, widening);
                standard_error *= widening;
            }
            let revised =
                self.noise.null_test(first + k).map(|test| test.revise(value, standard_error));
            let (value, null_gain) = revised.unwrap_or((value, 1.0));
            Ok(Some(Estimate { value, standard_error, df: self.noise.df_of(w)?, null_gain }))
        };
        w.chunks_mut(block.rows()).enumerate().map(estimate).collect()
    }

    fn finish(&self, mut estimates: Vec<Option<Estimate>>) -> Debiased {
        let Scored { start, scores, .. } = self.scored;
        let values = estimates.iter_mut().enumerate();
        let values = values.filter_map(|(j, one)| Some((j, &mut one.as_mut()?.value)));
        let mut cautions =
            [&self.model.cautions[..], &self.scored.cautions, &self.noise.cautions].concat();
        cautions.extend(start.is_saturated.then_some(Caution::Saturated));
        cautions.extend(scores.review(&mut { values }));
        Debiased { estimates, cautions }
    }
}
