//! Least squares, for a model that holds every column.

use super::{Calibrated, Scored, Scorer, Start, Table};
use crate::contract::Solution;
use crate::expand::{Model, SpanTest, NEAR_DEPENDENCE};
use crate::linalg::{dot_columns, multiply, Matrix, View};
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
        let beta = multiply(basis.r_inverse()?.view(), View::new(&coordinates, count, 1))?;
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
            divisor: (design.rows() - count - 1) as f64,
            fitted_space: basis.vectors(),
            is_least_squares: true,
        };
        // These meet their own columns at 1 already, and the others at 0.
        let duals = match &self.0 {
            Some(given) => Table::in_order(given.view().to_matrix()?),
            None => Table::stored(basis.columns(), basis.duals()?),
        };
        let scores = Calibrated::new(duals, Vec::new(), model, false)?;
        Ok(Scored::new(start, scores, SpanTest::new(basis, NEAR_DEPENDENCE)))
    }
}
