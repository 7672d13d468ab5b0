//! Tail probabilities, and the combination of p-values.

use std::f64::consts::{PI, SQRT_2};

use statrs::function::beta::beta_reg;
use statrs::function::erf::erfc_inv;

/// The two-sided p-value of Student's t. With infinite `df` it is the normal law's.
pub fn t_p_value(t: f64, df: f64) -> f64 {
    if df <= 0.0 {
        // A model that leaves no degrees of freedom gives no evidence.
        1.0
    } else if t.is_nan() || df.is_nan() {
        f64::NAN
    } else if df.is_infinite() {
        // The erfc of statrs has only ten correct digits.
        libm::erfc(t.abs() / SQRT_2)
    } else {
        beta_reg(df / 2.0, 0.5, df / (df + t * t))
    }
}

/// The size of the normal deviate that has this two-sided `p_value`.
pub fn normal_critical(p_value: f64) -> f64 {
    SQRT_2 * erfc_inv(p_value)
}

/// The p-value of the F test that `count` of `dimensions` explain this `share` of a sum of squares.
pub fn share_p_value(share: f64, count: f64, dimensions: f64) -> f64 {
    beta_reg((dimensions - count) / 2.0, count / 2.0, (1.0 - share).clamp(0.0, 1.0))
}

/// Without this cap, one p-value near 1 would outweigh any evidence from the others.
const LARGEST_P_VALUE: f64 = 0.999;

/// The Cauchy combination (Liu and Xie, 2020) of those `p_values` that are not NaN. It holds its
/// level far in the tail under any dependence. Without any, it is NaN.
pub fn cauchy_combination(p_values: impl IntoIterator<Item = f64>) -> f64 {
    let (mut sum, mut count, mut least) = (0.0, 0.0, f64::NAN);
    for p_value in p_values.into_iter().filter(|p_value| !p_value.is_nan()) {
        sum += 1.0 / (PI * p_value.min(LARGEST_P_VALUE)).tan();
        (count, least) = (count + 1.0, least.min(p_value));
    }
    let combined = 1f64.atan2(sum / count) / PI;
    // If every p-value was capped, the result would only repeat the cap, so the least is returned.
    if combined > LARGEST_P_VALUE - 1e-12 {
        least
    } else {
        combined
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_degrees_of_freedom_give_no_evidence() {
        assert_eq!([t_p_value(9.0, 0.0), t_p_value(9.0, -1.0)], [1.0, 1.0]);
    }

    fn is_near(found: f64, wanted: f64) -> bool {
        (found / wanted - 1.0).abs() < 1e-9
    }

    #[test]
    fn t_tails_equal_their_closed_forms_and_approach_the_normal() {
        for t in [0.01, 0.7, -3.0, 40.0, 1e4] {
            assert!(is_near(t_p_value(t, 1.0), 2.0 * (1.0 / t.abs()).atan() / PI));
            let root = (2.0 + t * t).sqrt();
            assert!(is_near(t_p_value(t, 2.0), 2.0 / (root * (root + t.abs()))));
        }
        assert!(is_near(t_p_value(1.959963984540054, f64::INFINITY), 0.05));
        for t in [0.5, 1.7, 5.0] {
            assert!((t_p_value(t, 1e7) / t_p_value(t, f64::INFINITY) - 1.0).abs() < 1e-4);
        }
        assert_eq!([t_p_value(0.0, 5.0), t_p_value(f64::INFINITY, 5.0)], [1.0, 0.0]);
    }

    #[test]
    fn equal_p_values_combine_to_themselves_and_a_tiny_one_to_bonferronis() {
        for p_value in [1e-200, 0.03, 0.5, 0.9, 0.9999] {
            assert!(is_near(cauchy_combination([p_value, f64::NAN, p_value]), p_value));
        }
        assert!(is_near(cauchy_combination([1e-30, 0.4, 1.0]), 3e-30));
        assert!(is_near(cauchy_combination([0.2, 0.8]), 0.5));
        assert_eq!(cauchy_combination([0.0, 1.0]), 0.0);
        assert!(cauchy_combination([]).is_nan());
    }
}
