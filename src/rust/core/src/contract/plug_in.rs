//! The lasso with the plug-in penalty of Belloni, Chen, Chernozhukov and Hansen (2012).
//!
//! Each column's penalty is a multiple of its loading, which is the standard deviation of its
//! product with the errors. With clusters that product is summed within each, as in Belloni,
//! Chernozhukov, Hansen and Kozbur (2016). The loadings and the selection are found in turn.

use rayon::prelude::*;

use super::lasso::support_with_loadings;
use crate::column_test::label_count;
use crate::distributions::normal_critical;
use crate::linalg::{dot, filled, gemm, multiply, norm, Basis, Readable};
use crate::standardize::{Design, EXACT_DEPENDENCE};
use crate::{CovarianceRoot, Errors, Result};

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
    /// The number of independent rows or clusters.
    units: usize,
}

impl<'a> PlugIn<'a> {
    pub fn new(design: &'a Design<'a>, errors: &Errors, free: &[usize]) -> Result<Self> {
        let dependence = errors.in_clusters(design.rows());
        let sums = CovarianceRoot { dependence, ..CovarianceRoot::default() };
        let counts = errors.clusters().into_iter().map(|labels| label_count(labels));
        let units = counts.min().unwrap_or(design.rows()).max(2);
        Ok(PlugIn { design, sums, free: design.basis_of(free)?, units })
    }

    /// The `candidates` that the lasso of `y` selects, in increasing order.
    pub fn select(&self, y: &[f64], candidates: &[usize]) -> Result<Vec<usize>> {
        let (rows, free) = (y.len() as f64, self.free.columns());
        let level = LEVEL / (self.units as f64).ln() / candidates.len().max(1) as f64;
        let penalty = MARGIN * normal_critical(level) / rows;
        let mut selected = self.ranked(y, candidates)?;
        selected.truncate(FIRST_COLUMNS.min(self.room()));
        selected.sort_unstable();
        for round in 0..MOST_ROUNDS {
            let residual = self.design.basis_of(&[free, &selected].concat())?.residual(y);
            // An exact fit leaves no noise from which to find the loadings.
            if norm(&residual) <= EXACT_DEPENDENCE * norm(y) {
                break;
            }
            // Effects that are left out raise the loadings, which then keep them out. So the rounds
            // start from a model that is too large.
            let penalty = if round == 0 { penalty / 2.0 } else { penalty };
            let mut loadings = filled(f64::INFINITY, self.design.cols())?;
            for (j, loading) in self.measure(candidates, |own| self.loading(own, &residual))? {
                loadings[j] = penalty * loading;
            }
            let mut next = support_with_loadings(self.design, y, free, loadings)?;
            next.sort_unstable();
            let is_settled = next == selected || next.len() > self.room();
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

    /// The most columns that may be selected: one for every two rows that the free ones leave.
    fn room(&self) -> usize {
        self.design.free_rows().saturating_sub(self.free.columns().len() + 1) / 2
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
