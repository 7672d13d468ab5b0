//! Tests and intervals from a finished fit.

mod chi_square;
mod groups;
mod intercept;
mod maximum;
mod reduced;
mod score_ratio;
mod scores;
mod tree;
mod wald;
mod wbs;

use rayon::prelude::*;

use crate::linalg::{add_gram, multiply, multiply_add, Basis, Matrix, Readable, View};
use crate::task::{expect_data, Stage};
use crate::{Fitted, Result};
pub use groups::GroupResult;
pub use maximum::Maxima;
pub use reduced::{Limits, ReducedModels};
pub use score_ratio::{interval_ends, tested_gap};
use scores::BLOCK;
pub use scores::{Implied, ScoreMatrix};
pub use tree::{neighbour_likeness, tree, Node};
pub use wald::WaldLaw;
pub use wbs::Wbs;

#[derive(Clone, Copy)]
pub struct Inference<'a> {
    pub w: ScoreMatrix<'a>,
    pub fit: &'a Fitted,
}

impl<'a> Inference<'a> {
    /// Fails if the two do not match.
    pub fn new(w: ScoreMatrix<'a>, fit: &'a Fitted) -> Result<Self> {
        fit.check_shape(w.rows(), w.cols()).map(|()| Inference { w, fit })
    }

    /// Fails unless memory has room for the small allocations of a test.
    pub fn with_headroom(self) -> Result<Self> {
        expect_data(self.w.rows(), self.w.cols()).map(|()| self)
    }

    /// The variance terms of these columns' scores. Their inner products are covariances.
    fn column_terms(&self, columns: &[usize]) -> Result<Matrix> {
        self.variance_terms(self.w.select(columns)?)
    }

    /// The same for any scores.
    fn variance_terms(&self, scores: Matrix) -> Result<Matrix> {
        let root = &self.fit.covariance_root;
        root.of_each(scores, |w| root.variance_terms(w))
    }

    fn term_count(&self) -> usize {
        self.fit.covariance_root.term_count(self.w.rows())
    }

    /// The harmonic mean of the columns' degrees of freedom.
    fn df_of(&self, group: &[usize]) -> f64 {
        match &self.fit.column_df {
            None => self.fit.df,
            Some(each) => group.len() as f64 / group.iter().map(|&j| 1.0 / each[j]).sum::<f64>(),
        }
    }

    /// The variance terms of contrasts, which are the columns of `weights`; `None` is the identity.
    fn contrast_terms(&self, columns: &[usize], weights: Option<View>) -> Result<Matrix> {
        let Some(weights) = weights else { return self.column_terms(columns) };
        if self.fit.covariance_root.is_linear() {
            return self.variance_terms(self.w.times(columns, weights)?);
        }
        let mut sums = Matrix::zeros(self.term_count(), weights.cols())?;
        for (first, some) in (0..).step_by(BLOCK).zip(columns.chunks(BLOCK)) {
            let weights = weights.row_range(first..first + some.len());
            multiply_add(1.0, self.column_terms(some)?.view(), weights, sums.data_mut())?;
        }
        Ok(sums)
    }

    /// Adds to `out` the covariance of these columns' estimates, in the units of the input.
    pub fn covariance(&self, columns: &[usize], out: &mut [f64]) -> Result<()> {
        let mut terms = self.column_terms(columns)?;
        for (k, &j) in columns.iter().enumerate() {
            crate::linalg::scale(terms.col_mut(k), self.fit.units[j]);
        }
        add_gram(1.0, terms.view(), out)
    }
}

/// Runs `test` on each group's index. A single group reports the progress of its own steps.
fn each_group<T: Send>(count: usize, test: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
    let stage = (count > 1).then(|| Stage::begin("groups", count));
    let test = |k| {
        stage.as_ref().map(|stage| stage.advance(1)).transpose()?;
        test(k)
    };
    (0..count).into_par_iter().map(test).collect()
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
