//! A lasso that was fitted in another coding of the same predictors.

use super::{Contraction, Curve, LikelihoodLasso, Path, Solution};
use crate::linalg::{add_scaled, all_products, divide, Basis};
use crate::standardize::{Design, NEAR_DEPENDENCE};
use crate::{GivenLasso, Result};

/// The `given` linear predictor, on those of its columns that the earlier ones do not add up to.
pub fn as_given(design: &Design, given: &GivenLasso) -> Result<LikelihoodLasso> {
    let (mut eta, mut columns, mut beta) =
        (vec![0.0; design.rows()], design.kept.clone(), vec![0.0; design.cols()]);
    for (position, value) in given.columns.iter().zip(&given.beta) {
        let Ok(j) = design.positions.binary_search(position) else { continue };
        beta[j] = value * design.scalings[j].scale;
        add_scaled(&mut eta, beta[j], &design.x().column(j)?);
        columns.extend(Some(j).filter(|j| !design.kept.contains(j)));
    }
    let mut basis = Basis::with_intercept(design.roots(), columns.len())?;
    basis.extend(design.x(), columns.iter().copied(), NEAR_DEPENDENCE, design.largest_model())?;
    let beta = match basis.columns().len() == columns.len() {
        true => columns.iter().map(|&j| beta[j]).collect(),
        false => all_products(basis.duals()?.view(), &eta)?,
    };
    divide(&mut eta, design.roots());
    let solutions =
        vec![Solution { lambda: given.lambda, columns: basis.columns().to_vec(), beta }];
    let path = Path { lambda_max: given.lambda, solutions, curve: Curve::default() };
    let contraction = Contraction { path, step: 0 };
    Ok(LikelihoodLasso { contraction, eta, unpenalized: design.kept.clone() })
}
