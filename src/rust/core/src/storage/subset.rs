//! Some rows of another storage.

use super::Storage;
use crate::Result;

pub struct Subset<'a> {
    pub whole: Box<dyn Storage + 'a>,
    /// In increasing order.
    pub rows: Vec<usize>,
}

impl Storage for Subset<'_> {
    fn rows(&self) -> usize {
        self.rows.len()
    }

    fn cols(&self) -> usize {
        self.whole.cols()
    }

    fn read(&self, column: usize, target: &mut [f64]) -> Result<()> {
        self.whole.pick(column, &self.rows, target)
    }

    fn pick(&self, column: usize, rows: &[usize], target: &mut [f64]) -> Result<()> {
        self.whole.pick(column, &Vec::from_iter(rows.iter().map(|&i| self.rows[i])), target)
    }

    fn is_packed(&self) -> bool {
        self.whole.is_packed()
    }

    fn products(&self, vector: &[f64], out: &mut [f64]) -> Result<()> {
        let mut spread = vec![0.0; self.whole.rows()];
        self.rows.iter().zip(vector).for_each(|(&i, &entry)| spread[i] = entry);
        self.whole.products(&spread, out)
    }
}
