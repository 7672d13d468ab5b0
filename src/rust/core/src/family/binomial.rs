//! Proportions, with the logit link.

use super::conditional::Conditional;
use super::glm::{Distribution, Glm};
use super::law::of_rows;
use super::{Family, Fitting, Law, Powers};

pub const BINOMIAL: Family = Family {
    name: "binomial",
    fitting: Fitting::Likelihood(|outcome, weights| match outcome.strata {
        [] => Ok(Box::new(Glm::<Binomial>::new(outcome, weights))),
        _ => Ok(Box::new(Conditional::new(outcome, &Binomial)?)),
    }),
    is_quasi: false,
    has_skewed_residuals: false,
    overfits_under_penalty: true,
    laws: &[&Binomial],
    powers: Powers::FIXED_NOISE,
    sandwich_powers: Powers::FIXED_NOISE,
    least_tempering: 1.0,
};

pub const QUASIBINOMIAL: Family = Family {
    name: "quasibinomial",
    is_quasi: true,
    powers: Powers::MEASURED_NOISE,
    sandwich_powers: Powers::MEASURED_NOISE,
    ..BINOMIAL
};

#[derive(Debug)]
pub struct Binomial;

impl Distribution for Binomial {
    const LAW: &'static dyn Law = &Binomial;

    fn row(y: f64, eta: f64) -> [f64; 3] {
        let odds = (-eta.abs()).exp();
        let (rarer, likelier) = (odds / (1.0 + odds), 1.0 / (1.0 + odds));
        let mean = if eta < 0.0 { rarer } else { likelier };
        [mean, rarer * likelier, eta.max(0.0) - y * eta + odds.ln_1p()]
    }

    fn saturated(y: f64) -> f64 {
        [y, 1.0 - y].iter().filter(|&&share| share > 0.0).map(|share| -share * share.ln()).sum()
    }

    fn link(mean: f64) -> f64 {
        (mean / (1.0 - mean)).ln()
    }

    #[inline]
    fn cumulants(mean: f64, s: f64) -> [f64; 3] {
        let shrunk = (-s.abs()).exp();
        let (zero, one) = if s > 0.0 { (shrunk, 1.0) } else { (1.0, shrunk) };
        let total = (1.0 - mean) * zero + mean * one;
        let tilted = mean * one / total;
        [total.ln() + s.max(0.0) - mean * s, tilted - mean, tilted * (1.0 - mean) * zero / total]
    }

    fn event_rate(mean: f64) -> f64 {
        mean.min(1.0 - mean)
    }

    fn can_overdisperse(y: &[f64]) -> bool {
        y.iter().any(|&share| share > 0.0 && share < 1.0)
    }
}

impl Law for Binomial {
    fn name(&self) -> &'static str {
        "binomial"
    }

    fn deviate(&self, means: &[f64], trials: &[f64], w: &[f64], t: f64) -> Option<f64> {
        of_rows::<Self>(means, trials, w, t)
    }
}
