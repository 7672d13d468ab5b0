//! The covariance of a maximum whose information is not of the form X'DX, as in Cox's model.

use crate::contract::{Newton, Task};
use crate::linalg::{
    add_gram, gram, multiply, ridge_inverse, root, scale, symmetric_power, Basis, Matrix,
};
use crate::standardize::Design;
use crate::{Error, Result};

/// For a partial likelihood: a W such that W'W is the inverse information at weights of mean 1. If
/// `robust`, W'W is the sandwich of Lin and Wei (1989), and W's rows hold the score residuals.
pub fn own_scores(
    design: &Design,
    task: Task,
    at: &Newton,
    nominal: f64,
    robust: bool,
) -> Result<Option<Matrix>> {
    let likelihood = task.likelihood;
    let Some(basis) = design.basis.as_ref().filter(|_| likelihood.form().is_partial()) else {
        return Ok(None);
    };
    // The orthonormal Q replaces the columns, which may be nearly dependent.
    let (q, to_columns) = (basis.q(), basis.r_inverse()?);
    let mut terms = Matrix::with_capacity(q.rows(), if robust { q.cols() } else { 0 })?;
    let mut curved = Matrix::with_capacity(q.rows(), q.cols())?;
    for k in 0..q.cols() {
        let mut column = task.on_columns(q.col(k));
        if robust {
            let own = likelihood.score_terms(&at.eta, &column);
            terms.push(&own.ok_or_else(|| Error::Internal("no terms for a sandwich".into()))?);
        }
        (at.local.curvature)(&mut column);
        curved.push(&task.on_columns(&column));
    }
    let mut information = multiply(q.t(), curved.view())?;
    add_gram(task.ridge, to_columns.view(), information.data_mut())?;
    let covariance = ridge_inverse(1.0, information, 0.0)?;
    scale(terms.data_mut(), 1.0 / nominal.sqrt());
    let on_q = match robust {
        true => multiply(terms.view(), covariance.view())?,
        false => multiply(q, root(&covariance)?.view())?,
    };
    on_columns(&on_q, basis).map(Some)
}

/// Rotates `w`, which keeps W'W, as near as it gets to the scores of least squares on the working
/// `basis`. Each of its rows then weighs that row's residual, as a sandwich needs. Returns the
/// score residuals of the basis's orthonormal vectors, from those of the columns.
pub fn align(w: &mut Matrix, score_residuals: &Matrix, basis: &Basis) -> Result<Matrix> {
    let r = basis.r()?;
    let on_q = |all: &Matrix| multiply(all.view().select(basis.columns())?.view(), r.t());
    let covariance = gram(1.0, on_q(w)?.view())?;
    *w = on_columns(&multiply(basis.q(), symmetric_power(&covariance, 0.5).view())?, basis)?;
    multiply(on_q(score_residuals)?.view(), symmetric_power(&covariance, -0.5).view())
}

/// From the scores of the orthonormal vectors of a `basis` to those of its columns, in their order.
fn on_columns(on_q: &Matrix, basis: &Basis) -> Result<Matrix> {
    let mut places = Vec::from_iter(0..on_q.cols());
    places.sort_by_key(|&place| basis.columns()[place]);
    multiply(on_q.view(), basis.r_inverse()?.t())?.view().select(&places)
}
