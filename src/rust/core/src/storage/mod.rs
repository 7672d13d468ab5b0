//! The ways in which predictors are stored. Each is read in place, and none is ever changed.
//!
//! A new kind of storage is one more implementation of [`Storage`].

mod crossed;
mod dense;
mod dosages;
mod joined;
mod plink;
mod sparse;
mod subset;

use crate::linalg::{dot, filled};
use crate::task::checkpoint;
use crate::Result;
pub use crossed::Crossed;
pub use dense::Dense;
pub use dosages::dosages;
pub use joined::Joined;
pub use plink::{BedFile, GenotypeSelection, Genotypes};
pub use sparse::Sparse;
pub(crate) use subset::Subset;

/// A matrix that is read a column at a time. A missing value is read as NaN.
pub trait Storage: Send + Sync {
    fn rows(&self) -> usize;

    fn cols(&self) -> usize;

    /// Writes every row of `column`.
    fn read(&self, column: usize, target: &mut [f64]) -> Result<()>;

    /// Writes only these `rows` of it, which are in increasing order.
    fn pick(&self, column: usize, rows: &[usize], target: &mut [f64]) -> Result<()>;

    /// Whether it takes much less room than two bytes for each value. Its `products` then serve
    /// the lasso's passes, and should be quick.
    fn is_packed(&self) -> bool {
        false
    }

    /// Writes every column's product with `vector`, where a missing value counts as zero.
    fn products(&self, vector: &[f64], out: &mut [f64]) -> Result<()> {
        let mut values = filled(0.0, self.rows())?;
        for (column, product) in out.iter_mut().enumerate() {
            checkpoint()?;
            self.read(column, &mut values)?;
            values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
            *product = dot(&values, vector);
        }
        Ok(())
    }
}
