//! The upper tail of a weighted sum of χ² variables, accurate in relative terms however far out.
//!
//! With K the cumulant function, P(X > q) is the integral of exp(φ(s)) / 2πi up a line in the
//! right half-plane, where φ(s) = K(s) − sq − ln s. Moved onto the path of steepest descent from
//! φ's saddle point c, along which φ = φ(c) − v²/2, the integrand neither oscillates nor cancels,
//! and the trapezoidal rule in v converges geometrically.

use std::f64::consts::PI;

use nalgebra::Complex;

use crate::brent::zero_between;

const STEP: f64 = 0.2;
/// The sum ends at a term below this share of it, long before `MOST_NODES`.
const PRECISION: f64 = 1e-10;
const MOST_NODES: u32 = 100;

/// `weight` times a χ² variable with `count` degrees of freedom.
#[derive(Debug, Clone, Copy)]
pub struct ScaledChiSquare {
    pub weight: f64,
    pub count: f64,
}

/// P(Σ terms > threshold)
pub fn upper_tail(terms: &[ScaledChiSquare], threshold: f64) -> f64 {
    let mean: f64 = terms.iter().map(|term| term.weight * term.count).sum();
    if threshold >= mean {
        return far_tail(terms, threshold);
    }
    let mirrored: Vec<ScaledChiSquare> =
        terms.iter().map(|t| ScaledChiSquare { weight: -t.weight, ..*t }).collect();
    1.0 - far_tail(&mirrored, -threshold)
}

fn far_tail(terms: &[ScaledChiSquare], threshold: f64) -> f64 {
    let Some(saddle) = saddle_point(terms, threshold) else {
        return 0.0;
    };
    let log_factor =
        |term: &ScaledChiSquare| -0.5 * term.count * (-2.0 * term.weight * saddle).ln_1p();
    let log_height = terms.iter().map(log_factor).sum::<f64>() - saddle * threshold;
    if log_height < -745.0 {
        return 0.0;
    }
    // With s = c (1 + z), every factor of the integrand is a power of 1 − rate · z.
    let rate =
        |term: &ScaledChiSquare| 2.0 * term.weight * saddle / (1.0 - 2.0 * term.weight * saddle);
    let mut factors: Vec<(f64, f64)> = terms.iter().map(|t| (rate(t), 0.5 * t.count)).collect();
    factors.push((-1.0, 1.0));
    let integral = Descent { factors, drift: saddle * threshold }.integrate();
    (log_height.exp() * integral / PI).clamp(0.0, 1.0)
}

/// The root of φ' between zero and K's first pole. There is none if the tail is empty.
fn saddle_point(terms: &[ScaledChiSquare], threshold: f64) -> Option<f64> {
    let largest = terms.iter().fold(0.0, |most, term| term.weight.max(most));
    let total: f64 = terms.iter().map(|term| term.count).sum();
    let high = match (largest > 0.0, threshold < 0.0) {
        (true, _) => 0.5 / largest,
        (false, true) => (1.0 + total) / -threshold,
        (false, false) => return None,
    };
    let spread: f64 = terms.iter().map(|term| term.weight.abs() * term.count).sum();
    // The search is on the logarithm of s / high, and stops just short of the pole.
    let (low, last) = (-(10.0 * (spread + threshold.abs()) * high).ln(), -4.0 * f64::EPSILON);
    let scaled_slope = |log: f64| {
        let s = high * log.exp();
        let parts = terms.iter().map(|t| t.count * t.weight / (1.0 - 2.0 * t.weight * s));
        s * (parts.sum::<f64>() - threshold) - 1.0
    };
    Some(high * zero_between(low, last, scaled_slope).unwrap_or(last).exp())
}

/// φ − φ(c) = −Σ power · ln(1 − rate · z) − drift · z, over (rate, power) in `factors`.
struct Descent {
    factors: Vec<(f64, f64)>,
    drift: f64,
}

impl Descent {
    /// The value and the derivative at z in the upper half-plane.
    fn at(&self, z: Complex<f64>) -> (Complex<f64>, Complex<f64>) {
        let (mut value, mut slope) = (-self.drift * z, Complex::from(-self.drift));
        let mut product = Product { value: Complex::from(1.0), half_turns: 0.0, log_size: 0.0 };
        for &(rate, power) in &self.factors {
            let base = 1.0 - rate * z;
            slope += base.conj() * (power * rate / base.norm_sqr());
            match power == 0.5 {
                true => product.multiply(base),
                false => value -= power * logarithm(base),
            }
        }
        (value - 0.5 * product.logarithm(), slope)
    }

    /// ∫ exp(−v²/2) Im z'(v) dv over v > 0, following the path by Newton's method.
    fn integrate(&self) -> f64 {
        let curvature: f64 = self.factors.iter().map(|(rate, power)| power * rate * rate).sum();
        let (mut z, mut velocity) = (Complex::from(0.0), Complex::new(0.0, curvature.powf(-0.5)));
        let (mut sum, mut term) = (0.5 * velocity.im, velocity.im);
        for v in (1..=MOST_NODES).map(|node| STEP * f64::from(node)) {
            let mut step = STEP * velocity;
            for _ in 0..50 {
                // φ takes each value once in the upper half-plane, so staying there is enough.
                while step.im < -0.9 * z.im {
                    step *= 0.5;
                }
                z += step;
                let (value, slope) = self.at(z);
                let miss = value + 0.5 * v * v;
                (step, velocity) = (-miss / slope, -v / slope);
                // Nodes further out weigh less, and need less precision.
                if miss.norm_sqr().sqrt() < (PRECISION * sum / term).min(1e-3) {
                    break;
                }
            }
            let density = (-0.5 * v * v).exp();
            sum += density * velocity.im;
            term = density * velocity.norm_sqr().sqrt();
            if term < PRECISION * sum {
                break;
            }
        }
        STEP * sum
    }
}

fn logarithm(z: Complex<f64>) -> Complex<f64> {
    Complex::new(0.5 * z.norm_sqr().ln(), z.im.atan2(z.re))
}

/// Gives a sum of logarithms for the price of one. `value` stays in the upper half-plane.
struct Product {
    value: Complex<f64>,
    half_turns: f64,
    log_size: f64,
}

impl Product {
    fn multiply(&mut self, factor: Complex<f64>) {
        self.value *= factor;
        if self.value.im < 0.0 {
            self.value = -self.value;
            self.half_turns += factor.im.signum();
        }
        let size = self.value.re.abs() + self.value.im;
        if !(1e-50..1e50).contains(&size) {
            self.value /= size;
            self.log_size += size.ln();
        }
    }

    fn logarithm(&self) -> Complex<f64> {
        logarithm(self.value) + Complex::new(self.log_size, PI * self.half_turns)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_close(found: f64, expected: f64) {
        assert!((found / expected - 1.0).abs() < 1e-7, "{found} is not {expected}");
    }

    /// Each weight with two degrees of freedom is an exponential variable, so the tail is a sum.
    #[test]
    fn matches_the_closed_form_for_exponential_variables() {
        let weights = [3.0, 0.7, 1e-3, -0.2, -40.0];
        let terms = weights.map(|weight| ScaledChiSquare { weight, count: 2.0 });
        for threshold in [0.0, 0.1, 10.0, 3000.0] {
            let share = |&a: &f64| {
                let others = weights.iter().filter(|&&b| b != a).map(|b| a / (a - b));
                others.product::<f64>() * (-threshold / (2.0 * a)).exp()
            };
            assert_close(upper_tail(&terms, threshold), weights[..3].iter().map(share).sum());
        }
    }

    #[test]
    fn matches_the_f_and_cauchy_distributions() {
        for ratio in [1e-9, 0.01, 1.0, 50.0, 1e9] {
            let against = |count, df| {
                [
                    ScaledChiSquare { weight: 1.0, count },
                    ScaledChiSquare { weight: -ratio / df, count: df },
                ]
            };
            assert_close(upper_tail(&against(1.0, 1.0), 0.0), 2.0 / PI * ratio.powf(-0.5).atan());
            for df in [1.0, 7.0, 40.0] {
                assert_close(
                    upper_tail(&against(2.0, df), 0.0),
                    (1.0 + ratio / df).powf(-df / 2.0),
                );
            }
        }
    }

    #[test]
    fn many_single_terms_match_one_term_with_their_count() {
        for (count, ratio) in [(2, 1e6), (7, 0.3), (40, 3.0), (3000, 1.3)] {
            let against = ScaledChiSquare { weight: -ratio * count as f64 / 25.0, count: 25.0 };
            let mut t_statistics = vec![ScaledChiSquare { weight: 1.0, count: 1.0 }; count];
            t_statistics.push(against);
            let together = [ScaledChiSquare { weight: 1.0, count: count as f64 }, against];
            assert_close(upper_tail(&t_statistics, 0.0), upper_tail(&together, 0.0));
        }
    }

    #[test]
    fn an_empty_or_certain_tail_is_exact() {
        assert_eq!(upper_tail(&[ScaledChiSquare { weight: -1.0, count: 3.0 }], 0.0), 0.0);
        assert_eq!(upper_tail(&[ScaledChiSquare { weight: 1.0, count: 3.0 }], 0.0), 1.0);
    }
}
