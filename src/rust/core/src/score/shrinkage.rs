//! Watches the part of each correction that comes from the lasso's shrinkage, r'P_j z_j / d_j.
//!
//! Where scores are unrelated to the selected columns, this shift is noise of a known spread, which
//! σ̂ allows for. Among nearly dependent columns it is a bias, and gives false findings. So if any
//! shift is too large to be noise, all are removed.

use std::sync::OnceLock;

use super::{Filled, Scored, Scores};
use crate::linalg::{dot, dot_columns, norm, Matrix, View};
use crate::{Caution, Result};

struct Watched<'a> {
    scores: Box<dyn Scores + 'a>,
    /// Each column's shift, and whether it is too large.
    shifts: Vec<OnceLock<(f64, bool)>>,
    /// The largest shift that is noise, where w_j has length 1.
    limit: f64,
}

pub fn watched(scored: Scored, cols: usize) -> Scored {
    let start = &scored.start;
    let selected = Vec::from_iter(1..start.fitted_space.cols());
    let shrinkage = norm(&dot_columns(start.fitted_space, &selected, &start.residual));
    // With no penalized column selected, the shrinkage and the shifts are rounding error.
    let spread = shrinkage.max(1e-6 * norm(&start.residual)) / start.divisor.sqrt();
    // The largest of p normal variables passes this in under 1 fit in 300.
    let limit = spread * (2.0 * (100.0 * cols as f64).ln()).sqrt();
    let scores = Watched { scores: scored.scores, shifts: vec![OnceLock::new(); cols], limit };
    Scored { scores: Box::new(scores), ..scored }
}

impl Scores for Watched<'_> {
    fn fill(
        &self,
        first: usize,
        block: View,
        residual: &[f64],
        w: &mut [f64],
    ) -> Result<Vec<Filled>> {
        let found = self.scores.fill(first, block, residual, w)?;
        for (k, w) in w.chunks(block.rows()).enumerate() {
            let shift = found[k].correction - dot(w, residual);
            self.shifts[first + k].get_or_init(|| (shift, shift.abs() > self.limit * norm(w)));
        }
        Ok(found)
    }

    fn operator(&self) -> Result<Option<Matrix>> {
        self.scores.operator()
    }

    fn review(&self, estimates: &mut dyn Iterator<Item = (usize, &mut f64)>) -> Option<Caution> {
        let estimates = Vec::from_iter(estimates);
        let shift = |j: usize| self.shifts[j].get().copied().unwrap_or_default();
        let overlapping = Vec::from_iter(estimates.iter().map(|one| one.0).filter(|&j| shift(j).1));
        (!overlapping.is_empty()).then(|| {
            estimates.into_iter().for_each(|(j, value)| *value -= shift(j).0);
            Caution::ScoresOverlap(overlapping)
        })
    }
}
