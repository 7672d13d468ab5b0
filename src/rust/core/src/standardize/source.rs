//! The predictors as given, for work after a fit has overwritten its own copy.

use super::{absorb, Effects, Labels, Weights};
use crate::linalg::Matrix;
use crate::task::checkpoint;
use crate::{Error, Result};

/// Column-major.
#[derive(Clone, Copy)]
pub enum Values<'a> {
    Real(&'a [f64]),
    Whole(&'a [i32]),
}

pub struct Source<'a> {
    values: Values<'a>,
    /// The rows of `values`, those of weight zero included.
    height: usize,
    used: Vec<usize>,
    weights: Weights,
    effects: Option<Effects>,
}

impl<'a> Source<'a> {
    /// `factors` leave out the rows of weight zero.
    pub fn new(
        values: Values<'a>,
        height: usize,
        weights: Option<&[f64]>,
        factors: &[Labels],
    ) -> Result<Self> {
        let used = Vec::from_iter((0..height).filter(|&i| weights.is_none_or(|all| all[i] > 0.0)));
        let positive = weights.map(|all| Vec::from_iter(used.iter().map(|&i| all[i])));
        let weights = Weights::new(used.len(), positive.as_deref());
        let effects = Effects::new(factors, weights.roots())?;
        Ok(Source { values, height, used, weights, effects })
    }

    pub fn rows(&self) -> usize {
        self.used.len()
    }

    pub fn roots(&self) -> &[f64] {
        self.weights.roots()
    }

    /// These columns, exactly as the fit standardized them.
    pub fn standardized(&self, columns: &[usize]) -> Result<Matrix> {
        let mut block = Matrix::zeros(self.rows(), columns.len())?;
        for (target, &column) in block.data_mut().chunks_mut(self.rows()).zip(columns) {
            checkpoint()?;
            let (start, pairs) = (column * self.height, target.iter_mut().zip(&self.used));
            match self.values {
                Values::Real(all) if self.rows() == self.height => {
                    target.copy_from_slice(&all[start..][..self.height]);
                }
                Values::Real(all) => pairs.for_each(|(to, i)| *to = all[start + i]),
                Values::Whole(all) => pairs.for_each(|(to, i)| *to = f64::from(all[start + i])),
            }
            let mut scaling =
                self.weights.standardize(target).ok_or(Error::NonFiniteColumn { column })?;
            absorb(target, &mut scaling, self.effects.as_ref())?;
        }
        Ok(block)
    }
}
