//! Tests and intervals from a fit.
//!
//! Estimates are on standardized columns and in units of σ̂, so that their covariance is W'W.

mod chi_square;
mod leak;
mod maximum;
mod release;
mod scores;
mod tree;
mod wald;
mod wbs;

use crate::linalg::{add_gram, multiply, multiply_add, Basis, Matrix, Readable, View};
use crate::parallel::InParallel;
use crate::task::{checkpoint, expect_data, Stage};
use crate::{Loading, Result};
pub use leak::excess_leak;
pub use maximum::Maxima;
pub use release::{Candidates, EffectSet, Limits, Release, Released};
use scores::BLOCK;
pub use scores::{Implied, ScoreMatrix};
pub use tree::{neighbour_likeness, tree, Node};
pub use wbs::{NullLaw, Wbs};

#[derive(Clone, Copy)]
pub struct Inference<'a> {
    pub w: ScoreMatrix<'a>,
    pub estimates: &'a [f64],
    pub loading: &'a Loading,
    pub df: f64,
    /// Empty, unless each column has its own.
    pub column_df: &'a [f64],
}

impl Inference<'_> {
    /// Fails unless memory has room for the small allocations of a test.
    pub fn with_headroom(self) -> Result<Self> {
        expect_data(self.w.rows(), self.estimates.len()).map(|()| self)
    }

    /// The columns of W, with the loading applied: their inner products are covariances.
    fn loaded_scores(&self, columns: &[usize]) -> Result<Matrix> {
        self.load(self.w.select(columns)?)
    }

    /// The same for any scores.
    fn load(&self, scores: Matrix) -> Result<Matrix> {
        if self.loading.is_identity() {
            return Ok(scores);
        }
        let mut loaded = Matrix::with_capacity(self.loading_rows(), scores.cols())?;
        for k in 0..scores.cols() {
            checkpoint()?;
            loaded.push(&self.loading.apply(scores.col(k)));
        }
        Ok(loaded)
    }

    fn loading_rows(&self) -> usize {
        self.loading.rows(self.w.rows())
    }

    /// The harmonic mean of the columns' degrees of freedom.
    fn df_of(&self, group: &[usize]) -> f64 {
        match self.column_df {
            [] => self.df,
            each => group.len() as f64 / group.iter().map(|&j| 1.0 / each[j]).sum::<f64>(),
        }
    }

    /// The loaded scores of contrasts, which are the columns of `weights`; `None` is the identity.
    fn loaded_contrasts(&self, columns: &[usize], weights: Option<View>) -> Result<Matrix> {
        let Some(weights) = weights else { return self.loaded_scores(columns) };
        if self.loading.is_linear() {
            return self.load(self.w.times(columns, weights)?);
        }
        let mut sums = Matrix::zeros(self.loading_rows(), weights.cols())?;
        for (first, some) in (0..).step_by(BLOCK).zip(columns.chunks(BLOCK)) {
            let weights = weights.row_range(first..first + some.len());
            multiply_add(1.0, self.loaded_scores(some)?.view(), weights, sums.data_mut())?;
        }
        Ok(sums)
    }

    /// Adds to `out` the covariance of the estimates, each multiplied by its entry of `units`.
    pub fn covariance(&self, columns: &[usize], units: &[f64], out: &mut [f64]) -> Result<()> {
        let mut loaded = self.loaded_scores(columns)?;
        for (k, &unit) in units.iter().enumerate() {
            crate::linalg::scale(loaded.col_mut(k), unit);
        }
        add_gram(1.0, loaded.view(), out)
    }
}

/// Runs `test` on each group's index. A single group reports the progress of its own steps.
fn each_group<T: Send>(count: usize, test: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
    let stage = (count > 1).then(|| Stage::begin("groups", count));
    let test = |k| {
        stage.as_ref().map(|stage| stage.advance(1)).transpose()?;
        test(k)
    };
    (0..count).par_map(test)
}

/// A matrix with the same inner products between columns as `a`, and no more rows than columns.
fn compress(a: Matrix) -> Result<Matrix> {
    if a.rows() <= a.cols() {
        return Ok(a);
    }
    let mut basis = Basis::new(a.rows(), a.cols())?;
    match basis.extend(a.view(), 0..a.cols(), 1e-12, usize::MAX)?.is_empty() {
        true => basis.r(),
        false => multiply(basis.q().t(), a.view()),
    }
}
