//! Least squares, for a model that holds every column.

use super::{Filled, Scored, Scorer, Scores, Start};
use crate::contract::Solution;
use crate::expand::{Model, SpanTest, NEAR_DEPENDENCE};
use crate::linalg::{dot, dot_columns, gemm, multiply, Matrix, View};
use crate::standardize::{Design, Response};
use crate::Result;

/// Holds W, if that is not the columns' duals: a likelihood's information may have another form.
pub struct LeastSquares(pub Option<Matrix>);

impl LeastSquares {
    pub const PLAIN: &LeastSquares = &LeastSquares(None);
}

impl Scorer for LeastSquares {
    fn score<'a>(&'a self, design: &Design, y: &Response, model: &'a Model) -> Result<Scored<'a>> {
        let (basis, count) = (&*model.basis, design.cols());
        let coordinates = dot_columns(basis.q(), &Vec::from_iter(0..count), &y.values);
        let inverse = basis.r_inverse()?;
        let beta = multiply(inverse.view(), View::new(&coordinates, count, 1))?;
        let start = Start {
            solution: Solution {
                lambda: 0.0,
                columns: basis.columns().to_vec(),
                beta: beta.data().to_vec(),
            },
            // A given W is no score, and the start needs no correction.
            residual: if self.0.is_some() {
                vec![0.0; design.rows()]
            } else {
                basis.residual(&y.values)
            },
            divisor: (design.free_rows() - count - 1) as f64,
            fitted_space: basis.vectors(),
            is_least_squares: true,
            is_saturated: false,
        };
        let span_test = SpanTest::new(basis, NEAR_DEPENDENCE);
        if let Some(given) = &self.0 {
            return Ok(Scored::new(start, given.view(), span_test));
        }
        let mut places = Vec::from_iter(0..count);
        places.sort_by_key(|&place| basis.columns()[place]);
        let coordinates = inverse.t().to_matrix()?.view().select(&places)?;
        Ok(Scored::new(start, Duals { q: basis.q(), coordinates }, span_test))
    }
}

/// The columns of X (X'X)⁻¹, which meet their own columns at 1 and the others at 0. They are kept
/// as coordinates on Q, so that tall data need no third matrix of their size.
struct Duals<'a> {
    q: View<'a>,
    coordinates: Matrix,
}

impl Scores for Duals<'_> {
    fn fill(
        &self,
        first: usize,
        block: View,
        residual: &[f64],
        w: &mut [f64],
    ) -> Result<Vec<Filled>> {
        gemm(1.0, self.q, self.coordinates.view().col_range(first..first + block.cols()), 0.0, w)?;
        Ok(w.chunks(block.rows())
            .map(|dual| Filled { correction: dot(dual, residual), factor: None })
            .collect())
    }
}

/// A given W.
impl Scores for View<'_> {
    fn fill(&self, first: usize, block: View, _: &[f64], w: &mut [f64]) -> Result<Vec<Filled>> {
        w.chunks_mut(block.rows()).zip(first..).for_each(|(w, j)| w.copy_from_slice(self.col(j)));
        Ok(vec![Filled { correction: 0.0, factor: None }; block.cols()])
    }
}
