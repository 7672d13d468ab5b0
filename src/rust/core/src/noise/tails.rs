//! Tails heavier than the normal's, by the saddlepoint method.
//!
//! With rare events a few rows carry a statistic, and its skew shows far out. The result is a wider
//! standard error, so that intervals and joint tests agree with the p-value.

use super::rare::is_exposed;
use super::ResidualLaw;
use crate::family::{Law, Likelihood};
use crate::linalg::norm;

/// No test rejects below this |t|.
pub const LEAST_REJECTED_T: f64 = 1.6;

/// The law of each row's error, in units of σ.
#[derive(Debug, Clone)]
pub enum Tails {
    /// It is a sum of `trials` errors of one law.
    Family { law: Law, means: Vec<f64>, trials: Vec<f64> },
    Residuals {
        law: ResidualLaw,
        /// The only rows that look like outliers, or none if others do too.
        suspects: Vec<usize>,
    },
}

impl Tails {
    /// The family's law at `eta`, with as many trials in each row as the `dispersion` implies.
    pub fn of(likelihood: &dyn Likelihood, eta: &[f64], dispersion: f64) -> Self {
        let (law, means) = likelihood.law(eta);
        let trials = (0..eta.len()).map(|row| likelihood.weight(row) / dispersion).collect();
        Tails::Family { law, means, trials }
    }

    /// What multiplies the standard error of w'e, so that the normal law gives the tail at `t`.
    pub fn widening(&self, w: &[f64], t: f64) -> f64 {
        match t.abs() > LEAST_REJECTED_T {
            true => widening_to(t, self.deviate(w, t)),
            false => 1.0,
        }
    }

    /// Whether a score of this column needs them.
    pub fn apply_to(&self, column: &[f64]) -> bool {
        match self {
            Tails::Family { .. } => true,
            Tails::Residuals { suspects, .. } => is_exposed(column, suspects),
        }
    }

    /// The size of the normal deviate whose tail is that of w'e / ‖w‖ beyond `t`.
    pub fn deviate(&self, w: &[f64], t: f64) -> Option<f64> {
        let unit = t.signum() / norm(w);
        match self {
            _ if t.abs() < 0.5 => Some(t.abs()),
            Tails::Residuals { law, .. } => {
                let slopes = Vec::from_iter(w.iter().map(|entry| unit * entry));
                equivalent_normal(|s| of_sum(&slopes, s, |_, s| law.cumulants(s)), t.abs())
            }
            Tails::Family { law, means, trials } => {
                let of_row = |i: usize, s| law.cumulants(means[i], s).map(|one| trials[i] * one);
                let slope = |i: usize| unit * w[i] / of_row(i, 0.0)[2].sqrt().max(1e-9);
                let slopes = Vec::from_iter((0..w.len()).map(slope));
                equivalent_normal(|s| of_sum(&slopes, s, of_row), t.abs())
            }
        }
    }
}

/// What brings `t` down to a normal `deviate`, though not below 1.
pub fn widening_to(t: f64, deviate: Option<f64>) -> f64 {
    deviate.map_or(1.0, |z| (t.abs() / z.max(1.0)).max(1.0))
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
