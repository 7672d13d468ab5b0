//! Unordered classes. A sample is a stratum of neighbouring rows, one for each class, and its own
//! class has the outcome 1. The rows' weights share the sample's among the classes, which gives a
//! linear fit to these rows errors of one variance.

use super::glm::LEAST_VARIANCE;
use super::law::of_draws;
use super::likelihood::with_offset;
use super::{Family, Fitting, Form, Law, Likelihood, Local, Outcome, Powers};
use crate::linalg::{dot, scale};
use crate::standardize::Weights;
use crate::Labels;

pub const MULTINOMIAL: Family = Family {
    name: "multinomial",
    fitting: Fitting::Likelihood(|outcome, weights| {
        Ok(Box::new(Multinomial::new(outcome, weights)))
    }),
    is_quasi: false,
    has_skewed_residuals: false,
    overfits_under_penalty: false,
    laws: &[&OneOfClasses],
    powers: Powers::FIXED_NOISE,
    sandwich_powers: Powers::FIXED_NOISE,
    least_tempering: 1.0,
};

struct Multinomial<'a> {
    outcome: Outcome<'a>,
    classes: usize,
    links: Labels,
    weights: Vec<f64>,
    /// For each row, the weight of its sample.
    totals: Vec<f64>,
}

/// The mean of each sample's `values`.
fn means_of(values: &[f64], classes: usize) -> impl Iterator<Item = f64> + '_ {
    values.chunks(classes).map(move |own| own.iter().sum::<f64>() / classes as f64)
}

impl<'a> Multinomial<'a> {
    fn new(outcome: Outcome<'a>, weights: Option<&[f64]>) -> Self {
        let links = outcome.strata.to_vec();
        let classes = links.iter().take_while(|&&label| label == links[0]).count();
        let weights = Weights::new(outcome.y.len(), weights).values();
        let totals = means_of(&weights, classes)
            .flat_map(|mean| std::iter::repeat_n(mean, classes))
            .collect();
        Multinomial { outcome, classes, links, weights, totals }
    }

    /// Each row's chance, and the log likelihood.
    fn chances(&self, eta: &[f64]) -> (Vec<f64>, f64) {
        let (mut chances, mut log_likelihood) = (with_offset(eta, self.outcome.offset), 0.0);
        for (own, first) in chances.chunks_mut(self.classes).zip((0..).step_by(self.classes)) {
            let largest = own.iter().copied().fold(f64::MIN, f64::max);
            let observed = dot(own, &self.outcome.y[first..][..self.classes]) - largest;
            own.iter_mut().for_each(|eta| *eta = (*eta - largest).exp());
            let total: f64 = own.iter().sum();
            scale(own, 1.0 / total);
            log_likelihood += self.totals[first] * (observed - total.ln());
        }
        (chances, log_likelihood)
    }

    /// Subtracts each sample's mean under its `chances`.
    fn centre(&self, vector: &mut [f64], chances: &[f64]) {
        for (own, chances) in vector.chunks_mut(self.classes).zip(chances.chunks(self.classes)) {
            let mean: f64 = own.iter().zip(chances).map(|(value, chance)| value * chance).sum();
            own.iter_mut().for_each(|value| *value -= mean);
        }
    }
}

impl Likelihood for Multinomial<'_> {
    fn at(&self, eta: &[f64]) -> Local<'_> {
        let (chances, log_likelihood) = self.chances(eta);
        let variances = Vec::from_iter(chances.iter().map(|p| (p * (1.0 - p)).max(LEAST_VARIANCE)));
        let mass = dot(&variances, &self.totals);
        let squares: f64 = variances.iter().zip(&self.totals).map(|(v, w)| w * v * v).sum();
        let residual = |i: usize| self.totals[i] * (self.outcome.y[i] - chances[i]);
        Local {
            deviance: -2.0 * log_likelihood,
            gradient: (0..eta.len()).map(residual).collect(),
            mass,
            effective_rows: (1.0 - 1.0 / self.classes as f64) * mass * mass / squares,
            pearson: None,
            curvature: Box::new(move |vector| {
                self.centre(vector, &chances);
                let masses = chances.iter().zip(&self.totals);
                vector.iter_mut().zip(masses).for_each(|(entry, (p, w))| *entry *= p * w);
            }),
        }
    }

    fn form(&self) -> Form<'_> {
        Form::Partial { links: &self.links }
    }

    /// The samples outside the largest class.
    fn events(&self) -> f64 {
        let mut sizes = vec![0.0; self.classes];
        (0..self.totals.len())
            .for_each(|i| sizes[i % self.classes] += self.totals[i] * self.outcome.y[i]);
        sizes.iter().sum::<f64>() - sizes.iter().copied().fold(0.0, f64::max)
    }

    /// These make the chances the working weights. Centring each sample under those gives exactly
    /// the information.
    fn variances(&self, eta: &[f64]) -> Vec<f64> {
        let chances = self.chances(eta).0.into_iter().enumerate();
        chances.map(|(i, p)| p.max(LEAST_VARIANCE) * self.totals[i] / self.weights[i]).collect()
    }

    fn weight(&self, row: usize) -> f64 {
        self.weights[row]
    }

    fn law(&self, eta: &[f64]) -> (&'static dyn Law, Vec<f64>) {
        (&OneOfClasses, self.chances(eta).0)
    }

    fn score_terms(&self, eta: &[f64], column: &[f64]) -> Option<Vec<f64>> {
        let mut terms = column.to_vec();
        self.centre(&mut terms, &self.chances(eta).0);
        Some(terms.iter().zip(self.at(eta).gradient).map(|(value, g)| value * g).collect())
    }
}

#[derive(Debug)]
struct OneOfClasses;

impl Law for OneOfClasses {
    fn name(&self) -> &'static str {
        "multinomial"
    }

    fn deviate(&self, chances: &[f64], trials: &[f64], w: &[f64], t: f64) -> Option<f64> {
        // Each sample's chances add up to 1.
        let classes = (chances.len() as f64 / chances.iter().sum::<f64>()).round() as usize;
        let trials = Vec::from_iter(means_of(trials, classes));
        let value = |i: usize| w[i] / (chances[i].max(LEAST_VARIANCE) * trials[i / classes]).sqrt();
        of_draws(chances, (0..w.len()).map(value).collect(), &trials, t)
    }
}
