//! Step 3: grow the lasso's support into the expanded model.

use crate::contract::{Lasso, Path, Solution, Target};
use crate::linalg::Basis;
use crate::random::{shuffled, stream, Purpose};
use crate::standardize::{Design, EXACT_DEPENDENCE};
use crate::{Error, Expansion, Result};

/// A column is in a model's span when its residual is under this share of its norm.
pub const NEAR_DEPENDENCE: f64 = 1e-4;

/// For each kept column, the columns that its own lasso selects, in order of entry.
pub fn predictors_of_kept(design: &Design, lasso: &Lasso) -> Result<Vec<Vec<usize>>> {
    let predictors = |&j: &usize| {
        let others: Vec<usize> = design.kept.iter().copied().filter(|&k| k != j).collect();
        let mut path = lasso.cross_validate(design.x(), Target::Column(j), &others)?;
        Ok(path.solutions.swap_remove(path.curve.within_one_error()).columns)
    };
    design.kept.iter().map(predictors).collect()
}

/// The intercept and the support, with room for `capacity` columns. Kept columns come first.
pub fn selected_basis(design: &Design, selected: &[usize], capacity: usize) -> Result<Basis> {
    let mut basis = Basis::with_intercept(design.weights.roots(), capacity.max(selected.len()))?;
    let columns = selected.iter().copied();
    match basis.extend(design.x(), columns, 1e-3 * EXACT_DEPENDENCE, usize::MAX)?.is_empty() {
        true => Ok(basis),
        false => Err(Error::NotConverged),
    }
}

/// What the expanded model is to hold, besides the support.
pub struct Plan {
    /// Taken whatever the size, as far as the rows allow.
    required: Vec<usize>,
    /// Taken next, up to the size.
    preferred: Vec<usize>,
    size: usize,
    is_given: bool,
}

/// The lasso's results that the expansion draws on.
pub struct Contraction<'a> {
    pub lasso: &'a Lasso,
    pub response: &'a crate::standardize::Response,
    pub path: &'a Path,
    pub chosen: &'a Solution,
}

impl Plan {
    pub fn new(
        design: &Design,
        expansion: &Expansion,
        contraction: Contraction,
        kept_predictors: &[Vec<usize>],
    ) -> Result<Self> {
        let (size, preferred) = match expansion {
            Expansion::Given(positions) => {
                let required = positions.iter().filter_map(|&j| design.column_at(j)).collect();
                return Ok(Plan { required, preferred: Vec::new(), size: 0, is_given: true });
            }
            Expansion::Size(size) => (*size, Vec::new()),
            Expansion::Paper(constant) => paper_rule(design, *constant, contraction)?,
        };
        let size = size.min(design.cols()).min(design.largest_model());
        Ok(Plan { required: kept_predictors.concat(), preferred, size, is_given: false })
    }

    /// Whether it asks for every column.
    pub fn is_complete(&self, design: &Design, selected: &[usize]) -> bool {
        let mut named = [selected, &self.required].concat();
        named.sort_unstable();
        named.dedup();
        self.size.max(named.len()) == design.cols()
    }

    /// The expanded model, and whether it had room for all the required columns.
    pub fn expand(&self, design: &Design, selected: &[usize], seed: u64) -> Result<(Basis, bool)> {
        let limit = design.largest_model();
        let capacity = self.size.max(selected.len() + self.required.len());
        let mut basis = selected_basis(design, selected, capacity.min(design.cols()))?;
        let mut seen = vec![false; design.cols()];
        basis.columns().iter().for_each(|&j| seen[j] = true);
        let mut is_new = |j: &usize| !std::mem::replace(&mut seen[*j], true);

        let mut required = self.required.iter().copied().filter(&mut is_new);
        basis.extend(design.x(), &mut required, NEAR_DEPENDENCE, limit)?;
        let had_room = required.next().is_none();
        if self.is_given && !had_room {
            return Err(Error::TooManyExpanded { limit });
        }
        let noise = shuffled(design.cols(), stream(seed, Purpose::Injection, 0));
        let rest = self.preferred.iter().copied().chain(noise).filter(is_new);
        basis.extend(design.x(), rest, NEAR_DEPENDENCE, self.size)?;
        Ok((basis, had_room))
    }
}

/// The paper's size, and the columns active at its λ_a.
fn paper_rule(design: &Design, constant: f64, from: Contraction) -> Result<(usize, Vec<usize>)> {
    let (n, p, selected) = (design.rows() as f64, design.cols() as f64, from.chosen.columns.len());
    let rate = (1.0 / (selected as f64 * n).sqrt()).min((2.0 * p.ln()).sqrt() / n);
    // The rule is stated in the units of y.
    let lambda_a = constant * rate / from.response.scaling.scale;
    let size = (n * (1.0 - lambda_a / from.path.lambda_max)).floor().max(0.0) as usize;
    let is_validated = !from.path.curve.0.is_empty();
    let end = if is_validated { from.path.end().lambda } else { 1e-4 * from.path.lambda_max };
    let target = Target::Response(&from.response.values);
    let limit = design.rows() / 2;
    let path = from.lasso.descend(design.x(), target, &design.kept, lambda_a.max(end), limit)?;
    Ok((size, path.end().columns.clone()))
}
