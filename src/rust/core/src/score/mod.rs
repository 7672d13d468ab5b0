//! Step 4: a score w_j for every column, whose product with the residual debiases the lasso.

mod block_ridge;
mod calibration;
mod kept;
mod least_squares;
mod nodewise;
mod ridge;
mod shrinkage;
mod soft;
mod table;

use std::sync::Arc;

use crate::contract::Solution;
use crate::expand::{Model, SpanTest};
use crate::linalg::{Basis, Matrix, Readable, View};
use crate::standardize::{Design, Response};
use crate::{Caution, Result};
pub use block_ridge::BlockRidge;
use calibration::calibrated;
pub use least_squares::least_squares;
pub use nodewise::Nodewise;
pub use ridge::Ridge;
pub use shrinkage::{Shift, ShiftCheck};
pub use soft::{of_events, Gls, Instrument, MixedModel, Soft, SoftScored};
use table::Table;

/// How many responses a scorer will serve. For many, it stores the work that they share.
#[derive(Clone, Copy, PartialEq)]
pub enum Uses {
    One,
    Many,
}

/// The scores for one response, worked out a block of columns at a time.
pub trait Scores: Sync {
    /// Writes the w_j of `block`, whose first column is column `first`.
    fn fill(
        &self,
        first: usize,
        block: View,
        residual: &[f64],
        w: &mut [f64],
    ) -> Result<Vec<Filled>>;

    /// The n × n matrix A for which w_j is a multiple of A x_j, with x_j as the scores were given
    /// it. There is one if `fill` gives any column a `factor`.
    fn operator(&self) -> Result<Option<Matrix>>;

    /// A block must hold whole runs of this many columns, which are estimated together.
    fn siblings(&self) -> usize {
        1
    }

    /// Once every column is filled: for each in turn, the weights of its siblings in what the
    /// operator takes for x_j. Empty without siblings.
    fn mixing(&self) -> Vec<f64> {
        Vec::new()
    }
}

/// What `Scores::fill` finds for one column, besides w_j.
#[derive(Clone, Copy, Default)]
pub struct Filled {
    /// The debiased estimate less the coefficient in the starting fit.
    pub correction: f64,
    /// The c in w_j = c A x_j, for the operator A. Absent if w_j has another form.
    pub factor: Option<f64>,
    /// For a soft score, its entry of `MixedModel::lengths`. Zero for any other.
    pub ridge_length: f64,
}

/// A response after step 4. It borrows only what several responses share.
pub struct Scored<'a> {
    pub start: Start,
    pub scores: Box<dyn Scores + 'a>,
    pub span_test: SpanTest,
    /// These two are present only for nodewise scores.
    pub node_lambda: Option<f64>,
    pub shift_check: Option<ShiftCheck>,
    pub cautions: Vec<Caution>,
}

impl<'a> Scored<'a> {
    /// A column outside the model gets no estimate if it is within `tolerance` of the model's span.
    fn new(start: Start, scores: impl Scores + 'a, tolerance: f64) -> Self {
        let (scores, span_test) = (Box::new(scores), SpanTest::new(start.basis.clone(), tolerance));
        Scored {
            start,
            scores,
            span_test,
            node_lambda: None,
            shift_check: None,
            cautions: Vec::new(),
        }
    }

    /// The estimate of column `j`, and its w_j, before any allowance for heavy tails.
    pub fn column(&self, design: &Design, j: usize) -> Result<(f64, Vec<f64>)> {
        let (column, mut w) = (design.x().select(&[j])?, vec![0.0; design.rows()]);
        let filled = self.scores.fill(j, column.view(), &self.start.residual, &mut w)?;
        Ok((self.start.solution.coefficient(j) + filled[0].correction, w))
    }
}

/// The fit that the scores correct, and whose residual measures the noise.
pub struct Start {
    pub solution: Solution,
    pub residual: Vec<f64>,
    /// The divisor of the residual sum of squares.
    pub divisor: f64,
    /// The model's basis, which starts with the intercept and the columns of the `solution`.
    basis: Arc<Basis>,
    pub is_least_squares: bool,
    pub is_saturated: bool,
}

impl Start {
    /// An orthonormal basis of the intercept and the fitted columns.
    pub fn fitted_space(&self) -> View<'_> {
        self.basis.vectors().col_range(0..self.solution.columns.len() + 1)
    }

    /// The lasso's fit. The paper's divisor is n − s, and does not count the intercept.
    fn lasso(design: &Design, y: &Response, model: &Model, counts_intercept: bool) -> Result<Self> {
        let solution = model.contraction.chosen().clone();
        let size = solution.columns.len();
        Ok(Start {
            residual: solution.residual(design.x(), &y.values)?,
            solution,
            divisor: (design.free_rows() - size - usize::from(counts_intercept)) as f64,
            basis: model.basis.clone(),
            is_least_squares: false,
            is_saturated: size > design.largest_support(),
        })
    }
}

#[cfg(test)]
mod tests;
