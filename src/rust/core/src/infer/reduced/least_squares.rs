//! Tests a group of a least-squares fit. A column's score is its residual on those outside the
//! group.

use super::{GroupTest, Sums};
use crate::infer::{each_group, Inference};
use crate::linalg::{multiply, Basis, Readable, View};
use crate::Result;

impl Inference<'_> {
    /// The scores are U = W_G (W_G'W_G)⁻¹, so neither x nor y is needed.
    pub fn least_squares_tests(&self, groups: &[Vec<usize>]) -> Result<Vec<GroupTest>> {
        each_group(groups.len(), |k| {
            let mut basis = Basis::new(self.w.rows(), groups[k].len())?;
            basis.extend(self.w, groups[k].iter().copied(), 0.0, usize::MAX)?;
            let estimates = Vec::from_iter(basis.columns().iter().map(|&j| self.fit.estimates[j]));
            let inverse = basis.r_inverse()?;
            let whitened = multiply(inverse.t(), View::new(&estimates, estimates.len(), 1))?;
            let mut sums = Sums::new(*self, basis.columns());
            let statistics = multiply(inverse.view(), whitened.view())?;
            sums.add(self.variance_terms(basis.duals()?)?, statistics.data())?;
            sums.test()
        })
    }
}
