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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{dot, testing::random, Basis};
    use crate::{Data, Values};

    #[test]
    fn thresholds_orthogonal_columns_at_their_own_penalties() {
        let mut basis = Basis::with_intercept(&[1.0; 30], 4).unwrap();
        basis.extend(random(30, 4, 1).view(), 0..4, 0.0, 4).unwrap();
        let mut x = basis.q().to_matrix().unwrap();
        let data = Data {
            x: Values::InMemory(x.data_mut()),
            rows: 30,
            weights: None,
            factors: Vec::new(),
            links: None,
            random: None,
            keep: &[],
            covariates: &[],
        };
        let design = Design::new(data).unwrap();
        let y = design.response(random(30, 1, 2).data()).unwrap().values;
        let slope = |j| dot(&design.x().column(j).unwrap(), &y).abs() / 30.0;
        let loadings = vec![f64::INFINITY, 1.01 * slope(1), 0.99 * slope(2), f64::INFINITY];
        assert_eq!(support_with_loadings(&design, &y, &[3], loadings).unwrap(), [2]);
    }
}
