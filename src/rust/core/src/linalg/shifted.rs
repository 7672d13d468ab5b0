//! I + hT for several values of h at once, where T is tridiagonal.
//!
//! Each step of a factoring or a solve waits for the one before. With a value of h in each lane of
//! a vector, eight take little longer than one.

use std::array::from_fn;

use pulp::Simd;

use super::Tridiagonal;

/// A number for each value of h.
pub type Lanes = [f64; Shifted::MOST];

/// The factors L D L' for each value of h.
pub struct Shifted {
    multipliers: Vec<Lanes>,
    inverse_pivots: Vec<Lanes>,
}

/// A vector times each inverse.
pub struct Solved(Vec<Lanes>);

impl Shifted {
    pub const MOST: usize = 8;

    /// Lanes beyond the `ratios` have h = 0.
    pub fn new(matrix: &Tridiagonal, ratios: &[f64]) -> Self {
        let mut all = [0.0; Shifted::MOST];
        all[..ratios.len()].copy_from_slice(ratios);
        factor(matrix, all)
    }

    /// NaN where the matrix is not positive definite.
    pub fn log_determinants(&self) -> Lanes {
        let mut sums = [0.0; Shifted::MOST];
        for some in self.inverse_pivots.chunks(16) {
            let times = |product: Lanes, one: &Lanes| from_fn(|h| product[h] * one[h].max(0.0));
            let product = some.iter().fold([1.0; Shifted::MOST], times);
            sums = from_fn(|h| sums[h] - product[h].ln());
        }
        sums.map(|sum| if sum.is_finite() { sum } else { f64::NAN })
    }

    pub fn solve(&self, vector: &[f64]) -> Solved {
        Solved(solve(self, vector))
    }
}

impl Solved {
    pub fn products(&self, other: &[f64]) -> Lanes {
        products(&self.0, other)
    }
}

#[pulp::with_simd(factor = pulp::Arch::new())]
#[inline(always)]
fn factor_with<S: Simd>(_: S, matrix: &Tridiagonal, ratios: Lanes) -> Shifted {
    let mut inverse: Lanes = from_fn(|h| 1.0 / (ratios[h] * matrix.diagonal[0] + 1.0));
    let mut multipliers = vec![[0.0; Shifted::MOST]; matrix.diagonal.len()];
    let mut inverse_pivots = vec![inverse; matrix.diagonal.len()];
    let factors = multipliers[1..].iter_mut().zip(&mut inverse_pivots[1..]);
    let entries = matrix.beside.iter().zip(&matrix.diagonal[1..]);
    for ((multiplier, pivot), (beside, own)) in factors.zip(entries) {
        for h in 0..Shifted::MOST {
            let entry = ratios[h] * beside;
            multiplier[h] = entry * inverse[h];
            inverse[h] = 1.0 / (ratios[h] * own + 1.0 - entry * entry * inverse[h]);
        }
        *pivot = inverse;
    }
    Shifted { multipliers, inverse_pivots }
}

#[pulp::with_simd(solve = pulp::Arch::new())]
#[inline(always)]
fn solve_with<S: Simd>(_: S, factors: &Shifted, vector: &[f64]) -> Vec<Lanes> {
    let (mut solved, mut last) = (factors.multipliers.clone(), [0.0; Shifted::MOST]);
    for (out, entry) in solved.iter_mut().zip(vector) {
        (0..Shifted::MOST).for_each(|h| last[h] = entry - out[h] * last[h]);
        *out = last;
    }
    let (each, mut carried) =
        (factors.multipliers.iter().zip(&factors.inverse_pivots), [0.0; Shifted::MOST]);
    for (out, (multiplier, pivot)) in solved.iter_mut().zip(each).rev() {
        let own: Lanes = from_fn(|h| out[h] * pivot[h] - carried[h]);
        (*out, carried) = (own, from_fn(|h| multiplier[h] * own[h]));
    }
    solved
}

#[pulp::with_simd(products = pulp::Arch::new())]
#[inline(always)]
fn products_with<S: Simd>(_: S, solved: &[Lanes], other: &[f64]) -> Lanes {
    let mut sums = [0.0; Shifted::MOST];
    for (own, entry) in solved.iter().zip(other) {
        (0..Shifted::MOST).for_each(|h| sums[h] += own[h] * entry);
    }
    sums
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::super::gram;
    use super::super::testing::{dense, random};
    use super::*;

    #[test]
    fn each_lane_agrees_with_dense_algebra() {
        for size in [1, 2, 37] {
            let a = gram(1.0, random(20, size, 1).view()).unwrap();
            let (whole, ratios) = (dense(&a), [0.0, 0.3, 50.0, -1e3]);
            let (reduced, q) = Tridiagonal::of(a).unwrap();
            let (shifted, pair) = (Shifted::new(&reduced, &ratios), dense(&random(size, 2, 2)));
            let rotated = dense(&q).transpose() * &pair;
            let (left, right) = rotated.as_slice().split_at(size);
            let (products, logs) =
                (shifted.solve(left).products(right), shifted.log_determinants());
            for h in 0..3 {
                let own = ratios[h] * &whole + DMatrix::identity(size, size);
                assert!((logs[h] - own.determinant().ln()).abs() < 1e-9);
                let expected = pair.transpose() * own.try_inverse().unwrap() * &pair;
                assert!((products[h] - expected[(0, 1)]).abs() < 1e-9);
            }
            assert!(logs[3].is_nan());
        }
    }
}
