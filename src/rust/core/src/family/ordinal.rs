//! Ordered classes, by proportional odds (McCullagh, 1980).
//!
//! A row is in class c or below with the chance F(θ_c − η), for the logistic F. Its own class then
//! has the chance F(θ_c − η) (1 − F(θ_(c−1) − η)) (1 − exp(θ_(c−1) − θ_c)). The thresholds θ are
//! maximized out at each η, so the likelihood ignores a shift in η as a partial one does.

use nalgebra::{DMatrix, DVector, Matrix2};

use super::binomial::Binomial;
use super::glm::{Distribution, LEAST_VARIANCE};
use super::law::of_draws;
use super::likelihood::{with_offset, Curvature};
use super::{Family, Fitting, Form, Law, Likelihood, Local, Outcome, Powers};
use crate::linalg::{add_scaled, dot};
use crate::standardize::Weights;
use crate::Labels;

pub const ORDINAL: Family = Family {
    name: "ordinal",
    fitting: Fitting::Likelihood(|outcome, weights| Ok(Box::new(Ordinal::new(outcome, weights)))),
    is_quasi: false,
    has_skewed_residuals: false,
    overfits_under_penalty: false,
    laws: &[&Ranks],
    powers: Powers::FIXED_NOISE,
    sandwich_powers: Powers::FIXED_NOISE,
    least_tempering: 1.0,
};

const MOST_STEPS: usize = 100;
/// The thresholds have converged once a step would gain less log likelihood for each row.
const PRECISION: f64 = 1e-20;

struct Ordinal<'a> {
    offset: &'a [f64],
    weights: Vec<f64>,
    /// Each row's class, numbered from zero in the order of the outcomes, and each class's weight.
    classes: Vec<usize>,
    sizes: Vec<f64>,
    links: Labels,
}

/// A threshold next to a row's class. Its term in the log likelihood is a logistic regression's.
struct Side {
    row: usize,
    threshold: usize,
    /// That term's derivative in the threshold, and minus its second derivative.
    slope: f64,
    bend: f64,
}

/// The likelihood at one η and one set of thresholds.
struct Profile {
    thresholds: DVector<f64>,
    sides: Vec<Side>,
    loss: f64,
    /// The log likelihood's gradient in the thresholds, and the inverse of their information.
    gradient: DVector<f64>,
    covariance: DMatrix<f64>,
}

impl<'a> Ordinal<'a> {
    fn new(outcome: Outcome<'a>, weights: Option<&[f64]>) -> Self {
        let mut values = outcome.y.to_vec();
        values.sort_by(f64::total_cmp);
        values.dedup();
        let classes = Vec::from_iter(outcome.y.iter().map(|y| values.partition_point(|v| v < y)));
        let (weights, mut sizes) =
            (Weights::new(classes.len(), weights).values(), vec![0.0; values.len()]);
        classes.iter().zip(&weights).for_each(|(&class, weight)| sizes[class] += weight);
        Ordinal { offset: outcome.offset, links: vec![0; classes.len()], weights, classes, sizes }
    }

    /// Here `eta` has the offset. Thresholds that are out of order have a loss of NaN.
    fn with_thresholds(&self, eta: &[f64], thresholds: DVector<f64>) -> Profile {
        let (count, mut sides, mut loss) = (thresholds.len(), Vec::new(), 0.0);
        let mut gradient = DVector::zeros(count);
        for (row, (&class, weight)) in self.classes.iter().zip(&self.weights).enumerate() {
            for threshold in class.saturating_sub(1)..count.min(class + 1) {
                let is_above = f64::from(threshold == class);
                let [mean, variance, own] =
                    Binomial::row(is_above, thresholds[threshold] - eta[row]);
                let (slope, bend) =
                    (weight * (is_above - mean), weight * variance.max(LEAST_VARIANCE));
                loss += weight * own;
                gradient[threshold] += slope;
                sides.push(Side { row, threshold, slope, bend });
            }
        }
        for class in 1..count {
            let (size, gap) = (self.sizes[class], thresholds[class] - thresholds[class - 1]);
            let slope = 1.0 / gap.exp_m1();
            loss -= size * (-(-gap).exp_m1()).ln();
            gradient[class] += size * slope;
            gradient[class - 1] -= size * slope;
        }
        let covariance = covariance(&thresholds, &sides, &self.sizes);
        Profile { thresholds, sides, loss, gradient, covariance }
    }

    /// At the best thresholds, by Newton's method from those of a constant η.
    fn profile(&self, eta: &[f64]) -> Profile {
        let (eta, rows) = (&with_offset(eta, self.offset), eta.len() as f64);
        let mean = dot(eta, &self.weights) / rows;
        let start =
            |k: usize, _| mean + Binomial::link(self.sizes[..=k].iter().sum::<f64>() / rows);
        let mut best = self.with_thresholds(eta, DVector::from_fn(self.sizes.len() - 1, start));
        for _ in 0..MOST_STEPS {
            let step = &best.covariance * &best.gradient;
            if step.dot(&best.gradient) < PRECISION * rows {
                break;
            }
            let halved = (0..60).map(|k| &best.thresholds + &step * 0.5f64.powi(k));
            let mut trials = halved.map(|thresholds| self.with_thresholds(eta, thresholds));
            // Near the maximum, a step gains less than the loss's rounding error.
            let Some(next) = trials.find(|one| one.loss <= best.loss * (1.0 + 1e-12)) else {
                break;
            };
            best = next;
        }
        best
    }

    /// Each row's chance of each class, a row at a time.
    fn chances(&self, eta: &[f64]) -> Vec<f64> {
        let (thresholds, mut chances) = (self.profile(eta).thresholds, Vec::new());
        for eta in with_offset(eta, self.offset) {
            let mut below = 0.0;
            for next in thresholds.iter().map(|one| Binomial::row(0.0, one - eta)[0]).chain([1.0]) {
                chances.push(next - std::mem::replace(&mut below, next));
            }
        }
        chances
    }
}

/// The inverse of the information on the `thresholds`, for classes of these `sizes`.
fn covariance(thresholds: &DVector<f64>, sides: &[Side], sizes: &[f64]) -> DMatrix<f64> {
    let count = thresholds.len();
    let mut information = DMatrix::identity(count, count) * LEAST_VARIANCE;
    sides.iter().for_each(|side| information[(side.threshold, side.threshold)] += side.bend);
    for class in 1..count {
        let slope = 1.0 / (thresholds[class] - thresholds[class - 1]).exp_m1();
        let mut pair = information.fixed_view_mut::<2, 2>(class - 1, class - 1);
        pair += Matrix2::new(1.0, -1.0, -1.0, 1.0) * (sizes[class] * slope * (1.0 + slope));
    }
    information.try_inverse().unwrap_or_else(|| DMatrix::zeros(count, count))
}

impl Profile {
    fn into_curvature(self) -> Curvature<'static> {
        Box::new(move |vector| {
            let moves = self.response_to(vector);
            let term = |side: &Side| side.bend * (vector[side.row] - moves[side.threshold]);
            let curved = self.by_row(vector.len(), term);
            vector.copy_from_slice(&curved);
        })
    }

    /// How far the best thresholds move as η moves by `vector`.
    fn response_to(&self, vector: &[f64]) -> DVector<f64> {
        let mut pulls = DVector::zeros(self.thresholds.len());
        self.sides.iter().for_each(|side| pulls[side.threshold] += side.bend * vector[side.row]);
        &self.covariance * pulls
    }

    fn by_row(&self, rows: usize, term: impl Fn(&Side) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; rows];
        self.sides.iter().for_each(|side| sums[side.row] += term(side));
        sums
    }
}

impl Likelihood for Ordinal<'_> {
    fn at(&self, eta: &[f64]) -> Local<'_> {
        let (profile, rows) = (self.profile(eta), eta.len());
        let masses = profile.by_row(rows, |side| side.bend);
        let mass: f64 = masses.iter().sum();
        let squares: f64 = masses.iter().zip(&self.weights).map(|(own, w)| own * own / w).sum();
        Local {
            deviance: 2.0 * profile.loss,
            gradient: profile.by_row(rows, |side| -side.slope),
            mass,
            effective_rows: mass * mass / squares,
            pearson: None,
            curvature: profile.into_curvature(),
        }
    }

    fn for_scores(&self, eta: &[f64]) -> Local<'_> {
        let (profile, count) = (self.profile(eta), self.sizes.len());
        let (mut sides, mut sizes) = (Vec::new(), vec![0.0; count]);
        for (row, chances) in self.chances(eta).chunks(count).enumerate() {
            let (weight, mut below) = (self.weights[row], 0.0);
            add_scaled(&mut sizes, weight, chances);
            for (threshold, pair) in chances.windows(2).enumerate() {
                below += pair[0];
                let bend = (below * (1.0 - below) * (pair[0] + pair[1])).max(LEAST_VARIANCE);
                sides.push(Side { row, threshold, slope: 0.0, bend: weight * bend });
            }
        }
        let covariance = covariance(&profile.thresholds, &sides, &sizes);
        let curvature = Profile { sides, covariance, ..profile }.into_curvature();
        Local { curvature, ..self.at(eta) }
    }

    fn form(&self) -> Form<'_> {
        Form::Partial { links: &self.links }
    }

    /// The rows outside the largest class.
    fn events(&self) -> f64 {
        self.sizes.iter().sum::<f64>() - self.sizes.iter().copied().fold(0.0, f64::max)
    }

    fn variances(&self, eta: &[f64]) -> Vec<f64> {
        self.chances(eta).chunks(self.sizes.len()).map(variance).collect()
    }

    fn weight(&self, row: usize) -> f64 {
        self.weights[row]
    }

    fn law(&self, eta: &[f64]) -> (&'static dyn Law, Vec<f64>) {
        (&Ranks, self.chances(eta))
    }

    fn has_rank_residuals(&self) -> bool {
        true
    }

    fn intercepts(&self, eta: &[f64]) -> Vec<f64> {
        self.profile(eta).thresholds.data.into()
    }

    fn score_terms(&self, eta: &[f64], column: &[f64]) -> Option<Vec<f64>> {
        let profile = self.profile(eta);
        let (moves, thresholds) = (profile.response_to(column), &profile.thresholds);
        let term = |side: &Side| side.slope * (moves[side.threshold] - column[side.row]);
        let mut terms = profile.by_row(eta.len(), term);
        for (row, &c) in self.classes.iter().enumerate().filter(|(_, &c)| 0 < c && c < moves.len())
        {
            let gap = thresholds[c] - thresholds[c - 1];
            terms[row] += self.weights[row] * (moves[c] - moves[c - 1]) / gap.exp_m1();
        }
        Some(terms)
    }
}

/// The variance of the residual of a row with these `chances`.
fn variance(chances: &[f64]) -> f64 {
    ((1.0 - chances.iter().map(|chance| chance.powi(3)).sum::<f64>()) / 3.0).max(LEAST_VARIANCE)
}

/// A row's residual is the chance of a lower class than its own, less that of a higher one.
#[derive(Debug)]
struct Ranks;

impl Law for Ranks {
    fn name(&self) -> &'static str {
        "ordinal"
    }

    fn deviate(&self, chances: &[f64], trials: &[f64], w: &[f64], t: f64) -> Option<f64> {
        let mut values = Vec::with_capacity(chances.len());
        for (i, own) in chances.chunks(chances.len() / w.len()).enumerate() {
            let (unit, mut below) = (w[i] / (trials[i] * variance(own)).sqrt(), 0.0);
            for chance in own {
                values.push(unit * (2.0 * below + chance - 1.0));
                below += chance;
            }
        }
        of_draws(chances, values, trials, t)
    }
}
