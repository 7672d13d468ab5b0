//! A Cholesky factor L that grows and shrinks by one variable at a time.

use std::array::from_fn;

use pulp::Simd;

use super::kernels::{combine, tile};

/// The rows of L, one after another.
#[derive(Default)]
pub struct Factor {
    entries: Vec<f64>,
    size: usize,
}

fn row_start(i: usize) -> usize {
    i * (i + 1) / 2
}

#[inline(always)]
fn row(entries: &[f64], i: usize) -> &[f64] {
    &entries[row_start(i)..][..=i]
}

/// Both solves take so many rows at a time, since each row alone would wait for the one before.
const BLOCK: usize = 4;

#[pulp::with_simd(forward = pulp::Arch::new())]
#[inline(always)]
fn forward_with<S: Simd>(simd: S, entries: &[f64], vector: &mut [f64]) {
    for first in (0..vector.len()).step_by(BLOCK) {
        let (end, solved) = (vector.len().min(first + BLOCK), &vector[..first]);
        let rows: [&[f64]; BLOCK] = from_fn(|k| row(entries, (first + k).min(end - 1)));
        let [known] = tile::<S, BLOCK, 1>(simd, from_fn(|k| &rows[k][..first]), [solved]);
        for (i, (row, known)) in (first..end).zip(rows.iter().zip(known)) {
            let rest = (first..i).fold(vector[i] - known, |rest, j| rest - row[j] * vector[j]);
            vector[i] = rest * (1.0 / row[i]);
        }
    }
}

#[pulp::with_simd(backward = pulp::Arch::new())]
#[inline(always)]
fn backward_with<S: Simd>(simd: S, entries: &[f64], vector: &mut [f64]) {
    for first in (0..vector.len().div_ceil(BLOCK)).rev().map(|block| block * BLOCK) {
        let (end, mut factors) = (vector.len().min(first + BLOCK), [0.0; BLOCK]);
        let rows: [&[f64]; BLOCK] = from_fn(|k| row(entries, (first + k).min(end - 1)));
        for i in (first..end).rev() {
            let (row, solved) = (rows[i - first], vector[i] * (1.0 / rows[i - first][i]));
            (vector[i], factors[i - first]) = (solved, -solved);
            (first..i).for_each(|j| vector[j] -= solved * row[j]);
        }
        combine(simd, &mut vector[..first], factors, rows);
    }
}

impl Factor {
    /// vector ← L⁻¹ vector
    pub fn forward(&self, vector: &mut [f64]) {
        assert_eq!(vector.len(), self.size);
        forward(&self.entries, vector);
    }

    /// vector ← L⁻ᵀ vector
    pub fn backward(&self, vector: &mut [f64]) {
        assert_eq!(vector.len(), self.size);
        backward(&self.entries, vector);
    }

    /// Adds a variable. `row` is L⁻¹ times its products with the others.
    pub fn push(&mut self, row: &[f64], diagonal: f64) {
        assert_eq!(row.len(), self.size);
        self.entries.extend_from_slice(row);
        self.entries.push(diagonal);
        self.size += 1;
    }

    /// Removes a variable; Givens rotations make the later rows triangular again.
    pub fn remove(&mut self, index: usize) {
        let mut rotations: Vec<(f64, f64)> = Vec::with_capacity(self.size - index);
        for i in index + 1..self.size {
            let row = &mut self.entries[row_start(i)..][..=i];
            let mut carried = row[index];
            for (k, &(cos, sin)) in (index..).zip(&rotations) {
                let next = row[k + 1];
                row[k] = cos * carried + sin * next;
                carried = cos * next - sin * carried;
            }
            let length = (carried * carried + row[i] * row[i]).sqrt();
            rotations.push((carried / length, row[i] / length));
            row[i - 1] = length;
            self.entries.copy_within(row_start(i)..row_start(i) + i, row_start(i - 1));
        }
        self.size -= 1;
        self.entries.truncate(row_start(self.size));
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{dense, random};
    use super::super::{dot, dot_columns};
    use super::*;

    #[test]
    fn solves_after_additions_and_removals() {
        let x = random(30, 12, 1);
        let (mut factor, mut columns) = (Factor::default(), Vec::new());
        for j in 0..12 {
            let mut row = dot_columns(x.view(), &columns, x.col(j));
            factor.forward(&mut row);
            factor.push(&row, (dot(x.col(j), x.col(j)) - dot(&row, &row)).sqrt());
            columns.push(j);
        }
        for index in [11, 0, 4] {
            factor.remove(index);
            columns.remove(index);
        }
        let right = random(9, 1, 2);
        let mut solved = right.clone();
        factor.forward(solved.data_mut());
        factor.backward(solved.data_mut());
        let chosen = dense(&x).select_columns(&columns);
        assert!((chosen.transpose() * chosen * dense(&solved) - dense(&right)).amax() < 1e-12);
    }
}
