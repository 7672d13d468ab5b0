//! The predictors as given, for work after a fit has overwritten its own copy.

use super::{Geometry, Labels, RandomIntercept};
use crate::linalg::{Basis, Matrix};
use crate::task::checkpoint;
use crate::{Error, Given, Result};

pub struct Source<'a> {
    given: Given<'a>,
    pub(crate) geometry: Geometry,
}

impl<'a> Source<'a> {
    /// `weights` still includes the rows of weight zero, which `given` and `factors` lack.
    pub fn new(
        given: Given<'a>,
        weights: Option<&[f64]>,
        factors: &[Labels],
        random: Option<&RandomIntercept>,
    ) -> Result<Self> {
        let positive = weights.map(|all| Vec::from_iter(all.iter().copied().filter(|&w| w > 0.0)));
        Ok(Source {
            geometry: Geometry::new(given.rows(), positive.as_deref(), factors, random)?,
            given,
        })
    }

    pub fn rows(&self) -> usize {
        self.given.rows()
    }

    pub fn roots(&self) -> &[f64] {
        self.geometry.roots()
    }

    /// How many columns to standardize at a time.
    pub fn block_width(&self) -> usize {
        ((1 << 20) / self.rows()).clamp(256, 1024)
    }

    /// These columns, exactly as the fit standardized them.
    pub fn standardized(&self, columns: &[usize]) -> Result<Matrix> {
        let mut block = Matrix::zeros(self.rows(), columns.len())?;
        for (target, &column) in block.data_mut().chunks_mut(self.rows()).zip(columns) {
            checkpoint()?;
            self.given.read(column, target)?;
            self.geometry.standardize(target, Error::NonFiniteColumn { column })?;
        }
        Ok(block)
    }

    /// A QR basis of the intercept and these standardized columns.
    pub(crate) fn basis_of(&self, columns: &[usize]) -> Result<Basis> {
        let mut basis = Basis::with_intercept(self.roots(), columns.len())?;
        basis.extend(self.standardized(columns)?.view(), 0..columns.len(), 0.0, usize::MAX)?;
        Ok(basis)
    }

    /// Standardized, but without the roots of the weights.
    pub fn unweighted(&self, columns: &[usize]) -> Result<Matrix> {
        Ok(self.geometry.weights.unweighted(self.standardized(columns)?))
    }
}
