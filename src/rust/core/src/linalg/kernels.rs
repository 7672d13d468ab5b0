//! Vector kernels. `pulp` picks the instruction set at run time.

use std::array::from_fn;
use std::ops::Range;

use pulp::Simd;

use super::Lookup;

/// Work on tall columns goes through them in blocks of so many rows, which stay in the cache.
const ROW_BLOCK: usize = 4096;

/// The last entries of `values` that fill a vector, and so overlap the whole vectors before them.
#[inline(always)]
fn last_lanes<S: Simd>(values: &[f64]) -> S::f64s {
    S::as_simd_f64s(&values[values.len() - S::F64_LANES..]).0[0]
}

/// The factors on `last_lanes` that leave only what the whole vectors lack of so long a slice.
#[inline(always)]
fn tail_mask<S: Simd>(length: usize) -> S::f64s {
    const STEP: [[f64; 8]; 2] = [[0.0; 8], [1.0; 8]];
    last_lanes::<S>(&STEP.as_flattened()[..8 + length % S::F64_LANES])
}

/// The inner products of each of `left` with each of `right`, reading every vector once.
#[inline(always)]
pub(super) fn tile<S: Simd, const L: usize, const R: usize>(
    simd: S,
    left: [&[f64]; L],
    right: [&[f64]; R],
) -> [[f64; L]; R] {
    let length = left[0].len();
    let whole = length / S::F64_LANES;
    let left_lanes: [&[S::f64s]; L] = from_fn(|l| &S::as_simd_f64s(left[l]).0[..whole]);
    let right_lanes: [&[S::f64s]; R] = from_fn(|r| &S::as_simd_f64s(right[r]).0[..whole]);
    let mut sums = [[simd.splat_f64s(0.0); L]; R];
    for i in 0..whole {
        for l in 0..L {
            for r in 0..R {
                sums[r][l] = simd.mul_add_e_f64s(left_lanes[l][i], right_lanes[r][i], sums[r][l]);
            }
        }
    }
    let mut products = [[0.0; L]; R];
    for r in 0..R {
        for l in 0..L {
            products[r][l] = total(simd, sums[r][l], &left[l][..length], &right[r][..length]);
        }
    }
    products
}

/// The inner product of `a` and `b`, from the `sums` over their whole vectors.
#[inline(always)]
fn total<S: Simd>(simd: S, sums: S::f64s, a: &[f64], b: &[f64]) -> f64 {
    if a.len() < S::F64_LANES {
        return a.iter().zip(b).fold(0.0, |sum, (a, b)| sum + a * b);
    }
    let tail = simd.mul_f64s(last_lanes::<S>(b), tail_mask::<S>(a.len()));
    simd.reduce_sum_f64s(simd.mul_add_e_f64s(last_lanes::<S>(a), tail, sums))
}

#[pulp::with_simd(dot = pulp::Arch::new())]
#[inline(always)]
pub fn dot_with<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    let (a_lanes, b_lanes) = (S::as_simd_f64s(a).0, S::as_simd_f64s(b).0);
    let (a_fours, a_rest) = pulp::as_arrays::<4, _>(a_lanes);
    let (b_fours, b_rest) = pulp::as_arrays::<4, _>(b_lanes);
    let mut sums = [simd.splat_f64s(0.0); 4];
    for (a, b) in a_fours.iter().zip(b_fours) {
        for k in 0..4 {
            sums[k] = simd.mul_add_e_f64s(a[k], b[k], sums[k]);
        }
    }
    let mut sum = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        sum = simd.mul_add_e_f64s(a, b, sum);
    }
    total(simd, sum, a, b)
}

pub fn norm(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

/// Whether every value is finite, and none is the `code` that may stand for a missing one.
#[pulp::with_simd(are_complete = pulp::Arch::new())]
#[inline(always)]
pub fn are_complete_with<S: Simd>(_simd: S, values: &[f64], code: f64) -> bool {
    // A finite value less itself has no bit set. Without an early exit, the loop is vectorized.
    #[allow(clippy::eq_op)]
    let flaws = |&value: &f64| (value - value).to_bits() | u64::from(value == code);
    values.iter().fold(0, |bits, value| bits | flaws(value)) == 0
}

#[pulp::with_simd(scale = pulp::Arch::new())]
#[inline(always)]
pub fn scale_with<S: Simd>(_simd: S, vector: &mut [f64], factor: f64) {
    vector.iter_mut().for_each(|entry| *entry *= factor);
}

/// values ← (values − by) · factor · roots
#[pulp::with_simd(shift_and_weigh = pulp::Arch::new())]
#[inline(always)]
pub fn shift_and_weigh_with<S: Simd>(
    _simd: S,
    values: &mut [f64],
    by: f64,
    factor: f64,
    roots: &[f64],
) {
    for (value, root) in values.iter_mut().zip(roots) {
        *value = (*value - by) * factor * root;
    }
}

/// target += Σ factors[k] · sources[k]
#[inline(always)]
pub(super) fn combine<S: Simd, const K: usize>(
    simd: S,
    target: &mut [f64],
    factors: [f64; K],
    sources: [&[f64]; K],
) {
    let (lanes, tail) = S::as_mut_simd_f64s(target);
    let source_lanes: [&[S::f64s]; K] = from_fn(|k| &S::as_simd_f64s(sources[k]).0[..lanes.len()]);
    let mut splats = [simd.splat_f64s(0.0); K];
    for k in 0..K {
        splats[k] = simd.splat_f64s(factors[k]);
    }
    for i in 0..lanes.len() {
        for k in 0..K {
            lanes[i] = simd.mul_add_e_f64s(splats[k], source_lanes[k][i], lanes[i]);
        }
    }
    for (i, entry) in tail.iter_mut().enumerate() {
        for k in 0..K {
            *entry += factors[k] * sources[k][lanes.len() * S::F64_LANES + i];
        }
    }
}

/// target += factor · source
#[pulp::with_simd(add_scaled = pulp::Arch::new())]
#[inline(always)]
pub fn add_scaled_with<S: Simd>(simd: S, target: &mut [f64], factor: f64, source: &[f64]) {
    combine(simd, target, [factor], [source]);
}

/// target += sign · Σ factors[k] · x[:, columns[k]]
#[pulp::with_simd(add_columns = pulp::Arch::new())]
#[inline(always)]
pub fn add_columns_with<'a, S: Simd, X: Lookup<'a>>(
    simd: S,
    target: &mut [f64],
    sign: f64,
    x: X,
    columns: &[usize],
    factors: &[f64],
) {
    let (column_fours, column_rest) = pulp::as_arrays::<4, _>(columns);
    let (factor_fours, factor_rest) = pulp::as_arrays::<4, _>(factors);
    for (first, target) in (0..).step_by(ROW_BLOCK).zip(target.chunks_mut(ROW_BLOCK)) {
        for (js, factors) in column_fours.iter().zip(factor_fours) {
            let sources = from_fn(|k| &x.col(js[k])[first..]);
            combine::<S, 4>(simd, target, from_fn(|k| sign * factors[k]), sources);
        }
        for (&j, factor) in column_rest.iter().zip(factor_rest) {
            combine(simd, target, [sign * factor], [&x.col(j)[first..]]);
        }
    }
}

#[inline(always)]
fn add_products<'a, S: Simd, const R: usize>(
    simd: S,
    x: impl Lookup<'a>,
    rows: Range<usize>,
    columns: &[usize],
    vectors: &[f64],
    out: &mut [f64],
) {
    let right: [&[f64]; R] = from_fn(|r| &vectors[r * x.height()..][rows.clone()]);
    for (group, js) in columns.chunks(4).enumerate() {
        let left: [&[f64]; 4] = from_fn(|l| &x.col(js[l.min(js.len() - 1)])[rows.clone()]);
        for (r, products) in tile(simd, left, right).iter().enumerate() {
            for l in 0..js.len() {
                out[r * columns.len() + 4 * group + l] += products[l];
            }
        }
    }
}

/// Sets column r of `out` to x[:, columns]' times the r-th of the stacked `vectors`.
#[pulp::with_simd(cross_products = pulp::Arch::new())]
#[inline(always)]
pub fn cross_products_with<'a, S: Simd, X: Lookup<'a>>(
    simd: S,
    x: X,
    columns: &[usize],
    vectors: &[f64],
    out: &mut [f64],
) {
    out.fill(0.0);
    for first in (0..x.height()).step_by(ROW_BLOCK) {
        let outputs = out.chunks_mut(3 * columns.len().max(1));
        for (vectors, out) in vectors.chunks(3 * x.height()).zip(outputs) {
            let rows = first..x.height().min(first + ROW_BLOCK);
            match vectors.len() / x.height() {
                1 => add_products::<S, 1>(simd, x, rows, columns, vectors, out),
                2 => add_products::<S, 2>(simd, x, rows, columns, vectors, out),
                _ => add_products::<S, 3>(simd, x, rows, columns, vectors, out),
            }
        }
    }
}

/// x[:, columns]' vector
pub fn dot_columns<'a>(x: impl Lookup<'a>, columns: &[usize], vector: &[f64]) -> Vec<f64> {
    let mut products = vec![0.0; columns.len()];
    cross_products(x, columns, vector, &mut products);
    products
}

#[cfg(test)]
mod tests {
    use super::super::testing::{dense, random};
    use super::*;

    #[test]
    fn one_value_that_is_not_finite_or_is_the_code_is_found_anywhere() {
        let values = [0.0, -0.0, f64::MAX, f64::MIN, 5e-324, -1.5].repeat(7);
        assert!(are_complete(&values, -9.0) && are_complete(&[], -9.0));
        for place in 0..values.len() {
            for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -9.0] {
                let mut spoilt = values.clone();
                spoilt[place] = bad;
                assert!(!are_complete(&spoilt, -9.0));
            }
        }
    }

    #[test]
    fn kernels_match_dense_algebra_at_every_remainder() {
        for rows in (1..40).chain([ROW_BLOCK + 1, 2 * ROW_BLOCK + 11]) {
            let (x, vectors) = (random(rows, 9, 1), random(rows, 1 + rows % 5, 2));
            let columns = &[8, 0, 3, 5, 1, 7, 2][..1 + rows % 7];
            let chosen = dense(&x).select_columns(columns);
            let expected = chosen.transpose() * dense(&vectors);
            let mut products = random(columns.len(), vectors.cols(), 3);
            cross_products(x.view(), columns, vectors.data(), products.data_mut());
            let tolerance = 1e-13 * rows.div_ceil(40) as f64;
            assert!((dense(&products) - &expected).amax() < tolerance);
            assert!((dot(x.col(8), vectors.col(0)) - expected[0]).abs() < tolerance);

            let (factors, mut target) = (random(columns.len(), 1, 4), random(rows, 1, 5));
            let expected = dense(&target) - chosen * dense(&factors);
            add_columns(target.data_mut(), -1.0, x.view(), columns, factors.data());
            assert!((dense(&target) - expected).amax() < 1e-13);
        }
    }
}
