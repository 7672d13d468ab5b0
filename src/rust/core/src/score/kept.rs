//! The scores of kept columns, for the methods that have no expanded model.

use super::{calibrated, Scored, Table};
use crate::expand::{require, selected_basis, Model};
use crate::linalg::multiply;
use crate::standardize::{Design, Response};
use crate::{Caution, Result};

/// The scores of `table`, with those of the kept columns replaced by `kept_scores`.
pub fn scored_with<'a>(
    table: &'a Table,
    calibrate: bool,
    design: &Design,
    y: &Response,
    model: &Model,
) -> Result<Scored<'a>> {
    let (scores, had_room) = kept_scores(design, model.selected(), &model.kept_predictors)?;
    let replacements = design.kept.iter().copied().zip(scores).collect();
    let mut scored = calibrated(table, replacements, calibrate, design, y, model)?;
    scored.cautions.extend((!had_room).then_some(Caution::KeptPredictorsCut));
    Ok(scored)
}

/// Each kept column's residual on the rest of the support and on its own predictors, scaled to z'x
/// = 1; and whether there were enough rows to fit all those predictors.
fn kept_scores(
    design: &Design,
    selected: &[usize],
    predictors: &[Vec<usize>],
) -> Result<(Vec<Vec<f64>>, bool)> {
    let (mut scores, mut had_room) = (Vec::new(), true);
    for (place, own) in predictors.iter().enumerate() {
        let mut basis = selected_basis(design, selected, selected.len() + own.len())?;
        had_room &= require(&mut basis, design, own)?;
        let inverse = basis.r_inverse()?;
        scores.push(multiply(basis.q(), inverse.t().col_range(place..place + 1))?.data().to_vec());
    }
    Ok((scores, had_room))
}
