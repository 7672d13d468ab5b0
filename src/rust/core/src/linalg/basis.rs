//! A QR factorization that grows by columns, and skips those in the span of the earlier ones.

use rayon::prelude::*;

use super::{add_columns, add_scaled, dot_columns, gemm, multiply, norm, scale};
use super::{upper_inverse, Matrix, Readable, View};
use crate::task::checkpoint;
use crate::{random, Result};

/// How many columns one thread projects together.
const BLOCK: usize = 32;

/// How many numbers of a tall matrix are copied at a time.
const MOST_COPIED: usize = 1 << 20;

/// A projection that leaves less than this share of a vector loses orthogonality, and is repeated.
const REPEAT_BELOW: f64 = 0.2;

pub struct Basis {
    q: Matrix,
    /// The columns of R, each as long as its position.
    r: Vec<Vec<f64>>,
    /// The position in its matrix of each column taken by `extend`.
    columns: Vec<usize>,
}

impl Basis {
    pub fn new(rows: usize, capacity: usize) -> Result<Self> {
        let q = Matrix::with_capacity(rows, capacity.min(rows))?;
        Ok(Basis { q, r: Vec::new(), columns: Vec::new() })
    }

    /// A basis whose first vector is the intercept's, with room for `capacity` more.
    pub fn with_intercept(intercept: &[f64], capacity: usize) -> Result<Self> {
        let mut basis = Basis::new(intercept.len(), capacity + 1)?;
        let length = norm(intercept);
        basis.q.push(&intercept.iter().map(|entry| entry / length).collect::<Vec<_>>());
        basis.r.push(vec![length]);
        Ok(basis)
    }

    /// Q, the intercept's vector included.
    pub fn vectors(&self) -> View<'_> {
        self.q.view()
    }

    /// The diagonal of the projection on all the `vectors`.
    pub fn leverages(&self) -> Vec<f64> {
        let vectors = self.vectors();
        let mut sums = vec![0.0; vectors.rows()];
        for k in 0..vectors.cols() {
            sums.iter_mut().zip(vectors.col(k)).for_each(|(sum, entry)| *sum += entry * entry);
        }
        sums
    }

    pub fn columns(&self) -> &[usize] {
        &self.columns
    }

    /// Follows the columns to their new positions, after their matrix was compacted.
    pub fn renumber(&mut self, new_position: impl Fn(usize) -> usize) {
        self.columns.iter_mut().for_each(|column| *column = new_position(*column));
    }

    /// Q without the intercept, to which centred columns are orthogonal.
    pub fn q(&self) -> View<'_> {
        self.q.view().col_range(self.q.cols() - self.columns.len()..self.q.cols())
    }

    /// R without the intercept.
    pub fn r(&self) -> Result<Matrix> {
        let size = self.columns.len();
        let skipped = self.r.len() - size;
        let mut r = Matrix::zeros(size, size)?;
        for (j, column) in self.r[skipped..].iter().enumerate() {
            r.col_mut(j)[..=j].copy_from_slice(&column[skipped..]);
        }
        Ok(r)
    }

    pub fn r_inverse(&self) -> Result<Matrix> {
        upper_inverse(self.r()?.view())
    }

    /// Q R⁻ᵀ = X (X'X)⁻¹: each column's residual on the others, scaled to z'x = 1.
    pub fn duals(&self) -> Result<Matrix> {
        multiply(self.q(), self.r_inverse()?.t())
    }

    /// The coordinates of each column's unit residual on the others.
    pub fn own_directions(&self) -> Result<Matrix> {
        let mut directions = self.r_inverse()?.t().to_matrix()?;
        for k in 0..directions.cols() {
            let length = norm(directions.col(k));
            scale(directions.col_mut(k), 1.0 / length);
        }
        Ok(directions)
    }

    /// Takes from `vector` its part along Q's columns from `first` on, and adds that part's
    /// coordinates to `coordinates`.
    fn project_from(&self, first: usize, vector: &mut [f64], coordinates: &mut [f64]) {
        let indices: Vec<usize> = (first..self.q.cols()).collect();
        let products = dot_columns(self.q.view(), &indices, vector);
        add_columns(vector, -1.0, self.q.view(), &indices, &products);
        add_scaled(&mut coordinates[first..], 1.0, &products);
    }

    /// The part of `vector` outside the span.
    pub fn residual(&self, vector: &[f64]) -> Vec<f64> {
        let (mut residual, mut coordinates) = (vector.to_vec(), vec![0.0; self.q.cols()]);
        self.project_from(0, &mut residual, &mut coordinates);
        self.project_from(0, &mut residual, &mut coordinates);
        residual
    }

    /// A unit vector orthogonal to the span, and otherwise arbitrary. Each `index` gives another.
    pub fn probe(&self, index: usize) -> Vec<f64> {
        let mut probe = self.residual(&random::probe(self.q.rows(), index));
        let length = norm(&probe);
        scale(&mut probe, 1.0 / length);
        probe
    }

    /// Takes the span's part from each column of `block`, and returns its coordinates.
    fn project_block(&self, block: &mut Matrix) -> Result<Matrix> {
        let q = self.q.view();
        let mut coordinates = Matrix::zeros(q.cols(), block.cols())?;
        let parts = coordinates.data_mut().par_chunks_mut(q.cols().max(1) * BLOCK);
        parts.zip(block.data_mut().par_chunks_mut(q.rows() * BLOCK)).try_for_each(
            |(out, part)| {
                let width = part.len() / q.rows();
                gemm(1.0, q.t(), View::new(part, q.rows(), width), 0.0, out)?;
                gemm(-1.0, q, View::new(out, q.cols(), width), 1.0, part)
            },
        )?;
        Ok(coordinates)
    }

    /// Takes `candidates` in order until the basis has `limit` columns. One whose residual is under
    /// `tolerance` of its norm is skipped. Returns those skipped.
    pub fn extend(
        &mut self,
        x: impl Readable,
        candidates: impl IntoIterator<Item = usize>,
        tolerance: f64,
        limit: usize,
    ) -> Result<Vec<usize>> {
        let (mut candidates, mut skipped) = (candidates.into_iter(), Vec::new());
        loop {
            let room = limit.saturating_sub(self.columns.len());
            // Within a batch the work is by vectors, so only a large basis repays a second block.
            let width = if self.q.cols() < 4 * BLOCK { BLOCK } else { 2 * BLOCK };
            let width = width.min((MOST_COPIED / self.q.rows()).max(BLOCK / 2));
            let batch: Vec<usize> = candidates.by_ref().take(room.min(width)).collect();
            if batch.is_empty() {
                return Ok(skipped);
            }
            skipped.extend(self.extend_block(x, &batch, tolerance)?);
        }
    }

    fn extend_block(
        &mut self,
        x: impl Readable,
        batch: &[usize],
        tolerance: f64,
    ) -> Result<Vec<usize>> {
        let mut block = x.select(batch)?;
        let norms: Vec<f64> = (0..batch.len()).map(|k| norm(block.col(k))).collect();
        let mut coordinates = self.project_block(&mut block)?;
        let is_doubtful = |k: usize| {
            (tolerance * norms[k]..REPEAT_BELOW * norms[k]).contains(&norm(block.col(k)))
        };
        if (0..batch.len()).any(is_doubtful) {
            add_scaled(coordinates.data_mut(), 1.0, self.project_block(&mut block)?.data());
        }
        let (first, mut skipped) = (self.q.cols(), Vec::new());
        for (k, &j) in batch.iter().enumerate() {
            checkpoint()?;
            let mut column = coordinates.col(k).to_vec();
            column.resize(self.q.cols(), 0.0);
            let (vector, floor) = (block.col_mut(k), tolerance * norms[k]);
            let before = norm(vector);
            self.project_from(first, vector, &mut column);
            if (floor..REPEAT_BELOW * before).contains(&norm(vector)) {
                self.project_from(0, vector, &mut column);
            }
            let length = norm(vector);
            if length <= floor || self.q.cols() == self.q.rows() {
                skipped.push(j);
                continue;
            }
            scale(vector, 1.0 / length);
            column.push(length);
            self.q.push(vector);
            self.r.push(column);
            self.columns.push(j);
        }
        Ok(skipped)
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{dense, random};
    use super::*;

    #[test]
    fn stays_orthogonal_on_near_collinear_columns_and_skips_dependent_ones() {
        let mut x = random(100, 70, 1);
        let common = random(100, 1, 2);
        for j in 0..70 {
            add_scaled(x.col_mut(j), 1e6, common.data());
        }
        for (j, a, b) in [(5, 1, 2), (50, 3, 49)] {
            let sum: Vec<f64> = x.col(a).iter().zip(x.col(b)).map(|(a, b)| a + b).collect();
            x.col_mut(j).copy_from_slice(&sum);
        }
        let mut basis = Basis::new(100, 60).unwrap();
        assert_eq!(basis.extend(x.view(), 0..70, 1e-9, 60).unwrap(), [5, 50]);
        let q = dense(&basis.q().to_matrix().unwrap());
        assert!((q.transpose() * &q - nalgebra::DMatrix::identity(60, 60)).amax() < 1e-13);
        let taken = dense(&x).select_columns(basis.columns());
        assert!((q * dense(&basis.r().unwrap()) - taken).amax() < 1e-8);
    }
}
