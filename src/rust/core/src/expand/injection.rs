//! Fills the expanded model to a size with random columns, or takes the user's.

use std::sync::Arc;

use super::{require, selected_basis, Contracted, Everything, Expanded, Expander, NEAR_DEPENDENCE};
use crate::random::{shuffled, stream, Purpose};
use crate::standardize::Design;
use crate::{Caution, Error, Result};

#[derive(Clone, Copy)]
pub struct Injection {
    pub seed: u64,
    /// Whether a model of all the columns may be the design's own, whose support is not first.
    pub may_share_basis: bool,
}

impl Injection {
    pub fn up_to(self, size: usize) -> ToSize {
        ToSize { size, injection: self }
    }

    /// The support and `required`; then `preferred` and random columns, up to `size`.
    pub(super) fn fill(
        self,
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
        if self.may_share_basis && is_complete && design.has_few_columns() {
            return Everything.expand(from);
        }

        let capacity = size.max(selected.len() + required.len()).min(design.cols());
        let mut basis = selected_basis(design, selected, capacity)?;
        let had_room = require(&mut basis, design, required)?;
        let noise = shuffled(design.cols(), stream(self.seed, Purpose::Injection, 0));
        let rest = preferred.iter().copied().chain(noise);
        let rest = rest.filter(|&j| !std::mem::replace(&mut seen[j], true));
        basis.extend(design.x(), rest, NEAR_DEPENDENCE, size)?;
        let cautions = Vec::from_iter((!had_room).then_some(Caution::KeptPredictorsCut));
        Ok(Expanded { basis: Some(Arc::new(basis)), cautions })
    }
}

pub struct ToSize {
    size: usize,
    injection: Injection,
}

impl Expander for ToSize {
    fn needs_kept_predictors(&self, design: &Design) -> bool {
        self.size < design.cols()
    }

    fn expand(&self, from: Contracted) -> Result<Expanded> {
        self.injection.fill(from, &from.contractor.kept_predictors.concat(), &[], self.size)
    }
}

/// The columns that the user names.
pub struct Listed {
    columns: Vec<usize>,
    injection: Injection,
}

impl Listed {
    pub fn new(design: &Design, positions: &[usize], injection: Injection) -> Self {
        let columns = positions.iter().filter_map(|&j| design.column_at(j)).collect();
        Listed { columns, injection }
    }
}

impl Expander for Listed {
    fn needs_kept_predictors(&self, _design: &Design) -> bool {
        false
    }

    fn expand(&self, from: Contracted) -> Result<Expanded> {
        let expanded = self.injection.fill(from, &self.columns, &[], 0)?;
        match expanded.cautions.contains(&Caution::KeptPredictorsCut) {
            true => Err(Error::TooManyExpanded { limit: from.design.largest_model() }),
            false => Ok(expanded),
        }
    }
}
