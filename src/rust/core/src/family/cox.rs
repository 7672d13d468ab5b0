//! Cox's partial likelihood (Cox, 1972), with the approximation of Efron (1977) for ties.

use nalgebra::{Matrix2, Vector2};

use super::binomial::Binomial;
use super::glm::Distribution;
use super::likelihood::with_offset;
use super::poisson::Poisson;
use super::risk_sets::{RiskSets, Tie};
use super::{Family, Fitting, Form, Law, Likelihood, Local, Outcome, Powers};
use crate::linalg::dot;
use crate::standardize::Weights;

pub const COX: Family = Family {
    name: "cox",
    fitting: Fitting::Likelihood(|outcome, weights| Ok(Box::new(Cox::new(outcome, weights)))),
    is_quasi: false,
    has_skewed_residuals: true,
    overfits_under_penalty: true,
    laws: &[&Poisson],
    powers: Powers::FIXED_NOISE,
    sandwich_powers: Powers::FIXED_NOISE,
    least_tempering: 3.0,
};

/// A floor on a row's expected events, since one that was in no risk set still needs a weight.
const LEAST_EXPOSURE: f64 = 1e-8;

struct Cox<'a> {
    outcome: Outcome<'a>,
    weights: Vec<f64>,
    sets: RiskSets,
    /// For each event, the mean weight of the events tied with it.
    turn_weights: Vec<f64>,
    /// The weights were divided by their mean, which only adds a constant to the deviance.
    mean_weight: f64,
}

/// The risk sets at one η.
struct Risks<'a> {
    sets: &'a RiskSets,
    /// Each row's weight times its relative hazard.
    risks: Vec<f64>,
    /// For each event, the sum of `risks` over its risk set, and the baseline hazard's increment.
    totals: Vec<f64>,
    hazards: Vec<f64>,
    /// The baseline hazard, summed over each row's time at risk.
    exposures: Vec<f64>,
    log_likelihood: f64,
}

impl<'a> Cox<'a> {
    fn new(outcome: Outcome<'a>, weights: Option<&[f64]>) -> Self {
        let mean_weight = weights.map_or(1.0, |all| all.iter().sum::<f64>() / all.len() as f64);
        let weights = Weights::new(outcome.y.len(), weights).values();
        let sets = RiskSets::new(outcome);
        let of_tie = |tie: &Tie| {
            let total: f64 = sets.events[tie.turns.clone()].iter().map(|&i| weights[i]).sum();
            std::iter::repeat_n(total / tie.turns.len() as f64, tie.turns.len())
        };
        let turn_weights = sets.ties.iter().flat_map(of_tie).collect();
        Cox { outcome, weights, sets, turn_weights, mean_weight }
    }

    fn risks(&self, eta: &[f64]) -> Risks<'_> {
        let (sets, mut eta) = (&self.sets, with_offset(eta, self.outcome.offset));
        // The likelihood ignores a shift in η among linked rows, and this one prevents overflow.
        let mut largest = vec![f64::MIN; eta.len()];
        eta.iter().zip(&sets.links).for_each(|(eta, &k)| largest[k] = eta.max(largest[k]));
        eta.iter_mut().zip(&sets.links).for_each(|(eta, &k)| *eta -= largest[k]);
        let risks = Vec::from_iter(eta.iter().zip(&self.weights).map(|(eta, w)| w * eta.exp()));
        let totals = sets.at_risk(|i| risks[i]);
        let turns = || self.turn_weights.iter().zip(&totals);
        let hazards = Vec::from_iter(turns().map(|(weight, total)| weight / total));
        let term = |(&i, (weight, total)): (&usize, (&f64, &f64))| {
            self.weights[i] * eta[i] - weight * total.ln()
        };
        let log_likelihood = sets.events.iter().zip(turns()).map(term).sum();
        let exposures = sets.while_at_risk(&hazards);
        Risks { sets, risks, totals, hazards, exposures, log_likelihood }
    }
}

impl Risks<'_> {
    /// The mean of `vector` over each event's risk set, weighted by `risks`.
    fn means(&self, vector: &[f64]) -> Vec<f64> {
        let mut means = self.sets.at_risk(|i| self.risks[i] * vector[i]);
        means.iter_mut().zip(&self.totals).for_each(|(sum, total)| *sum /= total);
        means
    }

    fn curve(&self, vector: &mut [f64]) {
        let mut steps = self.means(vector);
        steps.iter_mut().zip(&self.hazards).for_each(|(mean, hazard)| *mean *= hazard);
        for (i, expected) in self.sets.while_at_risk(&steps).iter().enumerate() {
            vector[i] = self.risks[i] * (self.exposures[i] * vector[i] - expected);
        }
    }
}

impl Likelihood for Cox<'_> {
    fn at(&self, eta: &[f64]) -> Local<'_> {
        let risks = self.risks(eta);
        let residual =
            |i: usize| self.weights[i] * self.outcome.y[i] - risks.risks[i] * risks.exposures[i];
        Local {
            deviance: 2.0 * (self.events() * self.mean_weight.ln() - risks.log_likelihood),
            gradient: (0..eta.len()).map(residual).collect(),
            mass: self.events(),
            effective_rows: eta.len() as f64,
            pearson: None,
            curvature: Box::new(move |vector| risks.curve(vector)),
        }
    }

    fn form(&self) -> Form<'_> {
        Form::Partial { links: &self.sets.links }
    }

    fn events(&self) -> f64 {
        dot(self.outcome.y, &self.weights)
    }

    /// Each row's expected number of events: its cumulative hazard.
    fn variances(&self, eta: &[f64]) -> Vec<f64> {
        let Risks { risks, exposures, .. } = self.risks(eta);
        let of_row = |i: usize| (risks[i] * exposures[i] / self.weights[i]).max(LEAST_EXPOSURE);
        (0..eta.len()).map(of_row).collect()
    }

    /// A row's cumulative hazard depends on its own survival time, and so on the response. This is
    /// its expectation, the probability of an event, from a logistic regression on η.
    fn maximum_variances(&self, eta: &[f64]) -> Vec<f64> {
        let mut eta = with_offset(eta, self.outcome.offset);
        let mean = dot(&eta, &self.weights) / eta.len() as f64;
        eta.iter_mut().for_each(|eta| *eta -= mean);
        let mut line = Vector2::zeros();
        for _ in 0..30 {
            // Weak normal priors keep the fit finite when nothing is censored, or η is constant.
            let mut information = Matrix2::new(0.01, 0.0, 0.0, 1.0);
            let mut score = -information * line;
            for ((&eta, &event), &weight) in eta.iter().zip(self.outcome.y).zip(&self.weights) {
                let row = Vector2::new(1.0, eta);
                let [chance, variance, _] = Binomial::row(event, line.dot(&row));
                score += weight * (event - chance) * row;
                information += weight * variance * row * row.transpose();
            }
            let step = information.try_inverse().unwrap_or_else(Matrix2::zeros) * score;
            line += step / step.amax().max(1.0);
            if step.amax() < 1e-10 {
                break;
            }
        }
        eta.iter().map(|eta| Binomial::row(0.0, line[0] + line[1] * eta)[0].max(1e-6)).collect()
    }

    fn weight(&self, row: usize) -> f64 {
        self.weights[row]
    }

    fn law(&self, eta: &[f64]) -> (&'static dyn Law, Vec<f64>) {
        (&Poisson, self.variances(eta))
    }

    fn score_terms(&self, eta: &[f64], column: &[f64]) -> Option<Vec<f64>> {
        let (risks, mut terms) = (self.risks(eta), column.to_vec());
        let means = risks.means(column);
        risks.curve(&mut terms);
        terms.iter_mut().for_each(|term| *term = -*term);
        for tie in &self.sets.ties {
            let mean = means[tie.turns.clone()].iter().sum::<f64>() / tie.turns.len() as f64;
            for &i in &self.sets.events[tie.turns.clone()] {
                terms[i] += self.weights[i] * (column[i] - mean);
            }
        }
        Some(terms)
    }
}
