//! Tails heavier than the normal's, by the saddlepoint method.
//!
//! With rare events a few rows carry a statistic, and its skew shows far out. The result is a wider
//! standard error, so that intervals and joint tests agree with the p-value.

use crate::family::Law;

/// No test rejects below this |t|.
const LEAST_T: f64 = 1.6;

/// Each row's error is a sum of `trials` errors of one law.
#[derive(Debug, Clone)]
pub struct Tails {
    pub law: Law,
    pub means: Vec<f64>,
    pub trials: Vec<f64>,
}

impl Tails {
    /// What multiplies the standard error of w'e, so that the normal law gives the tail at `t`.
    pub fn widening(&self, w: &[f64], t: f64) -> f64 {
        if t.abs() <= LEAST_T || t.is_nan() {
            return 1.0;
        }
        let unit = t.signum() / crate::linalg::norm(w);
        let spread = |i: usize| (self.trials[i] * self.law.cumulants(self.means[i], 0.0)[2]).sqrt();
        let slopes = Vec::from_iter((0..w.len()).map(|i| unit * w[i] / spread(i).max(1e-9)));
        let cumulants = |s: f64| {
            let mut sums = [0.0; 3];
            for (i, slope) in slopes.iter().enumerate() {
                let [value, first, second] = self.law.cumulants(self.means[i], s * slope);
                sums[0] += self.trials[i] * value;
                sums[1] += self.trials[i] * first * slope;
                sums[2] += self.trials[i] * second * slope * slope;
            }
            sums
        };
        equivalent_normal(cumulants, t.abs()).map_or(1.0, |z| (t.abs() / z.max(1.0)).max(1.0))
    }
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
        // On the log scale, Newton's method does not crawl where the slope grows exponentially.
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
