//! Counts the columns whose residuals on the model are parallel to another's.
//!
//! Where two or three columns add up to two or three others, a sparse model can have the wrong ones
//! and fit just as well. Those that it missed then have residuals on it that vanish or are
//! parallel. A lack of rank is no sign of this: a repeated row lowers the rank, and is harmless.

/// A fingerprint is a unit vector's products with two fixed vectors. Closer ones count as equal.
const SAME_FINGERPRINT: f64 = 1e-8;

/// How many of these unit residuals repeat an earlier one, up to sign.
pub fn count_parallel(mut fingerprints: Vec<[f64; 2]>) -> usize {
    // Non-negative floats sort as their bits do.
    fingerprints.sort_unstable_by_key(|print| print[0].abs().to_bits());
    let is_same = |a: f64, b: f64| (a.abs() - b.abs()).abs() < SAME_FINGERPRINT;
    fingerprints.windows(2).filter(|pair| (0..2).all(|k| is_same(pair[0][k], pair[1][k]))).count()
}
