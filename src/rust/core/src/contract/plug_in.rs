//! The lasso with the plug-in penalty of Belloni, Chen, Chernozhukov and Hansen (2012).
//!
//! Each column's penalty is a multiple of its loading, which is the standard deviation of its
//! product with the errors. With clusters that product is summed within each, as in Belloni,
//! Chernozhukov, Hansen and Kozbur (2016). The loadings and the selection are found in turn.

use rayon::prelude::*;

use super::lasso::support_with_loadings;
use crate::column_test::{label_count, sums_by};
use crate::distributions::normal_critical;
use crate::linalg::{dot, filled, gemm, multiply, norm, Basis, Readable};
use crate::standardize::{Design, EXACT_DEPENDENCE};
use crate::{CovarianceRoot, Errors, Labels, Result};

// These four are the usual values in that literature.

/// The penalty is this many times the largest product that noise is likely to give.
const MARGIN: f64 = 1.1;
/// Noise passes that bound with this probability, divided by log n. With clusters, n counts those,
/// as in Stata's pdslasso.
const LEVEL: f64 = 0.1;
/// The first loadings come from the residuals on this many columns.
const FIRST_COLUMNS: usize = 5;
const MOST_ROUNDS: usize = 15;

/// How many numbers are copied at a time, in a pass over the candidates.
const BLOCK: usize = 1 << 15;

pub struct PlugIn<'a> {
    design: &'a Design<'a>,
    /// Sums a column's products with the errors over each cluster.
    sums: CovarianceRoot,
    /// The intercept and the columns that are not penalized.
    free: Basis,
    /// The clusters, or the coarser ones of two ways.
    clusters: Option<&'a Labels>,
}

impl<'a> PlugIn<'a> {
    pub fn new(design: &'a Design<'a>, errors: &'a Errors, free: &[usize]) -> Result<Self> {
        let dependence = errors.in_clusters(design.rows());
        let sums = CovarianceRoot { dependence, ..CovarianceRoot::default() };
        let clusters = errors.clusters().into_iter().min_by_key(|labels| label_count(labels));
        Ok(PlugIn { design, sums, free: design.basis_of(free)?, clusters })
    }

    /// The number of independent rows or clusters.
    pub fn units(&self) -> usize {
        self.clusters.map_or(self.design.rows(), |labels| label_count(labels)).max(2)
    }

    /// The `candidates` that the lasso of `y` selects, in increasing order.
    pub fn select(&self, y: &[f64], candidates: &[usize]) -> Result<Vec<usize>> {
        let (rows, free) = (y.len() as f64, self.free.columns());
        let level = LEVEL / (self.units() as f64).ln() / candidates.len().max(1) as f64;
        let penalty = MARGIN * normal_critical(level) / rows;
        let mut selected = self.ranked(y, candidates)?;
        selected.truncate(FIRST_COLUMNS);
        while !self.has_room(&selected)? {
            selected.pop();
        }
        selected.sort_unstable();
        for round in 0..MOST_ROUNDS {
            let basis = self.design.basis_of(&[free, &selected].concat())?;
            let residual = basis.residual(y);
            // An exact fit leaves no noise from which to find the loadings.
            if norm(&residual) <= EXACT_DEPENDENCE * norm(y) {
                break;
            }
            // Effects that are left out raise the loadings, which then keep them out. So the rounds
            // start from a model that is too large.
            let penalty = if round == 0 { penalty / 2.0 } else { penalty };
            let penalty = penalty / self.spare_share(&basis).sqrt();
            let mut loadings = filled(f64::INFINITY, self.design.cols())?;
            for (j, loading) in self.measure(candidates, |own| self.loading(own, &residual))? {
                loadings[j] = penalty * loading;
            }
            let mut next = support_with_loadings(self.design, y, free, loadings)?;
            next.sort_unstable();
            let is_settled = next == selected || !self.has_room(&next)?;
            if !is_settled {
                selected = next;
            } else if round > 0 {
                break;
            }
        }
        Ok(selected)
    }

    /// The `candidates`, from the most correlated with `y` down, given the free columns. Those that
    /// the free columns explain are left out.
    pub fn ranked(&self, y: &[f64], candidates: &[usize]) -> Result<Vec<usize>> {
        let mut sizes = self.measure(candidates, |own| dot(own, y).abs() / norm(own))?;
        sizes.sort_by(|a, b| b.1.total_cmp(&a.1));
        Ok(sizes.into_iter().map(|(j, _)| j).collect())
    }

    /// Whether the `selected` columns take at most half of the rows that the free ones leave, and
    /// half of the clusters.
    fn has_room(&self, selected: &[usize]) -> Result<bool> {
        let free = self.free.columns();
        if selected.len() > self.design.free_rows().saturating_sub(free.len() + 1) / 2 {
            return Ok(false);
        }
        if self.clusters.is_none() {
            return Ok(true);
        }
        let basis = self.design.basis_of(&[free, selected].concat())?;
        Ok(2.0 * self.spare_share(&basis) >= self.spare_share(&self.free))
    }

    /// The share of the clusters' degrees of freedom that a `basis` leaves. A column that is
    /// constant within them takes a whole one, and the loadings fall short by what is taken.
    fn spare_share(&self, basis: &Basis) -> f64 {
        let Some(labels) = self.clusters.filter(|labels| label_count(labels) > 1) else {
            return 1.0;
        };
        let (roots, count, q) = (self.design.roots(), self.units(), basis.q());
        let totals = |values: &[f64]| {
            sums_by(labels, count, values.iter().zip(roots).map(|(value, root)| value * root))
        };
        let masses = totals(roots);
        let between = |k: usize| {
            totals(q.col(k)).iter().zip(&masses).map(|(sum, mass)| sum * sum / mass).sum::<f64>()
        };
        let taken: f64 = (0..q.cols()).map(between).sum();
        (1.0 - taken / (count - 1) as f64).max(1.0 / count as f64)
    }

    fn loading(&self, column: &[f64], residual: &[f64]) -> f64 {
        let terms = Vec::from_iter(column.iter().zip(residual).map(|(x, e)| x * e));
        norm(&self.sums.variance_terms(&terms))
    }

    /// The `size` of each candidate's residual on the free columns, unless that vanishes.
    fn measure(
        &self,
        candidates: &[usize],
        size: impl Fn(&[f64]) -> f64 + Sync,
    ) -> Result<Vec<(usize, f64)>> {
        let (rows, q) = (self.design.rows(), self.free.q());
        let least = EXACT_DEPENDENCE * (rows as f64).sqrt();
        let of_block = |columns: &[usize]| {
            let mut block = self.design.x().select(columns)?;
            if q.cols() > 0 {
                let coordinates = multiply(q.t(), block.view())?;
                gemm(-1.0, q, coordinates.view(), 1.0, block.data_mut())?;
            }
            let each = columns.iter().zip(block.data().chunks(rows));
            let present = each.filter(|(_, own)| norm(own) > least);
            Ok(Vec::from_iter(present.map(|(&j, own)| (j, size(own)))))
        };
        Ok(candidates
            .par_chunks((BLOCK / rows).max(8))
            .map(of_block)
            .collect::<Result<Vec<_>>>()?
            .concat())
    }
}
