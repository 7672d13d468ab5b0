//! Counts, with the log link.

use super::glm::Distribution;
use super::Law;

pub struct Poisson;

impl Distribution for Poisson {
    const LAW: Law = Law::Poisson;

    fn row(y: f64, eta: f64) -> [f64; 3] {
        let mean = eta.exp();
        [mean, mean, mean - y * eta]
    }

    fn saturated(y: f64) -> f64 {
        y - y * y.max(f64::MIN_POSITIVE).ln()
    }

    fn link(mean: f64) -> f64 {
        mean.ln()
    }

    fn event_rate(mean: f64) -> f64 {
        mean
    }

    fn can_overdisperse(_y: &[f64]) -> bool {
        true
    }
}

pub fn cumulants(mean: f64, s: f64) -> [f64; 3] {
    let growth = s.exp_m1();
    [mean * (growth - s), mean * growth, mean * (growth + 1.0)]
}
