//! Counts, with the log link.

use super::glm::{Distribution, Glm};
use super::law::of_rows;
use super::{Family, Fitting, Law, Powers};

pub const POISSON: Family = Family {
    name: "poisson",
    fitting: Fitting::Likelihood(|outcome, weights| {
        Ok(Box::new(Glm::<Poisson>::new(outcome, weights)))
    }),
    is_quasi: false,
    has_skewed_residuals: false,
    overfits_under_penalty: true,
    laws: &[&Poisson],
    powers: Powers::MEASURED_NOISE,
    sandwich_powers: Powers::MEASURED_NOISE,
    least_tempering: 1.0,
};

pub const QUASIPOISSON: Family = Family { name: "quasipoisson", is_quasi: true, ..POISSON };

#[derive(Debug)]
pub struct Poisson;

impl Distribution for Poisson {
    const LAW: &'static dyn Law = &Poisson;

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

    #[inline]
    fn cumulants(mean: f64, s: f64) -> [f64; 3] {
        let growth = s.exp_m1();
        [mean * (growth - s), mean * growth, mean * (growth + 1.0)]
    }

    fn event_rate(mean: f64) -> f64 {
        mean
    }

    fn can_overdisperse(_y: &[f64]) -> bool {
        true
    }
}

impl Law for Poisson {
    fn name(&self) -> &'static str {
        "poisson"
    }

    fn deviate(&self, means: &[f64], trials: &[f64], w: &[f64], t: f64) -> Option<f64> {
        of_rows::<Self>(means, trials, w, t)
    }
}
