//! The predictors as given, with their missing values filled in as they are read.

mod survey;

use rayon::prelude::*;

use crate::linalg::filled;
use crate::storage::{Storage, Subset};
use crate::task::Stage;
use crate::Result;
pub use survey::Survey;

pub struct Given<'a> {
    storage: Box<dyn Storage + 'a>,
    /// What stands for a missing value in each column. Empty leaves them missing.
    means: &'a [f64],
}

/// One column's part in a prediction.
pub struct Summand {
    pub column: usize,
    pub centre: f64,
    pub coefficient: f64,
}

impl<'a> Given<'a> {
    pub fn new(storage: Box<dyn Storage + 'a>, means: &'a [f64]) -> Self {
        Given { storage, means }
    }

    /// Only the rows of positive weight.
    pub fn on_rows(self, weights: Option<&[f64]>) -> Self {
        let rows = (0..self.rows()).filter(|&i| weights.is_none_or(|all| all[i] > 0.0));
        let rows = Vec::from_iter(rows);
        match rows.len() == self.rows() {
            true => self,
            false => Given::new(Box::new(Subset { whole: self.storage, rows }), self.means),
        }
    }

    pub fn rows(&self) -> usize {
        self.storage.rows()
    }

    pub fn cols(&self) -> usize {
        self.storage.cols()
    }

    pub fn read(&self, column: usize, target: &mut [f64]) -> Result<()> {
        self.storage.read(column, target)?;
        if let Some(&mean) = self.means.get(column) {
            target.iter_mut().for_each(|value| *value = if value.is_nan() { mean } else { *value });
        }
        Ok(())
    }

    /// Writes these `columns` one after another.
    pub fn copy(&self, columns: &[usize], target: &mut [f64]) -> Result<()> {
        let stage = Stage::begin("reading", columns.len());
        let pairs = target.par_chunks_mut(self.rows().max(1)).zip(columns);
        pairs.try_for_each(|(target, &column)| self.read(column, target).and(stage.advance(1)))
    }

    /// Centring first keeps the digits of columns with a huge mean.
    pub fn predict(&self, mean: f64, summands: impl Iterator<Item = Summand>) -> Result<Vec<f64>> {
        let (mut sums, mut values) = (filled(mean, self.rows())?, filled(0.0, self.rows())?);
        for Summand { column, centre, coefficient } in summands {
            self.read(column, &mut values)?;
            sums.iter_mut().zip(&values).for_each(|(sum, x)| *sum += (x - centre) * coefficient);
        }
        Ok(sums)
    }
}
