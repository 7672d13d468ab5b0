//! The tail of a weighted sum of independent errors, by the saddlepoint approximation.

/// The normal deviate with the same tail as Σ slopes_i e_i has beyond `t`. The sum has mean 0 and
/// variance 1. `of_row` gives e_i's cumulant generating function, and its first two derivatives.
pub fn deviate(slopes: &[f64], of_row: impl Fn(usize, f64) -> [f64; 3], t: f64) -> Option<f64> {
    equivalent_normal(|s| of_sum(slopes, s, &of_row), t)
}

/// The cumulant function of Σ slopes_i e_i at `s`, and its first two derivatives.
fn of_sum(slopes: &[f64], s: f64, of_row: impl Fn(usize, f64) -> [f64; 3]) -> [f64; 3] {
    slopes.iter().enumerate().fold([0.0; 3], |sums, (i, slope)| {
        let [value, first, second] = of_row(i, s * slope);
        [sums[0] + value, sums[1] + first * slope, sums[2] + second * slope * slope]
    })
}

/// Barndorff-Nielsen's r* for a variable of mean 0 and variance 1 at `t`: the normal deviate with
/// the same tail. There is none if the variable cannot reach `t`.
fn equivalent_normal(cumulants: impl Fn(f64) -> [f64; 3], t: f64) -> Option<f64> {
    let (mut low, mut high, mut s) = (0.0, f64::INFINITY, t.min(2.0));
    for _ in 0..100 {
        let [value, slope, bend] = cumulants(s);
        if (slope - t).abs() < 1e-9 * t && value.is_finite() {
            let root = (2.0 * (s * t - value)).sqrt();
            return Some(root + (s * bend.sqrt() / root).ln() / root);
        }
        *(if slope < t && value.is_finite() { &mut low } else { &mut high }) = s;
        // Newton's method on the log of the slope, which converges fast even if that is
        // exponential.
        let next = s - (slope / t).ln() * slope / bend;
        s = if next > low && next < high.min(4.0 * s) {
            next
        } else {
            (0.5 * (low + high)).min(4.0 * s)
        };
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A gamma variable of shape 4 exceeds x with probability exp(−x) (1 + x + x²/2 + x³/6).
    #[test]
    fn matches_the_gamma_law() {
        let cumulants = |s: f64| {
            let base = 1.0 - s / 2.0;
            [-4.0 * base.ln() - 2.0 * s, 2.0 / base - 2.0, 1.0 / (base * base)]
        };
        // Those tails at 10 and 20 are the normal's at these points.
        for (x, expected) in [(10.0, 2.3139), (20.0, 4.5126)] {
            assert!(
                (equivalent_normal(cumulants, (x - 4.0) / 2.0).unwrap() - expected).abs() < 0.01
            );
        }
    }
}
