//! The conditional logistic likelihood, given the number of cases in each matched set.
//!
//! Its denominator sums over all ways to assign a set's cases to its rows. Assigned row by row, the
//! chance that a row is a case depends only on how many cases are left, so each such sum is one
//! recursion over the rows (compare Gail, Lubin and Rubinstein, 1981).

use std::ops::Range;

use super::glm::LEAST_VARIANCE;
use super::likelihood::with_offset;
use super::{Form, Law, Likelihood, Local, Outcome};
use crate::linalg::dot;
use crate::{Error, Labels, Result};

/// A bound on the sum of each set's rows times its cases. Every step of a fit costs that much.
const MOST_STATES: usize = 4_000_000;
/// A floor on a row's log odds less the largest in its set, so that no ratio of odds overflows.
const LEAST_LOG_ODDS: f64 = -300.0;
/// States that are reached less often are left out. In a large set most are, and their products
/// would be subnormal numbers, on which processors are a hundred times slower.
const LEAST_REACHED: f64 = 1e-30;

pub struct Conditional<'a> {
    outcome: Outcome<'a>,
    /// The sets with both a case and a control. The others carry no information.
    sets: Vec<Set>,
    links: Labels,
    /// The law of one row's outcome, given its chance of being a case.
    law: &'static dyn Law,
}

struct Set {
    rows: Vec<usize>,
    cases: usize,
}

/// The recursion for one set at one η. A state is a row and a number of cases left to assign.
struct Walk<'a> {
    set: &'a Set,
    /// For each state, the probability of reaching it, and then that its row is a case.
    reached: Vec<f64>,
    chances: Vec<f64>,
    /// For each row, the states that are reached with a case still to assign.
    bands: Vec<Range<usize>>,
    means: Vec<f64>,
    log_likelihood: f64,
}

impl<'a> Conditional<'a> {
    pub fn new(outcome: Outcome<'a>, law: &'static dyn Law) -> Result<Self> {
        let mut order = Vec::from_iter(0..outcome.y.len());
        order.sort_by_key(|&i| outcome.strata[i]);
        let set = |rows: &[usize]| {
            let cases = rows.iter().filter(|&&i| outcome.y[i] > 0.0).count();
            (0 < cases && cases < rows.len()).then(|| Set { rows: rows.to_vec(), cases })
        };
        let strata = order.chunk_by(|&a, &b| outcome.strata[a] == outcome.strata[b]);
        let sets = Vec::from_iter(strata.filter_map(set));
        let links = links(&sets, outcome.y.len());
        match sets.iter().map(|set| set.rows.len() * set.cases).sum() {
            0 => Err(Error::NoMixedStratum),
            1..=MOST_STATES => Ok(Conditional { outcome, sets, links, law }),
            _ => Err(Error::StrataTooLarge),
        }
    }

    fn walks(&self, eta: &[f64]) -> Vec<Walk<'_>> {
        let eta = with_offset(eta, self.outcome.offset);
        self.sets.iter().map(|set| Walk::new(set, &eta, self.outcome.y)).collect()
    }

    fn means(&self, walks: &[Walk]) -> Vec<f64> {
        let mut means = self.outcome.y.to_vec();
        for walk in walks {
            walk.set.rows.iter().zip(&walk.means).for_each(|(&i, &mean)| means[i] = mean);
        }
        means
    }
}

impl<'a> Walk<'a> {
    fn new(set: &'a Set, eta: &[f64], y: &[f64]) -> Self {
        let (size, width) = (set.rows.len(), set.cases + 1);
        let largest = set.rows.iter().map(|&i| eta[i]).fold(f64::MIN, f64::max);
        // Entry k is e_k / e_(k−1), for the elementary symmetric polynomials e of the later odds.
        let mut ratios = vec![0.0; width];
        ratios[0] = f64::INFINITY;
        let (mut chances, mut left, mut log_likelihood) = (vec![0.0; size * width], 0, 0.0);
        for (place, &i) in set.rows.iter().enumerate().rev() {
            let odds = (eta[i] - largest).max(LEAST_LOG_ODDS).exp();
            left += usize::from(y[i] > 0.0);
            let against = if y[i] > 0.0 { ratios[left] / odds } else { odds / ratios[left] };
            log_likelihood -= against.ln_1p();
            for k in (1..width).rev() {
                chances[place * width + k] = odds / (odds + ratios[k]);
                ratios[k] = (ratios[k] + odds) / (1.0 + odds / ratios[k - 1]);
            }
        }
        let mut reached = vec![0.0; (size + 1) * width];
        reached[set.cases] = 1.0;
        let mut bands = Vec::with_capacity(size);
        for first in (0..size * width).step_by(width) {
            let mut live = (first..first + width).filter(|&state| reached[state] > LEAST_REACHED);
            let low = live.next().unwrap_or(first);
            let high = live.next_back().unwrap_or(low) + 1;
            for state in low..high {
                reached[state + width] += reached[state] * (1.0 - chances[state]);
                reached[state + width - 1] += reached[state] * chances[state];
            }
            bands.push(low.max(first + 1)..high);
        }
        let means = chances.chunks(width).zip(reached.chunks(width)).map(|(a, b)| dot(a, b));
        Walk { set, means: means.collect(), reached, chances, bands, log_likelihood }
    }

    /// Adds J times `vector` to `out`: each row's covariance with the sum of `vector` over the
    /// cases.
    fn curve(&self, vector: &[f64], out: &mut [f64], scratch: &mut Vec<f64>) {
        let (rows, width, states) = (&self.set.rows, self.set.cases + 1, self.reached.len());
        let total: f64 = rows.iter().zip(&self.means).map(|(&i, mean)| mean * vector[i]).sum();
        // Centred values give that sum a mean of zero, so that a covariance is a mean product.
        let value = |place: usize| vector[rows[place]] - total / self.set.cases as f64;
        scratch.clear();
        scratch.resize(2 * states, 0.0);
        // For each state: the expected sum over the cases still to come, and the expected sum over
        // the earlier cases times the state's probability.
        let (ahead, behind) = scratch.split_at_mut(states);
        for place in (0..rows.len()).rev() {
            for state in self.bands[place].clone() {
                let (chance, next) = (self.chances[state], state + width);
                ahead[state] =
                    chance * (value(place) + ahead[next - 1]) + (1.0 - chance) * ahead[next];
            }
        }
        for (place, &i) in rows.iter().enumerate() {
            for state in self.bands[place].clone() {
                let (chance, next) = (self.chances[state], state + width);
                let with_case = chance * (behind[state] + self.reached[state] * value(place));
                out[i] += with_case + chance * self.reached[state] * ahead[next - 1];
                behind[next - 1] += with_case;
                behind[next] += (1.0 - chance) * behind[state];
            }
        }
    }
}

fn variance(mean: f64) -> f64 {
    (mean * (1.0 - mean)).max(LEAST_VARIANCE)
}

impl Likelihood for Conditional<'_> {
    fn at(&self, eta: &[f64]) -> Local<'_> {
        let walks = self.walks(eta);
        let means = self.means(&walks);
        let variances = Vec::from_iter(means.iter().map(|&mean| variance(mean)));
        let (mass, rows) = (variances.iter().sum(), self.sets.iter().map(|set| set.rows.len()));
        // Conditioning on its number of cases costs each set one degree of freedom.
        let free_share = 1.0 - self.sets.len() as f64 / rows.sum::<usize>() as f64;
        Local {
            deviance: -2.0 * walks.iter().map(|walk| walk.log_likelihood).sum::<f64>(),
            gradient: self.outcome.y.iter().zip(means).map(|(y, mean)| y - mean).collect(),
            mass,
            effective_rows: free_share * mass * mass / dot(&variances, &variances),
            pearson: None,
            curvature: Box::new(move |vector| {
                let (given, mut scratch) = (vector.to_vec(), Vec::new());
                vector.fill(0.0);
                walks.iter().for_each(|walk| walk.curve(&given, vector, &mut scratch));
            }),
        }
    }

    fn form(&self) -> Form<'_> {
        Form::Partial { links: &self.links }
    }

    fn events(&self) -> f64 {
        self.sets.iter().map(|set| set.cases.min(set.rows.len() - set.cases) as f64).sum()
    }

    fn variances(&self, eta: &[f64]) -> Vec<f64> {
        self.means(&self.walks(eta)).into_iter().map(variance).collect()
    }

    fn weight(&self, _row: usize) -> f64 {
        1.0
    }

    fn law(&self, eta: &[f64]) -> (&'static dyn Law, Vec<f64>) {
        (self.law, self.means(&self.walks(eta)))
    }
}

/// Each row's matched set. A row outside them has a label of its own.
fn links(sets: &[Set], rows: usize) -> Labels {
    let mut links = vec![None; rows];
    for (label, set) in sets.iter().enumerate() {
        set.rows.iter().for_each(|&i| links[i] = Some(label));
    }
    let mut unused = sets.len()..;
    links.into_iter().filter_map(|label| label.or_else(|| unused.next())).collect()
}
