//! Adds the predictors of the kept columns, which could otherwise confound them.

use std::sync::Arc;

use super::{require, selected_basis, Contracted, Expanded, Expander};
use crate::standardize::Design;
use crate::{Caution, Result};

pub struct KeptPredictors;

impl Expander for KeptPredictors {
    fn expand(&self, from: Contracted) -> Result<Expanded> {
        let selected = &from.contraction.chosen().columns;
        with_predictors(from.design, selected, &from.contractor.kept_predictors)
    }
}

pub fn with_predictors(
    design: &Design,
    selected: &[usize],
    predictors: &[Vec<usize>],
) -> Result<Expanded> {
    let required = predictors.concat();
    let mut basis = selected_basis(design, selected, selected.len() + required.len())?;
    let had_room = require(&mut basis, design, &required)?;
    let cautions = Vec::from_iter((!had_room).then_some(Caution::KeptPredictorsCut));
    Ok(Expanded { basis: Some(Arc::new(basis)), cautions })
}
