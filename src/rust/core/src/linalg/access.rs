//! Two ways to reach the columns of something that need not be a matrix in memory.

use super::{Matrix, View};
use crate::task::checkpoint;
use crate::Result;

/// A matrix whose columns can be borrowed.
pub trait Lookup<'a>: Copy {
    fn height(self) -> usize;

    fn col(self, j: usize) -> &'a [f64];
}

/// A matrix whose columns are copied out on request.
pub trait Readable: Copy + Sync {
    fn rows(self) -> usize;

    fn read(self, j: usize, target: &mut [f64]) -> Result<()>;

    fn select(self, columns: &[usize]) -> Result<Matrix> {
        let mut selected = Matrix::zeros(self.rows(), columns.len())?;
        for (k, &j) in columns.iter().enumerate() {
            checkpoint()?;
            self.read(j, selected.col_mut(k))?;
        }
        Ok(selected)
    }
}

impl<'a> Lookup<'a> for View<'a> {
    #[inline(always)]
    fn height(self) -> usize {
        View::rows(self)
    }

    #[inline(always)]
    fn col(self, j: usize) -> &'a [f64] {
        View::col(self, j)
    }
}

impl Readable for View<'_> {
    fn rows(self) -> usize {
        View::rows(self)
    }

    fn read(self, j: usize, target: &mut [f64]) -> Result<()> {
        target.copy_from_slice(self.col(j));
        Ok(())
    }

    fn select(self, columns: &[usize]) -> Result<Matrix> {
        View::select(self, columns)
    }
}
