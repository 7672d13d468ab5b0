//! Step 3: grow the lasso's support into the expanded model.

mod injection;
mod paper;
mod predictors;
mod span;

use std::collections::HashSet;
use std::sync::Arc;

use crate::contract::{Contraction, Contractor};
use crate::linalg::Basis;
use crate::standardize::{Design, Response, EXACT_DEPENDENCE};
use crate::{Caution, Error, Result};
pub use injection::{Injection, Listed};
pub use paper::PaperRule;
pub use predictors::KeptPredictors;
pub use span::SpanTest;

/// A column is in a model's span when its residual is under this share of its norm.
pub const NEAR_DEPENDENCE: f64 = 1e-4;

/// A way to choose the columns that join the support.
pub trait Expander: Sync {
    fn needs_kept_predictors(&self, _design: &Design) -> bool {
        true
    }

    fn expand(&self, from: Contracted) -> Result<Expanded>;
}

/// What an expansion draws on.
#[derive(Clone, Copy)]
pub struct Contracted<'a> {
    design: &'a Design<'a>,
    response: &'a Response,
    contractor: &'a Contractor,
    contraction: &'a Contraction,
}

#[derive(Default)]
pub struct Expanded {
    /// `None` leaves the support as it is.
    basis: Option<Arc<Basis>>,
    cautions: Vec<Caution>,
}

/// For the methods that have no expanded model.
pub struct SupportOnly;

impl Expander for SupportOnly {
    fn expand(&self, _from: Contracted) -> Result<Expanded> {
        Ok(Expanded::default())
    }
}

/// For a design with so few columns that it has a basis of them all.
pub struct Everything;

impl Expander for Everything {
    fn needs_kept_predictors(&self, _design: &Design) -> bool {
        false
    }

    fn expand(&self, from: Contracted) -> Result<Expanded> {
        Ok(Expanded { basis: from.design.basis.clone(), ..Expanded::default() })
    }
}

/// A response after steps 2 and 3.
pub struct Model {
    pub contraction: Contraction,
    /// The support and then the columns that joined it, or else the design's basis of them all.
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

    /// For a design with few columns.
    pub fn of_all_columns(design: &Design, contraction: Contraction) -> Result<Self> {
        let expanded = Expanded { basis: design.basis.clone(), ..Expanded::default() };
        Model::new(design, contraction, expanded, Vec::new())
    }

    pub fn with_predictors(
        design: &Design,
        contraction: Contraction,
        predictors: Vec<Vec<usize>>,
    ) -> Result<Self> {
        let selected = &contraction.chosen().columns;
        let expanded = predictors::with_predictors(design, selected, &predictors)?;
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

/// Steps 2 and 3, with what they share between responses.
pub struct Selector {
    pub contractor: Contractor,
    pub expander: Box<dyn Expander>,
}

impl Selector {
    pub fn select(&self, design: &Design, response: &Response) -> Result<Model> {
        let contractor = &self.contractor;
        let contraction = contractor.contract(design, response)?;
        let from = Contracted { design, response, contractor, contraction: &contraction };
        let expanded = self.expander.expand(from)?;
        Model::new(design, contraction, expanded, contractor.kept_predictors.clone())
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
