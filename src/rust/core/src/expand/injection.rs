//! Expands the model to a given size with random columns, or with those that the user lists.

use std::sync::Arc;

use super::{require, selected_basis, Contracted, Expanded};
use crate::random::{shuffled, stream, Purpose};
use crate::standardize::NEAR_DEPENDENCE;
use crate::{Caution, Error, Result};

/// The support and `required`; then `preferred` and random columns, up to `size`.
pub(super) fn fill(
    from: Contracted,
    required: &[usize],
    preferred: &[usize],
    size: usize,
) -> Result<Expanded> {
    let (design, selected) = (from.design, &from.contraction.chosen().columns[..]);
    let size = size.min(design.cols()).min(design.largest_model());
    let mut seen = vec![false; design.cols()];
    selected.iter().chain(required).for_each(|&j| seen[j] = true);
    let is_complete = size == design.cols() || seen.iter().all(|&is_seen| is_seen);
    // The design's basis does not start with the support, which uncalibrated scores need.
    if from.settings.calibrate && is_complete && design.has_few_columns() {
        return Ok(Expanded::of_all_columns(design));
    }

    let capacity = size.max(selected.len() + required.len()).min(design.cols());
    let mut basis = selected_basis(design, selected, capacity)?;
    let had_room = require(&mut basis, design, required)?;
    let noise = shuffled(design.cols(), stream(from.settings.seed, Purpose::Injection, 0));
    let rest = preferred.iter().copied().chain(noise);
    let rest = rest.filter(|&j| !std::mem::replace(&mut seen[j], true));
    basis.extend(design.x(), rest, NEAR_DEPENDENCE, size)?;
    let cautions = Vec::from_iter((!had_room).then_some(Caution::KeptPredictorsCut));
    Ok(Expanded { basis: Some(Arc::new(basis)), cautions })
}

/// The support, and the columns at the `positions` that the user names.
pub(super) fn listed(from: Contracted, positions: &[usize]) -> Result<Expanded> {
    let columns = Vec::from_iter(positions.iter().filter_map(|&j| from.design.column_at(j)));
    let expanded = fill(from, &columns, &[], 0)?;
    match expanded.cautions.contains(&Caution::KeptPredictorsCut) {
        true => Err(Error::TooManyExpanded { limit: from.design.largest_model() }),
        false => Ok(expanded),
    }
}
