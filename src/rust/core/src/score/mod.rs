//! Step 4: a vector w_j for every column, which turns the residual into its correction.

mod block_ridge;
mod calibration;
mod kept;
mod least_squares;
mod nodewise;
mod ridge;
mod shrinkage;
mod soft;
mod table;

use crate::contract::Solution;
use crate::expand::{Model, SpanTest};
use crate::linalg::{Matrix, View};
use crate::standardize::{Design, Response};
use crate::{Caution, Result};
pub use block_ridge::BlockRidge;
use calibration::Calibrated;
pub use least_squares::LeastSquares;
pub use nodewise::Nodewise;
pub use ridge::Ridge;
pub use soft::{Events, Gls, MixedModel, OmittedVariance, Soft};
use table::Table;

/// How many responses a scorer will serve. Many repay memory spent on shared work.
#[derive(Clone, Copy, PartialEq)]
pub enum Uses {
    One,
    Many,
}

/// A kind of score, holding whatever depends on x alone.
pub trait Scorer: Send + Sync {
    fn score<'a>(&'a self, design: &Design, y: &Response, model: &'a Model) -> Result<Scored<'a>>;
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

    /// The n × n matrix that takes a column, as the scores saw it, to a multiple of its w_j. There
    /// is one if `fill` gives any column a factor.
    fn operator(&self) -> Result<Option<Matrix>> {
        Ok(None)
    }

    /// A last look at the estimates of the identified columns, once all are known.
    fn review(&self, _estimates: &mut dyn Iterator<Item = (usize, &mut f64)>) -> Option<Caution> {
        None
    }

    /// For a column of a soft fit's model, what its test under the null starts from.
    fn instrument(&self, _j: usize) -> Option<Instrument> {
        None
    }

    /// What tests of groups need, once every block is filled. Columns are the design's.
    fn mixed_model(&self) -> Option<MixedModel> {
        None
    }
}

/// What is found with a w_j.
#[derive(Clone, Copy)]
pub struct Filled {
    /// What it adds to its coefficient in the starting fit.
    pub correction: f64,
    /// That multiple, unless the operator does not give this w_j.
    pub factor: Option<f64>,
}

/// A column's score in a linear fit.
pub struct Instrument {
    /// Without the roots of the weights.
    pub values: Vec<f64>,
    /// What multiplies its variance.
    pub inflation: f64,
    /// Its statistic in that fit, before the widening.
    pub t: f64,
}

/// A response after step 4.
pub struct Scored<'a> {
    pub start: Start<'a>,
    pub scores: Box<dyn Scores + 'a>,
    pub span_test: SpanTest<'a>,
    pub node_lambda: Option<f64>,
    pub cautions: Vec<Caution>,
}

impl<'a> Scored<'a> {
    fn new(start: Start<'a>, scores: impl Scores + 'a, span_test: SpanTest<'a>) -> Self {
        Scored {
            start,
            scores: Box::new(scores),
            span_test,
            node_lambda: None,
            cautions: Vec::new(),
        }
    }
}

/// The fit that the scores correct, and whose residual measures the noise.
pub struct Start<'a> {
    pub solution: Solution,
    pub residual: Vec<f64>,
    /// The divisor of the residual sum of squares.
    pub divisor: f64,
    /// The intercept and the support, whose complement holds the noise.
    pub fitted_space: View<'a>,
    pub is_least_squares: bool,
    pub is_saturated: bool,
}

impl<'a> Start<'a> {
    /// The paper's divisor does not count the intercept.
    fn lasso(
        design: &Design,
        y: &Response,
        model: &'a Model,
        counts_intercept: bool,
    ) -> Result<Self> {
        let solution = model.contraction.chosen().clone();
        let size = solution.columns.len();
        Ok(Start {
            residual: solution.residual(design.x(), &y.values)?,
            solution,
            divisor: (design.free_rows() - size - usize::from(counts_intercept)) as f64,
            fitted_space: model.basis.vectors().col_range(0..size + 1),
            is_least_squares: false,
            is_saturated: size > design.largest_support(),
        })
    }
}
