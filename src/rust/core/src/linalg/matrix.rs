//! Column-major matrices, and borrowed views of them.

use std::ops::{Index, IndexMut, Range};

use crate::memory::{filled, reserved};
use crate::Result;

#[derive(Debug, Clone, PartialEq)]
pub struct Matrix {
    data: Vec<f64>,
    rows: usize,
    cols: usize,
}

impl Matrix {
    pub fn zeros(rows: usize, cols: usize) -> Result<Self> {
        let data = filled(0.0, rows.saturating_mul(cols))?;
        Ok(Matrix { data, rows, cols })
    }

    /// No columns yet, and room for `capacity` of them.
    pub fn with_capacity(rows: usize, capacity: usize) -> Result<Self> {
        Ok(Matrix { data: reserved(rows.saturating_mul(capacity))?, rows, cols: 0 })
    }

    pub fn from_columns(rows: usize, data: Vec<f64>) -> Self {
        let cols = data.len().checked_div(rows).unwrap_or(0);
        assert_eq!(rows * cols, data.len());
        Matrix { data, rows, cols }
    }

    pub fn push(&mut self, column: &[f64]) {
        assert_eq!(column.len(), self.rows);
        self.data.extend_from_slice(column);
        self.cols += 1;
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn cols(&self) -> usize {
        self.cols
    }

    pub fn data(&self) -> &[f64] {
        &self.data
    }

    pub fn data_mut(&mut self) -> &mut [f64] {
        &mut self.data
    }

    pub fn col(&self, j: usize) -> &[f64] {
        &self.data[j * self.rows..][..self.rows]
    }

    pub fn col_mut(&mut self, j: usize) -> &mut [f64] {
        &mut self.data[j * self.rows..][..self.rows]
    }

    pub fn view(&self) -> View<'_> {
        View::new(&self.data, self.rows, self.cols)
    }

    pub fn t(&self) -> View<'_> {
        self.view().t()
    }

    /// Copies `block` in, with its first entry at (`row`, `col`).
    pub fn set_block(&mut self, row: usize, col: usize, block: View) {
        for j in (0..block.cols).filter(|_| block.rows > 0) {
            let target = &mut self.col_mut(col + j)[row..][..block.rows];
            match block.row_step {
                1 => target.copy_from_slice(block.col(j)),
                _ => (0..).zip(target).for_each(|(i, entry)| *entry = block.at(i, j)),
            }
        }
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.data[j * self.rows + i]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut self.data[j * self.rows + i]
    }
}

/// Entry (i, j) is `data[i * row_step + j * col_step]`, which is always in bounds.
#[derive(Debug, Clone, Copy)]
pub struct View<'a, T = f64> {
    pub(super) data: &'a [T],
    rows: usize,
    cols: usize,
    pub(super) row_step: usize,
    pub(super) col_step: usize,
}

impl<'a, T: Copy> View<'a, T> {
    pub fn new(data: &'a [T], rows: usize, cols: usize) -> Self {
        assert_eq!(Some(data.len()), rows.checked_mul(cols));
        View { data, rows, cols, row_step: 1, col_step: rows }
    }

    pub fn rows(self) -> usize {
        self.rows
    }

    pub fn cols(self) -> usize {
        self.cols
    }

    #[inline(always)]
    pub fn at(self, i: usize, j: usize) -> T {
        self.data[i * self.row_step + j * self.col_step]
    }

    /// Not for transposed views, whose columns are not contiguous.
    #[inline(always)]
    pub fn col(self, j: usize) -> &'a [T] {
        assert!(self.row_step == 1);
        &self.data[j * self.col_step..][..self.rows]
    }

    pub fn t(self) -> Self {
        View {
            data: self.data,
            rows: self.cols,
            cols: self.rows,
            row_step: self.col_step,
            col_step: self.row_step,
        }
    }

    pub fn col_range(self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.cols);
        // Only an empty view can start past the end.
        let data = self.data.get(range.start * self.col_step..).unwrap_or(&[]);
        View { data, cols: range.len(), ..self }
    }

    pub fn row_range(self, range: Range<usize>) -> Self {
        self.t().col_range(range).t()
    }
}

impl View<'_> {
    pub fn select(self, columns: &[usize]) -> Result<Matrix> {
        let mut selected = Matrix::with_capacity(self.rows, columns.len())?;
        for &j in columns {
            crate::task::checkpoint()?;
            selected.push(self.col(j));
        }
        Ok(selected)
    }

    pub fn to_matrix(self) -> Result<Matrix> {
        let mut copy = Matrix::zeros(self.rows, self.cols)?;
        copy.set_block(0, 0, self);
        Ok(copy)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_impossible_allocation_is_an_error() {
        let outcome = Matrix::zeros(1 << 28, 1 << 28);
        assert_eq!(outcome, Err(crate::Error::OutOfMemory { bytes: 2f64.powi(59) }));
    }
}
