//! The paper's rule: the columns active at its λ_a, and random ones up to its size.

use std::sync::Arc;

use super::{injection, Contracted, Expanded};
use crate::contract::Target;
use crate::linalg::Basis;
use crate::{Caution, Result};

pub(super) fn expand(from: Contracted, constant: f64) -> Result<Expanded> {
    let Contracted { design, response, contractor, contraction, settings } = from;
    let (n, p, path) = (design.rows() as f64, design.cols() as f64, &contraction.path);
    let selected = contraction.chosen().columns.len() as f64;
    let rate = (1.0 / (selected * n).sqrt()).min((2.0 * p.ln()).sqrt() / n);
    // The rule is stated in the units of y.
    let lambda_a = constant * rate / response.scaling.scale;
    let size = (n * (1.0 - lambda_a / path.lambda_max)).floor().max(0.0) as usize;
    let end =
        if settings.lambda.needs_folds() { path.end().lambda } else { 1e-4 * path.lambda_max };
    let (target, goal) = (Target::Response(&response.values), lambda_a.max(end));
    let deeper =
        contractor.lasso.descend(design.x(), target, &design.kept, goal, design.rows() / 2)?;

    let required = contractor.kept_predictors.concat();
    let mut expanded = injection::fill(from, &required, &deeper.end().columns, size)?;
    let is_tight = |basis: &Arc<Basis>| {
        let is_shared = design.basis.as_ref().is_some_and(|all| Arc::ptr_eq(all, basis));
        !is_shared && design.rows() < basis.columns().len() + 10
    };
    if expanded.basis.as_ref().is_some_and(is_tight) {
        expanded.cautions.insert(0, Caution::FewRowsSpare);
    }
    Ok(expanded)
}
