//! The ways in which predictors are stored. Each is read in place, and none is ever changed.
//!
//! A new kind of storage is one more implementation of [`Storage`].

mod dense;
mod subset;

use crate::Result;
pub use dense::Dense;
pub(crate) use subset::Subset;

/// A matrix that is read a column at a time. A missing value is read as NaN.
pub trait Storage: Sync {
    fn rows(&self) -> usize;

    fn cols(&self) -> usize;

    /// Writes every row of `column`.
    fn read(&self, column: usize, target: &mut [f64]) -> Result<()>;

    /// Writes only these `rows` of it.
    fn pick(&self, column: usize, rows: &[usize], target: &mut [f64]) -> Result<()>;
}
