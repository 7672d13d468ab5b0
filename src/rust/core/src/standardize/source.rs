//! The predictors as given, for work after a fit has overwritten its own copy.

use super::{absorb, Effects, Given, Labels, Weights};
use crate::linalg::Matrix;
use crate::task::checkpoint;
use crate::{Error, Result};

pub struct Source<'a> {
    /// The rows of weight zero included.
    given: Given<'a>,
    used: Vec<usize>,
    weights: Weights,
    effects: Option<Effects>,
}

impl<'a> Source<'a> {
    /// `factors` leave out the rows of weight zero.
    pub fn new(given: Given<'a>, weights: Option<&[f64]>, factors: &[Labels]) -> Result<Self> {
        let used =
            Vec::from_iter((0..given.rows).filter(|&i| weights.is_none_or(|all| all[i] > 0.0)));
        let positive = weights.map(|all| Vec::from_iter(used.iter().map(|&i| all[i])));
        let weights = Weights::new(used.len(), positive.as_deref());
        let effects = Effects::new(factors, weights.roots())?;
        Ok(Source { given, used, weights, effects })
    }

    pub fn rows(&self) -> usize {
        self.used.len()
    }

    pub fn roots(&self) -> &[f64] {
        self.weights.roots()
    }

    /// How many columns to standardize at a time.
    pub fn block_width(&self) -> usize {
        ((1 << 20) / self.rows()).clamp(256, 1024)
    }

    /// These columns, exactly as the fit standardized them.
    pub fn standardized(&self, columns: &[usize]) -> Result<Matrix> {
        let mut block = Matrix::zeros(self.rows(), columns.len())?;
        let mut whole = vec![0.0; self.given.rows];
        for (target, &column) in block.data_mut().chunks_mut(self.rows()).zip(columns) {
            checkpoint()?;
            self.given.read(column, &mut whole);
            target.iter_mut().zip(&self.used).for_each(|(to, &i)| *to = whole[i]);
            let mut scaling =
                self.weights.standardize(target).ok_or(Error::NonFiniteColumn { column })?;
            absorb(target, &mut scaling, self.effects.as_ref())?;
        }
        Ok(block)
    }
}
