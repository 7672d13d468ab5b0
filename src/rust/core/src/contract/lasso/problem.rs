//! One lasso on one training set, and the KKT check of the columns outside its working set.

use rayon::prelude::*;

use super::products::{Products, Target};
use super::query::{Findings, Query};
use super::screen::Screen;
use super::solver::Solver;
use super::training::Training;
use super::{Solution, STRONG_SHARE};
use crate::linalg::{add_scaled, dot, norm};
use crate::standardize::Columns;
use crate::Result;

/// The KKT conditions hold to this share of λ, or to rounding if that is more.
const KKT_SLACK: f64 = 1e-9;
const ROUNDING: f64 = 1e-13;

/// How many inactive columns stay in the working set of a problem that is `frugal`.
const SPARE_CANDIDATES: usize = 20;

pub struct Problem<'a> {
    products: Products<'a>,
    solver: Solver,
    /// The target and the unpenalized columns, sorted. They are never candidates.
    barred: Vec<usize>,
    /// The residual at the last pass, and a bound on its product with any column outside the
    /// working set.
    last_pass: Option<(Vec<f64>, f64)>,
    is_frugal: bool,
}

impl<'a> Problem<'a> {
    pub(super) fn new(
        x: Columns<'a>,
        training: &'a Training,
        target: Target,
        free: &[usize],
    ) -> Result<Self> {
        let mut products = Products::new(x, training, target)?;
        products.fetch(&[free])?;
        let solver = Solver::new(&products, free, !training.held_out.is_empty());
        let mut barred = [free, target.parts()].concat();
        barred.sort_unstable();
        let mut problem = Problem { products, solver, barred, last_pass: None, is_frugal: false };
        if training.cache.is_some() {
            problem.solver.candidates = problem.penalized();
        }
        Ok(problem)
    }

    /// Keeps the working set small. That is faster and gives the same fit, but columns may enter in
    /// another order, on which the results of cross-validated fits can depend.
    pub fn frugal(self) -> Self {
        Problem { is_frugal: true, ..self }
    }

    fn penalized(&self) -> Vec<usize> {
        (0..self.products.x.all.cols()).filter(|j| self.barred.binary_search(j).is_err()).collect()
    }

    /// The least λ at which no penalized column is active. Call it before any `solve`.
    pub fn lambda_max(&mut self, screen: Option<&Screen>) -> Result<f64> {
        self.solver.solve(&mut self.products, f64::MAX, 0.0)?;
        if let Some(screen) = screen.filter(|_| self.products.training.cache.is_none()) {
            let largest = screen.largest_product(self.x(), self.residual(), &self.barred)?;
            return Ok(largest / self.mass());
        }
        let mut gradient = self.products.whole_gradient(&self.solver.active, &self.solver.beta)?;
        self.barred.iter().for_each(|&j| gradient[j] = 0.0);
        Ok(gradient.iter().fold(0.0, |most, entry| entry.abs().max(most)))
    }

    pub fn support_size(&self) -> usize {
        self.solver.active.len()
    }

    /// The mean squared residual, on all the rows, of the last `solve`.
    pub fn mean_square(&self) -> f64 {
        self.products.mean_square(&self.solver.active, &self.solver.beta)
    }

    pub fn solution(&self, lambda: f64) -> Solution {
        Solution { lambda, columns: self.solver.active.clone(), beta: self.solver.beta.clone() }
    }

    /// Each held-out row's prediction error times the root of its weight, and those roots.
    pub fn held_out_errors(&self) -> (Vec<f64>, &'a [f64]) {
        let errors = self.products.held_out_errors(&self.solver.active, &self.solver.beta);
        (errors, &self.products.training.held_out_roots)
    }

    /// Solves on the working set, and says whether the other columns need a pass.
    pub(super) fn solve(&mut self, lambda: f64) -> Result<bool> {
        self.products.fetch(&[&self.solver.active, &self.solver.candidates])?;
        self.solver.solve(&mut self.products, lambda, (KKT_SLACK * lambda).max(ROUNDING))?;
        if self.products.training.cache.is_some() {
            return Ok(false);
        }
        let Some((reference, ceiling)) = &self.last_pass else {
            return Ok(true);
        };
        // Bound the other columns' gradients without a pass. The residual is a multiple of the last
        // pass's plus a remainder, whose product with a column of norm √n obeys Cauchy–Schwarz.
        let mut rest = self.products.residual().to_vec();
        let multiple = dot(&rest, reference) / dot(reference, reference).max(f64::MIN_POSITIVE);
        add_scaled(&mut rest, -multiple, reference);
        let bound = multiple.abs() * ceiling + norm(&rest) * (rest.len() as f64).sqrt();
        Ok(bound > lambda * self.products.training.mass)
    }

    /// Renews the working set from a pass over this `residual`, and says whether a column that it
    /// lacked may violate the KKT conditions.
    pub(super) fn renew(&mut self, mut findings: Findings, residual: &[f64], lambda: f64) -> bool {
        let (limit, mut may_violate) = (lambda * self.products.training.mass, false);
        if self.is_frugal {
            findings.trim(self.solver.active.len() + SPARE_CANDIDATES, limit);
        }
        let mut taken = [&self.solver.active[..], &self.barred].concat();
        taken.sort_unstable();
        let mut checked = std::mem::take(&mut self.solver.candidates);
        checked.sort_unstable();
        let (mut taken, mut checked) = (taken.iter().peekable(), checked.iter().peekable());
        for (j, bound) in findings.hits {
            if !reaches(&mut taken, j) {
                may_violate |= bound > limit && !reaches(&mut checked, j);
                self.solver.candidates.push(j);
            }
        }
        self.last_pass = Some((residual.to_vec(), findings.ceiling));
        may_violate
    }

    /// Adds the largest of these findings to the working set.
    pub(super) fn widen(&mut self, mut findings: Findings) {
        findings.trim(2 * (self.solver.active.len() + SPARE_CANDIDATES), f64::INFINITY);
        self.add_candidates(findings.hits.into_iter().map(|hit| hit.0));
    }

    pub(super) fn add_candidates(&mut self, columns: impl IntoIterator<Item = usize>) {
        let working = self.working_set();
        let new = columns.into_iter().filter(|j| working.binary_search(j).is_err());
        self.solver.candidates.extend(new);
    }

    /// The active, candidate and barred columns, sorted.
    pub(super) fn working_set(&self) -> Vec<usize> {
        let mut all = [&self.solver.active[..], &self.solver.candidates, &self.barred].concat();
        all.sort_unstable();
        all
    }

    pub(super) fn is_frugal_on_rows(&self) -> bool {
        self.is_frugal && self.products.training.cache.is_none()
    }

    pub(super) fn has_had_pass(&self) -> bool {
        self.last_pass.is_some()
    }

    pub(super) fn x(&self) -> Columns<'a> {
        self.products.x.all
    }

    pub(super) fn mass(&self) -> f64 {
        self.products.training.mass
    }

    pub(super) fn residual(&self) -> &[f64] {
        self.products.residual()
    }
}

/// Moves along a sorted list up to `j`, and says whether `j` is in it.
fn reaches(sorted: &mut std::iter::Peekable<std::slice::Iter<usize>>, j: usize) -> bool {
    while sorted.next_if(|&&other| other < j).is_some() {}
    sorted.peek() == Some(&&j)
}

/// Solves each problem on its working set, and renews those sets in one pass. Returns the problems
/// whose solution a new column may yet change.
pub(super) fn solve_round<'p, 'a>(
    mut pending: Vec<&'p mut Problem<'a>>,
    screen: Option<&Screen>,
    lambda: f64,
    next: f64,
) -> Result<Vec<&'p mut Problem<'a>>> {
    let solved = pending.par_iter_mut().with_max_len(1).map(|problem| problem.solve(lambda));
    let mut needs_pass = solved.collect::<Result<Vec<bool>>>()?.into_iter();
    pending.retain(|_| needs_pass.next() == Some(true));
    let (Some(screen), false) = (screen, pending.is_empty()) else {
        return Ok(pending);
    };
    let queries: Vec<Query> = (pending.iter().map(|problem| &problem.products))
        .map(|products| Query {
            residual: products.residual(),
            threshold: STRONG_SHARE * next * products.training.mass,
        })
        .collect();
    let mut findings = screen.search(pending[0].products.x.all, &queries)?.into_iter();
    pending.retain_mut(|problem| {
        let residual = problem.residual().to_vec();
        findings.next().is_some_and(|some| problem.renew(some, &residual, lambda))
    });
    Ok(pending)
}
