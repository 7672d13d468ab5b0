//! Finds a group's scores by building the mixed model again from the other columns.

use std::collections::HashSet;

use super::{ReducedModels, Sums};
use crate::linalg::{add_outer_products, add_scaled, multiply, multiply_add};
use crate::linalg::{Basis, Matrix, View};
use crate::score::Gls;
use crate::task::Stage;
use crate::Result;

/// Takes a column of the group to its score in the reduced model.
pub enum ReducedOperator {
    Mixed(Matrix),
    /// With no random effect left, it only projects off what remains of the model.
    Projection(Basis),
}

impl ReducedOperator {
    pub fn apply(&self, x: View) -> Result<Matrix> {
        match self {
            ReducedOperator::Mixed(operator) => multiply(operator.view(), x),
            ReducedOperator::Projection(basis) => {
                let (q, mut residuals) = (basis.q(), x.select(&Vec::from_iter(0..x.cols()))?);
                // The columns are centred already.
                if q.cols() > 0 {
                    multiply_add(-1.0, q, multiply(q.t(), x)?.view(), residuals.data_mut())?;
                }
                Ok(residuals)
            }
        }
    }
}

impl ReducedModels<'_> {
    pub(super) fn refit(&self, group: &[usize], sums: &mut Sums) -> Result<()> {
        let operator = self.reduced_operator(group, self.is_minority(group))?;
        let (parts, stage) = (self.parts(group)?, Stage::begin("testing", group.len()));
        for columns in group.chunks(self.source.block_width()) {
            let x = self.source.standardized(columns)?;
            self.add(sums, &parts, columns, x.view(), operator.apply(x.view())?)?;
            stage.advance(columns.len())?;
        }
        Ok(())
    }

    /// If `from_whole`, the kernel is the full fit's less the group's part. Otherwise it is summed
    /// over the other columns.
    pub(super) fn reduced_operator(
        &self,
        group: &[usize],
        from_whole: bool,
    ) -> Result<ReducedOperator> {
        let members: HashSet<usize> = group.iter().copied().collect();
        let fixed = self.mixed_model.model.iter().copied().filter(|j| !members.contains(j));
        let basis = self.source.basis_of(&Vec::from_iter(fixed))?;
        let mut others = self.mixed_model.random();
        others.retain(|j| !members.contains(j));
        if others.is_empty() {
            return Ok(ReducedOperator::Projection(basis));
        }
        let kernel = if from_whole {
            let mut kernel = self.kernel()?.view().to_matrix()?;
            add_scaled(kernel.data_mut(), -1.0, self.kernel_of(group)?.data());
            kernel
        } else {
            self.kernel_of(&others)?
        };
        Ok(ReducedOperator::Mixed(Gls::new(kernel, basis.vectors())?.operator))
    }

    /// Whether it is less work to take the group out of the kernel than to add up the other
    /// columns.
    pub(super) fn is_minority(&self, group: &[usize]) -> bool {
        2 * group.len() < self.mixed_model.variances.len()
    }

    pub(super) fn kernel(&self) -> Result<&Matrix> {
        if let Some(kernel) = self.kernel.get() {
            return Ok(kernel);
        }
        let kernel = self.kernel_of(&self.mixed_model.random())?;
        Ok(self.kernel.get_or_init(|| kernel))
    }

    fn kernel_of(&self, columns: &[usize]) -> Result<Matrix> {
        let mut kernel = Matrix::zeros(self.source.rows(), self.source.rows())?;
        for columns in columns.chunks(self.source.block_width()) {
            let variances = Vec::from_iter(columns.iter().map(|&j| self.mixed_model.variances[j]));
            let x = self.source.standardized(columns)?;
            add_outer_products(x.view(), &variances, kernel.data_mut())?;
        }
        Ok(kernel)
    }
}
