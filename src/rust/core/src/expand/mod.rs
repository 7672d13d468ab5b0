//! Step 3: grow the lasso's support into the expanded model.

mod injection;
mod paper;
mod selector;
mod span;
#[cfg(test)]
pub mod testing;

use std::collections::HashSet;
use std::sync::Arc;

use crate::contract::{Contraction, Contractor};
use crate::linalg::Basis;
use crate::standardize::{Design, Response, EXACT_DEPENDENCE, NEAR_DEPENDENCE};
use crate::{Caution, Error, Result, Settings};
pub use selector::{Expander, Selector};
pub use span::SpanTest;

/// The results of steps 1 and 2, from which the model is expanded.
#[derive(Clone, Copy)]
struct Contracted<'a> {
    design: &'a Design<'a>,
    response: &'a Response,
    contractor: &'a Contractor,
    contraction: &'a Contraction,
    settings: &'a Settings,
}

#[derive(Default)]
struct Expanded {
    /// `None` leaves the support as it is.
    basis: Option<Arc<Basis>>,
    cautions: Vec<Caution>,
}

impl Expanded {
    fn of_all_columns(design: &Design) -> Self {
        Expanded { basis: design.basis.clone(), cautions: Vec::new() }
    }
}

/// A response after steps 2 and 3.
pub struct Model {
    pub contraction: Contraction,
    /// A QR basis of the support and then the columns that joined it, or the design's of all
    /// columns.
    pub basis: Arc<Basis>,
    is_expanded: bool,
    pub kept_predictors: Vec<Vec<usize>>,
    pub cautions: Vec<Caution>,
}

impl Model {
    /// The same model, once the design and with it the `contraction` have new weights.
    pub fn reweighted(self, design: &Design, contraction: Contraction) -> Result<Self> {
        Ok(Model { basis: design.rebuilt(&self.basis)?, contraction, ..self })
    }

    fn new(
        design: &Design,
        contraction: Contraction,
        Expanded { basis, cautions }: Expanded,
        kept_predictors: Vec<Vec<usize>>,
    ) -> Result<Self> {
        let support = || selected_basis(design, &contraction.chosen().columns, 0).map(Arc::new);
        let (is_expanded, basis) = (basis.is_some(), basis.map_or_else(support, Ok)?);
        Ok(Model { is_expanded, basis, contraction, kept_predictors, cautions })
    }

    /// The model of every column, for a design that `has_few_columns`. It needs no lasso.
    pub fn of_all_columns(design: &Design) -> Result<Self> {
        Model::new(design, Contraction::empty(), Expanded::of_all_columns(design), Vec::new())
    }

    /// Adds the `predictors` of the kept columns, which could otherwise confound them, as in the
    /// double selection of Belloni, Chernozhukov and Hansen (2014).
    pub fn with_predictors(
        design: &Design,
        contraction: Contraction,
        predictors: Vec<Vec<usize>>,
    ) -> Result<Self> {
        let (selected, required) = (&contraction.chosen().columns, predictors.concat());
        let mut basis = selected_basis(design, selected, selected.len() + required.len())?;
        let had_room = require(&mut basis, design, &required)?;
        let cautions = Vec::from_iter((!had_room).then_some(Caution::KeptPredictorsCut));
        let expanded = Expanded { basis: Some(Arc::new(basis)), cautions };
        Model::new(design, contraction, expanded, predictors)
    }

    pub fn selected(&self) -> &[usize] {
        &self.contraction.chosen().columns
    }

    /// Empty for a method without an expanded model.
    pub fn expanded(&self) -> &[usize] {
        match self.is_expanded {
            true => self.basis.columns(),
            false => &[],
        }
    }
}

/// The intercept and the support, with room for `capacity` columns. Kept columns come first.
pub fn selected_basis(design: &Design, selected: &[usize], capacity: usize) -> Result<Basis> {
    let mut basis = Basis::with_intercept(design.roots(), capacity.max(selected.len()))?;
    let columns = selected.iter().copied();
    match basis.extend(design.x(), columns, 1e-3 * EXACT_DEPENDENCE, usize::MAX)?.is_empty() {
        true => Ok(basis),
        false => Err(Error::NotConverged),
    }
}

/// Adds those of `required` that are new to `basis`, and says whether the rows had room for all.
pub fn require(basis: &mut Basis, design: &Design, required: &[usize]) -> Result<bool> {
    let mut seen: HashSet<usize> = basis.columns().iter().copied().collect();
    let mut new = required.iter().copied().filter(|&j| seen.insert(j));
    basis.extend(design.x(), &mut new, NEAR_DEPENDENCE, design.largest_model())?;
    Ok(new.next().is_none())
}
