//! The reduction of a symmetric matrix A to Q T Q', for an orthogonal Q and a tridiagonal T.
//!
//! With it, I + hA is solved in linear time for any h, as it would be with A's eigenvectors. Those
//! take several times as long to find.

use std::array::from_fn;

use pulp::Simd;

use super::{add_scaled, dot, gram, multiply, multiply_add, norm, scale, upper_inverse, Matrix};
use crate::task::Stage;
use crate::Result;

/// How many reflections are applied together.
const PANEL: usize = 64;
/// A smaller block is reflected in less time than threads take to share it.
const LEAST_SHARED: usize = 400;
/// Each step of a solve waits for the one before. So this many solves take their steps together.
const LANES: usize = 8;

#[derive(Debug, Clone)]
pub struct Tridiagonal {
    pub diagonal: Vec<f64>,
    pub beside: Vec<f64>,
}

/// The factors L D L' of a positive definite tridiagonal matrix.
pub struct Factored {
    multipliers: Vec<f64>,
    inverse_pivots: Vec<f64>,
}

impl Tridiagonal {
    /// Returns T and Q.
    pub fn of(mut a: Matrix) -> Result<(Self, Matrix)> {
        let (reduced, unit) = reduce(&mut a)?;
        Ok((reduced.shifted(unit, 0.0), rotation(&a)?))
    }

    /// `factor` · T + `shift` · I
    pub fn shifted(&self, factor: f64, shift: f64) -> Self {
        Tridiagonal {
            diagonal: self.diagonal.iter().map(|entry| factor * entry + shift).collect(),
            beside: self.beside.iter().map(|entry| factor * entry).collect(),
        }
    }

    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        let mut product = Vec::from_iter(self.diagonal.iter().zip(vector).map(|(a, b)| a * b));
        for (k, entry) in self.beside.iter().enumerate() {
            product[k] += entry * vector[k + 1];
            product[k + 1] += entry * vector[k];
        }
        product
    }

    /// How many eigenvalues exceed `limit`, by Sylvester's law of inertia.
    pub fn count_above(&self, limit: f64) -> usize {
        let inverse_pivots = self.shifted(1.0, -limit).factored().inverse_pivots;
        inverse_pivots.into_iter().filter(|&inverse| inverse > 0.0).count()
    }

    /// The eigenvectors of the `count` largest eigenvalues of a matrix that has no negative one, by
    /// bisection and inverse iteration. Any that equal a larger one are skipped.
    pub fn leading_vectors(&self, count: usize) -> Result<Matrix> {
        let (size, mut last) = (self.diagonal.len(), 2.0 * self.diagonal.iter().sum::<f64>());
        let mut vectors = Matrix::with_capacity(size, count)?;
        for k in 0..count.min(size) {
            let (mut low, mut high) = (0.0, last);
            for _ in 0..50 {
                let middle = 0.5 * (low + high);
                *(if self.count_above(middle) > k { &mut low } else { &mut high }) = middle;
            }
            if low > 1e-6 && high < last * (1.0 - 1e-6) {
                let (factored, mut vector) = (
                    self.shifted(1.0, -high * (1.0 + 1e-10)).factored(),
                    crate::random::probe(size, k),
                );
                for _ in 0..4 {
                    vector = factored.solve(&vector);
                    super::to_length(&mut vector, 1.0);
                }
                vectors.push(&vector);
            }
            last = high;
        }
        Ok(vectors)
    }

    pub fn factored(&self) -> Factored {
        let (mut inverse, size) = (1.0 / self.diagonal[0], self.diagonal.len());
        let (mut multipliers, mut inverse_pivots) = (vec![0.0; size], vec![inverse; size]);
        for (k, (entry, own)) in (1..).zip(self.beside.iter().zip(&self.diagonal[1..])) {
            multipliers[k] = entry * inverse;
            inverse = 1.0 / (own - entry * entry * inverse);
            inverse_pivots[k] = inverse;
        }
        Factored { multipliers, inverse_pivots }
    }
}

impl Factored {
    /// NaN unless the matrix is positive definite.
    pub fn log_determinant(&self) -> f64 {
        let is_definite = self.inverse_pivots.iter().all(|&inverse| inverse > 0.0);
        let logs = self.inverse_pivots.chunks(8).map(|some| some.iter().product::<f64>().ln());
        if is_definite {
            -logs.sum::<f64>()
        } else {
            f64::NAN
        }
    }

    /// The entries at these `pairs` of R A⁻¹ R', for this matrix A and the `rows` R.
    pub fn forms(&self, rows: &Matrix, pairs: &[(usize, usize)]) -> Vec<f64> {
        let (mut sums, mut solved) = (vec![0.0; pairs.len()], vec![0.0; rows.rows()]);
        for (k, (multiplier, pivot)) in
            self.multipliers.iter().zip(&self.inverse_pivots).enumerate()
        {
            solved
                .iter_mut()
                .zip(rows.col(k))
                .for_each(|(one, entry)| *one = entry - multiplier * *one);
            sums.iter_mut()
                .zip(pairs)
                .for_each(|(sum, &(i, j))| *sum += pivot * solved[i] * solved[j]);
        }
        sums
    }

    /// v'A⁻¹v
    pub fn square(&self, vector: &[f64]) -> f64 {
        let (mut last, factors) = (0.0, self.multipliers.iter().zip(&self.inverse_pivots));
        let term = |(entry, (multiplier, pivot)): (&f64, (&f64, &f64))| {
            last = entry - multiplier * last;
            pivot * last * last
        };
        vector.iter().zip(factors).map(term).sum()
    }

    /// `whiten` of each column of `values`, in place.
    pub fn whiten_each(&self, values: &mut [f64]) {
        let size = self.multipliers.len();
        let roots = Vec::from_iter(self.inverse_pivots.iter().map(|inverse| inverse.sqrt()));
        let mut groups = values.chunks_exact_mut(LANES * size);
        for group in &mut groups {
            let mut last = [0.0; LANES];
            for (k, (multiplier, root)) in self.multipliers.iter().zip(&roots).enumerate() {
                for (lane, last) in last.iter_mut().enumerate() {
                    *last = group[lane * size + k] - multiplier * *last;
                    group[lane * size + k] = root * *last;
                }
            }
        }
        let rest = groups.into_remainder().chunks_mut(size);
        rest.for_each(|column| column.copy_from_slice(&self.whiten(column)));
    }

    /// L⁻¹ times `vector`.
    fn forward(&self, vector: &[f64]) -> Vec<f64> {
        let mut last = 0.0;
        let step = |(entry, multiplier): (&f64, &f64)| {
            last = entry - multiplier * last;
            last
        };
        vector.iter().zip(&self.multipliers).map(step).collect()
    }

    /// Makes a `vector` with this covariance into one with the identity.
    pub fn whiten(&self, vector: &[f64]) -> Vec<f64> {
        let mut solved = self.forward(vector);
        solved
            .iter_mut()
            .zip(&self.inverse_pivots)
            .for_each(|(one, inverse)| *one *= inverse.sqrt());
        solved
    }

    /// Undoes `whiten`.
    pub fn colour(&self, vector: &[f64]) -> Vec<f64> {
        let scaled = |k: usize| vector[k] / self.inverse_pivots[k].sqrt();
        (0..vector.len())
            .map(|k| scaled(k) + self.multipliers[k] * scaled(k.saturating_sub(1)))
            .collect()
    }

    pub fn solve(&self, vector: &[f64]) -> Vec<f64> {
        let mut solved = self.forward(vector);
        let mut carried = 0.0;
        for (k, entry) in solved.iter_mut().enumerate().rev() {
            *entry = *entry * self.inverse_pivots[k] - carried;
            carried = self.multipliers[k] * *entry;
        }
        solved
    }
}

/// a ← a − v w' − w v' on the lower triangle of the trailing block that the vectors span, and then
/// that block times `u`. Both share one pass, since memory is what limits them.
fn reflect_and_multiply(a: &mut Matrix, [v, w, u]: [&[f64]; 3]) -> Vec<f64> {
    let size = a.rows();
    let block = &mut a.data_mut()[(size - u.len()) * size..];
    if u.len() < LEAST_SHARED {
        return reflect_columns(block, size, v, w, u);
    }
    // The first three tenths of a triangle's columns have half of its entries.
    let middle = 3 * u.len() / 10;
    let (left, right) = block.split_at_mut(middle * size);
    let (mut product, rest) = rayon::join(
        || reflect_columns(left, size, v, w, u),
        || reflect_columns(right, size, &v[middle..], &w[middle..], &u[middle..]),
    );
    add_scaled(&mut product[middle..], 1.0, &rest);
    product
}

/// The same for the first columns of that block, which `columns` has whole, each of this `size`.
#[pulp::with_simd(reflect_columns = pulp::Arch::new())]
#[inline(always)]
fn reflect_columns_with<S: Simd>(
    simd: S,
    columns: &mut [f64],
    size: usize,
    v: &[f64],
    w: &[f64],
    u: &[f64],
) -> Vec<f64> {
    let (mut product, mut k) = (vec![0.0; u.len()], 0);
    // Four columns share each load of the vectors.
    let mut fours = columns.chunks_exact_mut(4 * size);
    for four in &mut fours {
        reflect_group::<S, 4>(simd, four, [&v[k..], &w[k..], &u[k..]], &mut product[k..]);
        k += 4;
    }
    for (k, one) in (k..).zip(fours.into_remainder().chunks_mut(size)) {
        reflect_group::<S, 1>(simd, one, [&v[k..], &w[k..], &u[k..]], &mut product[k..]);
    }
    product
}

/// The same for a `group` of N columns, where the vectors start at the first one's diagonal.
#[inline(always)]
fn reflect_group<S: Simd, const N: usize>(
    simd: S,
    group: &mut [f64],
    [v, w, u]: [&[f64]; 3],
    product: &mut [f64],
) {
    // The rows that fill no vector register are taken first, with the group's own triangle.
    let (size, head) = (group.len() / N, N + (u.len() - N) % S::F64_LANES);
    let (top, out) = product.split_at_mut(head);
    let (out, mut columns) = (S::as_mut_simd_f64s(out).0, group.chunks_mut(size));
    let below: [&mut [S::f64s]; N] = from_fn(|k| {
        let column = columns.next().expect("the group has N columns");
        let (column, below) = column[size - u.len()..].split_at_mut(head);
        column[k] -= 2.0 * v[k] * w[k];
        let mut sum = column[k] * u[k];
        for i in k + 1..head {
            column[i] -= w[k] * v[i] + v[k] * w[i];
            top[i] += u[k] * column[i];
            sum += column[i] * u[i];
        }
        top[k] += sum;
        &mut S::as_mut_simd_f64s(below).0[..out.len()]
    });
    let [vs, ws, us] = [v, w, u].map(|vector| &S::as_simd_f64s(&vector[head..]).0[..out.len()]);
    let mut sums = [simd.splat_f64s(0.0); N];
    for i in 0..out.len() {
        let (vi, wi, ui, mut total) = (vs[i], ws[i], us[i], out[i]);
        for k in 0..N {
            let entry = simd.mul_add_e_f64s(simd.splat_f64s(-v[k]), wi, below[k][i]);
            let entry = simd.mul_add_e_f64s(simd.splat_f64s(-w[k]), vi, entry);
            total = simd.mul_add_e_f64s(simd.splat_f64s(u[k]), entry, total);
            sums[k] = simd.mul_add_e_f64s(entry, ui, sums[k]);
            below[k][i] = entry;
        }
        out[i] = total;
    }
    for k in 0..N {
        top[k] += simd.reduce_sum_f64s(sums[k]);
    }
}

/// Householder's reduction of `a` over the returned unit. Each reflection is I − vv', and its v is
/// left below the diagonal of `a`.
pub(super) fn reduce(a: &mut Matrix) -> Result<(Tridiagonal, f64)> {
    let size = a.rows();
    // At unit scale no square overflows, and what underflows is far below rounding.
    let unit = a.data().iter().fold(f64::MIN_POSITIVE, |most, entry| most.max(entry.abs()));
    scale(a.data_mut(), 1.0 / unit);
    let stage = Stage::begin("eigenvalues", size);
    let mut beside = Vec::with_capacity(size);
    // The last reflection, which has yet to be applied.
    let (mut v, mut w) = (vec![0.0; size], vec![0.0; size]);
    for k in 0..size {
        stage.advance(1)?;
        let column = &mut a.col_mut(k)[k..];
        add_scaled(column, -w[0], &v);
        add_scaled(column, -v[0], &w);
        let mut next = column[1..].to_vec();
        let Some(lead) = next.first().copied() else { break };
        let length = norm(&next).copysign(lead);
        beside.push(-length);
        next[0] += length;
        let factor = if length.abs() > 1e-100 { 1.0 / (length * next[0]).sqrt() } else { 0.0 };
        scale(&mut next, factor);
        column[1..].copy_from_slice(&next);
        w = reflect_and_multiply(a, [&v[1..], &w[1..], &next]);
        v = next;
        let overlap = dot(&v, &w);
        add_scaled(&mut w, -0.5 * overlap, &v);
    }
    Ok((Tridiagonal { diagonal: (0..size).map(|k| a[(k, k)]).collect(), beside }, unit))
}

/// The product of the reflections that `reduce` left in `a`, from the last panel back. Those of one
/// panel V multiply to I − V S⁻¹ V', where S is I plus the part of V'V above its diagonal.
fn rotation(a: &Matrix) -> Result<Matrix> {
    let (size, stage) = (a.rows(), Stage::begin("eigenvectors", a.rows()));
    let mut product = Matrix::zeros(0, 0)?;
    for first in (0..size).step_by(PANEL).rev() {
        let (rows, width) = (size - first, PANEL.min(size - first));
        let (mut grown, mut panel) = (Matrix::zeros(rows, rows)?, Matrix::zeros(rows, width)?);
        grown.set_block(width, width, product.view());
        for k in 0..width {
            grown[(k, k)] = 1.0;
            panel.col_mut(k)[k + 1..].copy_from_slice(&a.col(first + k)[first + k + 1..]);
        }
        let mut overlaps = gram(1.0, panel.view())?;
        for k in 0..width {
            overlaps.col_mut(k)[k..].fill(0.0);
            overlaps[(k, k)] = 1.0;
        }
        let weighted = multiply(panel.view(), upper_inverse(overlaps.view())?.view())?;
        let along = multiply(panel.t(), grown.view())?;
        multiply_add(-1.0, weighted.view(), along.view(), grown.data_mut())?;
        product = grown;
        stage.advance(width)?;
    }
    Ok(product)
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::super::testing::{dense, random};
    use super::*;

    #[test]
    fn solves_a_shifted_matrix_as_dense_algebra_does() {
        for (size, rank) in [(1, 1), (2, 5), (64, 70), (150, 40), (420, 30)] {
            let a = gram(1.0, random(rank, size, 1).view()).unwrap();
            let whole = 0.7 * dense(&a) + DMatrix::identity(size, size);
            let (reduced, q) = Tridiagonal::of(a).unwrap();
            assert_eq!(reduced.count_above(1e-6), size.min(rank));
            let (shifted, q, right) = (reduced.shifted(0.7, 1.0), dense(&q), random(size, 1, 2));
            let rotated = q.transpose() * dense(&right);
            let solved = shifted.factored().solve(rotated.as_slice());
            assert!((DVector::from(shifted.times(&solved)) - rotated).amax() < 1e-10);
            assert!((&whole * q * DVector::from(solved) - dense(&right)).amax() < 1e-10);
            assert!((shifted.factored().log_determinant() - whole.determinant().ln()).abs() < 1e-9);
        }
    }
}
