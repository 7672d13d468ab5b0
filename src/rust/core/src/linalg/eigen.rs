//! Eigenvalues of symmetric matrices.
//!
//! nalgebra's solver cannot be interrupted, and takes seconds at a few thousand rows.

use pulp::Simd;

use super::kernels::{add_scaled_with, dot_with};
use super::tridiagonal::{reduce, Tridiagonal};
use super::{add_scaled, dot, norm, scale, Matrix};
use crate::task::checkpoint;
use crate::{random, Error, Result};

/// The trailing block that `v` spans, times `v`, from its lower triangle.
#[pulp::with_simd(trailing_product = pulp::Arch::new())]
#[inline(always)]
fn trailing_product_with<S: Simd>(simd: S, a: &Matrix, v: &[f64]) -> Vec<f64> {
    let (first, mut product) = (a.rows() - v.len(), vec![0.0; v.len()]);
    for k in 0..v.len() {
        let column = &a.col(first + k)[first + k..];
        product[k] += dot_with(simd, column, &v[k..]);
        add_scaled_with(simd, &mut product[k + 1..], v[k], &column[1..]);
    }
    product
}

/// All eigenvalues, in no order.
pub fn eigenvalues(mut a: Matrix) -> Result<Vec<f64>> {
    let (Tridiagonal { diagonal, beside }, unit) = reduce(&mut a)?;
    let mut values = tridiagonal_eigenvalues(diagonal, beside)?;
    scale(&mut values, unit);
    Ok(values)
}

/// Implicit QR steps with Wilkinson's shift; the values come off the bottom one by one.
fn tridiagonal_eigenvalues(mut diagonal: Vec<f64>, mut beside: Vec<f64>) -> Result<Vec<f64>> {
    let largest =
        diagonal.iter().chain(&beside).fold(0.0, |most: f64, entry| most.max(entry.abs()));
    let negligible = (f64::EPSILON * largest).powi(2);
    beside.iter_mut().for_each(|entry| *entry *= *entry);
    for last in (1..diagonal.len()).rev() {
        checkpoint()?;
        let mut sweeps = 0;
        while beside[last - 1] > negligible {
            sweeps += 1;
            if sweeps > 100 {
                return Err(Error::NotConverged);
            }
            let split = beside[..last].iter().rposition(|&square| square <= negligible);
            let first = split.map_or(0, |k| k + 1);
            qr_sweep(&mut diagonal[first..=last], &mut beside[first..last]);
        }
    }
    Ok(diagonal)
}

/// The form of Pal, Walker and Kahan, which takes no square roots. `squares` are those of the
/// entries beside the diagonal.
fn qr_sweep(diagonal: &mut [f64], squares: &mut [f64]) {
    let last = squares.len();
    let half_gap = 0.5 * (diagonal[last - 1] - diagonal[last]);
    let root = (half_gap * half_gap + squares[last - 1]).sqrt().copysign(half_gap);
    let shift = diagonal[last] - squares[last - 1] / (half_gap + root);
    let mut lead = diagonal[0] - shift;
    let (mut cos, mut sin, mut lead_square) = (1.0, 0.0, lead * lead);
    for k in 0..last {
        let (square, old_cos, old_lead) = (squares[k], cos, lead);
        let total = lead_square + square;
        if k > 0 {
            squares[k - 1] = sin * total;
        }
        let secant = total / lead_square;
        (cos, sin) = (lead_square / total, square / total);
        lead = cos * (diagonal[k + 1] - shift) - sin * old_lead;
        diagonal[k] = old_lead + diagonal[k + 1] - lead;
        lead_square = if secant.is_finite() { lead * lead * secant } else { old_cos * square };
    }
    squares[last - 1] = sin * lead_square;
    diagonal[last] = shift + lead;
}

/// The largest eigenvalue of a positive semidefinite matrix, by Lanczos's method.
pub fn largest_eigenvalue(a: &Matrix) -> Result<f64> {
    let size = a.rows();
    let mut next = random::probe(size, 0);
    let mut length = norm(&next);
    let mut vectors: Vec<Vec<f64>> = Vec::new();
    let (mut diagonal, mut beside, mut estimate) = (Vec::new(), Vec::new(), 0.0);
    loop {
        checkpoint()?;
        scale(&mut next, 1.0 / length);
        let product = trailing_product(a, &next);
        diagonal.push(dot(&product, &next));
        vectors.push(std::mem::replace(&mut next, product));
        for vector in vectors.iter().rev().take(2).chain(&vectors) {
            let overlap = dot(vector, &next);
            add_scaled(&mut next, -overlap, vector);
        }
        length = norm(&next);
        let exhausted = vectors.len() == size || length <= 1e-13 * diagonal[0];
        if exhausted || vectors.len() % 6 == 0 {
            let values = tridiagonal_eigenvalues(diagonal.clone(), beside.clone())?;
            let previous = std::mem::replace(&mut estimate, values.into_iter().fold(0.0, f64::max));
            if exhausted || estimate - previous <= 1e-11 * estimate {
                return Ok(estimate);
            }
        }
        beside.push(length);
    }
}

/// The symmetric `power` of a positive semidefinite matrix.
pub fn symmetric_power(a: &Matrix, power: f64) -> Matrix {
    let mut eigen =
        nalgebra::DMatrix::from_column_slice(a.rows(), a.rows(), a.data()).symmetric_eigen();
    eigen.eigenvalues.apply(|value| *value = value.max(f64::MIN_POSITIVE).powf(power));
    Matrix::from_columns(a.rows(), eigen.recompose().data.into())
}

#[cfg(test)]
mod tests {
    use super::super::testing::{dense, random};
    use super::super::{add_gram, gram};
    use super::*;

    fn sorted(mut values: Vec<f64>) -> Vec<f64> {
        values.sort_by(f64::total_cmp);
        values
    }

    #[test]
    fn eigenvalues_match_nalgebra_on_indefinite_and_singular_matrices() {
        for (rank, size) in [(1, 1), (2, 2), (3, 40), (90, 70)] {
            let mut a = gram(1.0, random(rank, size, 1).view()).unwrap();
            add_gram(-2.0, random(2, size, 2).view(), a.data_mut()).unwrap();
            let expected = sorted(dense(&a).symmetric_eigenvalues().data.into());
            for (found, expected) in sorted(eigenvalues(a).unwrap()).iter().zip(expected) {
                assert!((found - expected).abs() < 1e-11);
            }
        }
    }

    #[test]
    fn lanczos_finds_the_largest() {
        for (rank, size) in [(1, 1), (2, 30), (300, 150)] {
            let a = gram(1.0, random(rank, size, 1).view()).unwrap();
            let expected = dense(&a).symmetric_eigenvalues().max();
            assert!((largest_eigenvalue(&a).unwrap() / expected - 1.0).abs() < 1e-11);
        }
    }
}
