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
    let r_star = |s: f64, value: f64, bend: f64| {
        let root = (2.0 * (s * t - value)).sqrt();
        root + (s * bend.sqrt() / root).ln() / root
    };
    let mut last: Option<(f64, f64)> = None;
    for _ in 0..100 {
        let [value, slope, bend] = cumulants(s);
        if (slope - t).abs() < 1e-9 * t && value.is_finite() {
            return Some(r_star(s, value, bend));
        }
        // So short a step needs no pass over the rows: Taylor's series is good to six digits.
        let step = (t - slope) / bend;
        if let Some((last_s, last_bend)) = last.filter(|_| (value + bend).is_finite()) {
            let growth = step * (bend - last_bend) / (s - last_s);
            if step.abs() < 1e-5 * s && growth.abs() < 1e-5 * bend {
                return Some(r_star(s + step, value + step * (slope + t) / 2.0, bend + growth));
            }
        }
        last = bend.is_finite().then_some((s, bend));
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

    /// The standardized gamma law has its saddlepoint in closed form.
    #[test]
    fn the_search_for_the_saddlepoint_loses_no_digits_that_matter() {
        for (shape, t) in [0.5, 4.0, 300.0].into_iter().flat_map(|k| (6..99).map(move |t| (k, t))) {
            let (root, t): (f64, f64) = (f64::sqrt(shape), f64::from(t) / 10.0);
            let cumulants = |s: f64| match 1.0 - s / root {
                base if base > 0.0 => {
                    [-shape * base.ln() - root * s, root / base - root, 1.0 / (base * base)]
                }
                _ => [f64::INFINITY; 3],
            };
            let signed_root = (2.0 * (root * t - shape * (t / root).ln_1p())).sqrt();
            let expected = signed_root + (t / signed_root).ln() / signed_root;
            assert!((equivalent_normal(cumulants, t).unwrap() - expected).abs() < 1e-6);
        }
    }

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
