//! Work on the entries of one vector.

use pulp::Simd;

use super::{norm, scale};

/// Sets each entry of `target` to `convert` of that of `source`.
#[pulp::with_simd(convert_into = pulp::Arch::new())]
#[inline(always)]
pub fn convert_into_with<S: Simd, T, U, F: Fn(&T) -> U>(
    _simd: S,
    target: &mut [U],
    source: &[T],
    convert: F,
) {
    for (to, from) in target.iter_mut().zip(source) {
        *to = convert(from);
    }
}

#[pulp::with_simd(divide = pulp::Arch::new())]
#[inline(always)]
pub fn divide_with<S: Simd>(_simd: S, values: &mut [f64], divisors: &[f64]) {
    values.iter_mut().zip(divisors).for_each(|(value, divisor)| *value /= divisor);
}

#[pulp::with_simd(sum = pulp::Arch::new())]
#[inline(always)]
pub fn sum_with<S: Simd>(simd: S, values: &[f64]) -> f64 {
    let (lanes, tail) = S::as_simd_f64s(values);
    let mut sums = simd.partial_load_f64s(tail);
    for &lane in lanes {
        sums = simd.add_f64s(sums, lane);
    }
    simd.reduce_sum_f64s(sums)
}

/// Scales `values` to this norm, and returns the factor. A vector of zeros stays so.
pub fn to_length(values: &mut [f64], length: f64) -> f64 {
    let own = norm(values);
    let factor = if own > 0.0 { length / own } else { 0.0 };
    scale(values, factor);
    factor
}

/// Calls `visit` with the position of each value that passes a `test`, as few do. A mask of many
/// tests is found without a branch for each.
#[inline(always)]
pub fn each_where<T: Copy>(values: &[T], test: impl Fn(T) -> bool, mut visit: impl FnMut(usize)) {
    for (index, group) in values.chunks(64).enumerate() {
        let mut mask = 0u64;
        for (k, &value) in group.iter().enumerate() {
            mask |= u64::from(test(value)) << k;
        }
        while mask != 0 {
            visit(64 * index + mask.trailing_zeros() as usize);
            mask &= mask - 1;
        }
    }
}
