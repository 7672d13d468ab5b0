//! Compressed sparse columns.

use rayon::prelude::*;

use super::Storage;
use crate::task::checkpoint;
use crate::Result;

const BLOCK: usize = 1024;

pub struct Sparse<'a> {
    pub height: usize,
    /// Where each column's entries start, and where the last one's end.
    pub starts: &'a [i32],
    /// Each entry's row, increasing within a column.
    pub rows: &'a [i32],
    pub values: &'a [f64],
}

impl Sparse<'_> {
    fn entries(&self, column: usize) -> (&[i32], &[f64]) {
        let range = self.starts[column] as usize..self.starts[column + 1] as usize;
        (&self.rows[range.clone()], &self.values[range])
    }
}

impl Storage for Sparse<'_> {
    fn rows(&self) -> usize {
        self.height
    }

    fn cols(&self) -> usize {
        self.starts.len() - 1
    }

    fn read(&self, column: usize, target: &mut [f64]) -> Result<()> {
        let (rows, values) = self.entries(column);
        target.fill(0.0);
        rows.iter().zip(values).for_each(|(&i, &value)| target[i as usize] = value);
        Ok(())
    }

    fn pick(&self, column: usize, wanted: &[usize], target: &mut [f64]) -> Result<()> {
        let (rows, values) = self.entries(column);
        let mut entries = rows.iter().zip(values).peekable();
        for (to, &i) in target.iter_mut().zip(wanted) {
            while entries.next_if(|(&row, _)| (row as usize) < i).is_some() {}
            *to = entries.next_if(|(&row, _)| row as usize == i).map_or(0.0, |(_, &value)| value);
        }
        Ok(())
    }

    /// A stored entry takes twelve bytes, against two for every entry of a 16-bit copy.
    fn is_packed(&self) -> bool {
        6 * self.values.len() < self.rows() * self.cols()
    }

    fn products(&self, vector: &[f64], out: &mut [f64]) -> Result<()> {
        out.par_chunks_mut(BLOCK).enumerate().try_for_each(|(block, out)| {
            for (column, product) in (block * BLOCK..).zip(out) {
                let (rows, values) = self.entries(column);
                let present = rows.iter().zip(values).filter(|(_, value)| !value.is_nan());
                *product = present.map(|(&i, value)| value * vector[i as usize]).sum();
            }
            checkpoint()
        })
    }
}
