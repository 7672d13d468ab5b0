//! Cox's partial likelihood for right-censored times, with Efron's rule for ties.

use nalgebra::{Matrix2, Vector2};

use super::glm::Distribution;
use super::{binomial, with_offset, Binomial, Law, Likelihood, Local, Outcome};
use crate::linalg::dot;

pub struct Cox<'a> {
    outcome: Outcome<'a>,
    weights: Vec<f64>,
    /// The rows by time, with events before censored rows.
    order: Vec<usize>,
    ties: Vec<Tie>,
    /// What the weights were divided by. It shifts the likelihood, and nothing else.
    mean_weight: f64,
}

/// The events at one time. Each has a turn, at which the earlier turns' share of them has left.
struct Tie {
    /// Their places in the order.
    places: std::ops::Range<usize>,
    mean_weight: f64,
}

impl Tie {
    /// Each turn's place, and the share of the tied rows that has left by then.
    fn turns(&self) -> impl Iterator<Item = (usize, f64)> {
        let (first, count) = (self.places.start, self.places.len() as f64);
        self.places.clone().map(move |place| (place, (place - first) as f64 / count))
    }
}

/// The risk sets at one η. Vectors over turns are indexed by place, and zero for censored rows.
struct Risks<'a> {
    cox: &'a Cox<'a>,
    /// Each row's weight times its relative hazard.
    risks: Vec<f64>,
    /// Each turn's total risk, and its step in the baseline hazard.
    totals: Vec<f64>,
    hazards: Vec<f64>,
    /// The cumulative hazard that each row was exposed to.
    exposures: Vec<f64>,
    log_likelihood: f64,
}

impl<'a> Cox<'a> {
    pub fn new(outcome: Outcome<'a>, weights: Vec<f64>, mean_weight: f64) -> Self {
        let (times, status) = (outcome.times, outcome.y);
        let mut order = Vec::from_iter(0..status.len());
        order.sort_by(|&a, &b| times[a].total_cmp(&times[b]).then(status[b].total_cmp(&status[a])));
        let (mut ties, mut first) = (Vec::new(), 0);
        for rows in order.chunk_by(|&a, &b| times[a] == times[b] && status[a] == status[b]) {
            if status[rows[0]] > 0.0 {
                let mean_weight = rows.iter().map(|&i| weights[i]).sum::<f64>() / rows.len() as f64;
                ties.push(Tie { places: first..first + rows.len(), mean_weight });
            }
            first += rows.len();
        }
        Cox { outcome, weights, order, ties, mean_weight }
    }

    /// For each turn, the sum of `value` over the rows at risk.
    fn at_risk(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let sum = |rows: &[usize]| rows.iter().map(|&i| value(i)).sum::<f64>();
        let (mut sums, mut later, mut end) = (vec![0.0; self.order.len()], 0.0, self.order.len());
        for tie in self.ties.iter().rev() {
            later += sum(&self.order[tie.places.end..end]);
            let tied = sum(&self.order[tie.places.clone()]);
            tie.turns().for_each(|(place, gone)| sums[place] = later + (1.0 - gone) * tied);
            (later, end) = (later + tied, tie.places.start);
        }
        sums
    }

    /// For each row, the sum of `by_turn` over the turns at which it was at risk.
    fn while_at_risk(&self, by_turn: &[f64]) -> Vec<f64> {
        let (mut sums, mut earlier, mut start) = (vec![0.0; self.order.len()], 0.0, 0);
        for tie in &self.ties {
            self.order[start..tie.places.start].iter().for_each(|&i| sums[i] = earlier);
            let own: f64 = tie.turns().map(|(place, gone)| (1.0 - gone) * by_turn[place]).sum();
            self.order[tie.places.clone()].iter().for_each(|&i| sums[i] = earlier + own);
            earlier += by_turn[tie.places.clone()].iter().sum::<f64>();
            start = tie.places.end;
        }
        self.order[start..].iter().for_each(|&i| sums[i] = earlier);
        sums
    }

    fn risks(&self, eta: &[f64]) -> Risks<'_> {
        // Shifted, so that no hazard overflows.
        let mut eta = with_offset(eta, self.outcome.offset);
        let largest = eta.iter().copied().fold(f64::MIN, f64::max);
        eta.iter_mut().for_each(|eta| *eta -= largest);
        let risks = Vec::from_iter(eta.iter().zip(&self.weights).map(|(eta, w)| w * eta.exp()));
        let totals = self.at_risk(|i| risks[i]);
        let (mut hazards, mut log_likelihood) = (vec![0.0; eta.len()], 0.0);
        for tie in &self.ties {
            for place in tie.places.clone() {
                let i = self.order[place];
                hazards[place] = tie.mean_weight / totals[place];
                log_likelihood += self.weights[i] * eta[i] - tie.mean_weight * totals[place].ln();
            }
        }
        let exposures = self.while_at_risk(&hazards);
        Risks { cox: self, risks, totals, hazards, exposures, log_likelihood }
    }
}

impl Risks<'_> {
    /// The mean of `vector` over each turn's risk set.
    fn means(&self, vector: &[f64]) -> Vec<f64> {
        let mut means = self.cox.at_risk(|i| self.risks[i] * vector[i]);
        let turns = means.iter_mut().zip(&self.totals).filter(|(_, &total)| total > 0.0);
        turns.for_each(|(sum, total)| *sum /= total);
        means
    }

    fn curve(&self, vector: &mut [f64]) {
        let mut steps = self.means(vector);
        steps.iter_mut().zip(&self.hazards).for_each(|(mean, hazard)| *mean *= hazard);
        for (i, expected) in self.cox.while_at_risk(&steps).iter().enumerate() {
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

    fn intercept(&self) -> Option<f64> {
        None
    }

    fn events(&self) -> f64 {
        dot(self.outcome.y, &self.weights)
    }

    /// A row's observed information grows with its own time, so scores built on it would depend on
    /// the errors. This is its expectation, the chance of an event, from a logistic regression on η.
    /// The slope is 1 when censoring comes at a steady rate, and 0 when it keeps pace with hazard.
    fn variances(&self, eta: &[f64]) -> Vec<f64> {
        let mut eta = with_offset(eta, self.outcome.offset);
        let mean = dot(&eta, &self.weights) / eta.len() as f64;
        eta.iter_mut().for_each(|eta| *eta -= mean);
        let mut line = Vector2::zeros();
        for _ in 0..30 {
            // Weak priors hold the line when nothing is censored, or η is flat.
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

    fn law(&self, eta: &[f64]) -> (Law, Vec<f64>) {
        (Law::Martingale, self.variances(eta))
    }

    fn score_terms(&self, eta: &[f64], column: &[f64]) -> Option<Vec<f64>> {
        let (risks, mut terms) = (self.risks(eta), column.to_vec());
        let means = risks.means(column);
        risks.curve(&mut terms);
        terms.iter_mut().for_each(|term| *term = -*term);
        for tie in &self.ties {
            let mean = means[tie.places.clone()].iter().sum::<f64>() / tie.places.len() as f64;
            for &i in &self.order[tie.places.clone()] {
                terms[i] += self.weights[i] * (column[i] - mean);
            }
        }
        Some(terms)
    }
}

/// When censoring and hazard keep in proportion, a martingale residual is an event of this `chance`
/// less an independent exponential variable with that mean.
pub fn cumulants(chance: f64, s: f64) -> [f64; 3] {
    let ([value, slope, bend], base) = (binomial::cumulants(chance, s), 1.0 + chance * s);
    [value + chance * s - base.ln(), slope + chance - chance / base, bend + (chance / base).powi(2)]
}
