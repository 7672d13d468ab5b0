//! Generalized linear models: the families with independent rows and a canonical link.

use super::likelihood::with_offset;
use super::{Form, Law, Likelihood, Local, Outcome};
use crate::linalg::dot;
use crate::standardize::Weights;

/// A floor on a row's variance, by which the working response divides.
pub const LEAST_VARIANCE: f64 = 1e-12;

pub trait Distribution: Send + Sync {
    const LAW: &'static dyn Law;

    /// The mean, the variance, and the negative log likelihood of `y` less its terms without η.
    fn row(y: f64, eta: f64) -> [f64; 3];

    /// The minimum over η of that negative log likelihood, as in the saturated model.
    fn saturated(y: f64) -> f64;

    fn link(mean: f64) -> f64;

    /// The cumulant generating function at `s` of an error whose row has this `mean`, and its first
    /// two derivatives.
    fn cumulants(mean: f64, s: f64) -> [f64; 3];

    /// The events per row at this mean outcome. Of two classes, the rarer counts as the event.
    fn event_rate(mean: f64) -> f64;

    /// Whether these outcomes could be overdispersed, which zeros and ones cannot be.
    fn can_overdisperse(y: &[f64]) -> bool;
}

pub struct Glm<'a, D> {
    outcome: Outcome<'a>,
    weights: Vec<f64>,
    mean: f64,
    saturated: f64,
    can_overdisperse: bool,
    distribution: std::marker::PhantomData<D>,
}

impl<'a, D: Distribution> Glm<'a, D> {
    pub fn new(outcome: Outcome<'a>, weights: Option<&[f64]>) -> Self {
        let weights = Weights::new(outcome.y.len(), weights).values();
        Glm {
            outcome,
            mean: dot(outcome.y, &weights) / weights.len() as f64,
            saturated: outcome.y.iter().zip(&weights).map(|(&y, w)| w * D::saturated(y)).sum(),
            can_overdisperse: D::can_overdisperse(outcome.y),
            weights,
            distribution: std::marker::PhantomData,
        }
    }

    fn rows(&self, eta: &[f64]) -> impl Iterator<Item = [f64; 3]> + '_ {
        let total = with_offset(eta, self.outcome.offset);
        total.into_iter().zip(self.outcome.y).map(|(eta, &y)| {
            let [mean, variance, loss] = D::row(y, eta);
            [mean, variance.max(LEAST_VARIANCE), loss]
        })
    }
}

impl<D: Distribution> Likelihood for Glm<'_, D> {
    fn at(&self, eta: &[f64]) -> Local<'_> {
        let (mut gradient, mut information) = (self.weights.clone(), self.weights.clone());
        let (mut total, mut pearson, mut squares) = (0.0, 0.0, 0.0);
        for (i, [mean, variance, loss]) in self.rows(eta).enumerate() {
            let residual = self.outcome.y[i] - mean;
            gradient[i] *= residual;
            information[i] *= variance;
            squares += information[i] * variance;
            total += self.weights[i] * loss;
            pearson += gradient[i] * residual / variance;
        }
        let mass: f64 = information.iter().sum();
        Local {
            deviance: 2.0 * (total - self.saturated),
            gradient,
            mass,
            effective_rows: if self.can_overdisperse {
                eta.len() as f64
            } else {
                mass * mass / squares
            },
            pearson: self.can_overdisperse.then_some(pearson),
            curvature: Box::new(move |vector| {
                vector.iter_mut().zip(&information).for_each(|(entry, own)| *entry *= own);
            }),
        }
    }

    fn form(&self) -> Form<'_> {
        // With the largest offset taken out, no row's mean starts above the average outcome.
        let offset = self.outcome.offset.iter().copied().reduce(f64::max).unwrap_or(0.0);
        Form::Independent {
            intercept: D::link(self.mean) - offset,
            has_dispersion: self.can_overdisperse,
        }
    }

    fn events(&self) -> f64 {
        D::event_rate(self.mean) * self.weights.len() as f64
    }

    fn variances(&self, eta: &[f64]) -> Vec<f64> {
        self.rows(eta).map(|row| row[1]).collect()
    }

    fn weight(&self, row: usize) -> f64 {
        self.weights[row]
    }

    fn law(&self, eta: &[f64]) -> (&'static dyn Law, Vec<f64>) {
        (D::LAW, self.rows(eta).map(|row| row[0]).collect())
    }
}
