//! The lasso with a penalty of its own for each column.

use super::products::{Products, Target};
use super::solver::Solver;
use super::training::Training;
use crate::standardize::Design;
use crate::Result;

/// The KKT conditions hold to this, for a standardized target.
const TOLERANCE: f64 = 1e-10;
/// How many columns may join the working set after one pass.
const BATCH: usize = 50;

/// The penalized columns that are active when column j has the penalty `loadings[j]`. An infinite
/// one keeps a column out, unless it is `free`.
pub fn support_with_loadings(
    design: &Design,
    y: &[f64],
    free: &[usize],
    loadings: Vec<f64>,
) -> Result<Vec<usize>> {
    let training = Training::full(design.x(), design.roots(), false)?;
    let mut products = Products::new(design.x(), &training, Target::Response(y))?;
    products.fetch(&[free])?;
    let mut solver = Solver::new(&products, free, false);
    solver.loadings = loadings;
    loop {
        products.fetch(&[&solver.active, &solver.candidates])?;
        solver.solve(&mut products, 1.0, TOLERANCE)?;
        let mut gradient = products.whole_gradient(&solver.active, &solver.beta)?;
        solver.active.iter().chain(&solver.candidates).for_each(|&j| gradient[j] = 0.0);
        let excess = |j: &usize| gradient[*j].abs() - solver.loadings[*j];
        let mut violators = Vec::from_iter((0..design.cols()).filter(|j| excess(j) > TOLERANCE));
        if violators.is_empty() {
            return Ok(solver.active.split_off(free.len()));
        }
        violators.sort_by(|a, b| excess(b).total_cmp(&excess(a)));
        solver.candidates.extend(violators.iter().take(BATCH));
    }
}
