//! The chance of treatment, and the rows for which both arms can speak.
//!
//! Where one arm has no rows like the other's, an average is a guess of the outcome's model, which
//! no standard error allows for. Such a subgroup is cut to the rows whose average has the least
//! variance (Crump, Hotz, Imbens and Mitnik, 2009).

use super::selection::Selection;
use super::Study;
use crate::contract::posterior_mode;
use crate::family::Outcome;
use crate::linalg::{dot, scale, Basis, View};
use crate::standardize::EXACT_DEPENDENCE;
use crate::{Error, Family, Result};

/// Rows without a counterpart could bias the average by about their share of the outcome's
/// standard deviation. That may be at most so many standard errors of an arm's mean.
const MOST_BIAS: f64 = 2.0;
/// Nor may they be a larger share than this. The interval would hold, and be too long for any use.
const MOST_UNMATCHED: f64 = 0.25;
const LEAST_ARM: usize = 5;
const LEAST_CHANCE: f64 = 1e-9;

/// Each vector has an entry for each row.
pub struct Population {
    pub propensities: Vec<f64>,
    /// The weights that make each arm look like the population, and zero outside that.
    pub arm_weights: Vec<f64>,
}

impl Population {
    pub fn new(study: &Study, selection: &Selection) -> Result<Self> {
        let propensities = propensities(study, selection)?;
        let (overlap, mut arm_weights) =
            (Overlap { study, propensities: &propensities }, vec![0.0; propensities.len()]);
        for (group, rows) in study.members.iter().enumerate() {
            let rows = if overlap.holds(rows) { rows.clone() } else { overlap.trimmed(rows) };
            if !overlap.holds(&rows) || overlap.separates(&rows) {
                return Err(Error::NoOverlap { subgroup: Some(group) });
            }
            rows.into_iter().for_each(|row| arm_weights[row] = overlap.arm_weight(row));
        }
        Ok(Population { propensities, arm_weights })
    }
}

/// The logistic fit. Its weak prior keeps it finite if the arms separate, and is on an orthonormal
/// basis, so that the coding of the columns does not matter.
fn propensities(study: &Study, selection: &Selection) -> Result<Vec<f64>> {
    let (design, roots) = (study.design, study.design.roots());
    let mut basis =
        Basis::with_intercept(roots, study.members.len() + selection.of_treatment.len())?;
    let terms = selection.of_treatment.iter().map(|term| term.values(study));
    for column in study.indicators().map(Ok).chain(terms) {
        let weighted = Vec::from_iter(column?.iter().zip(roots).map(|(value, root)| value * root));
        basis.extend(View::new(&weighted, roots.len(), 1), [0], EXACT_DEPENDENCE, usize::MAX)?;
    }
    let mut columns = design.geometry.weights.unweighted(basis.q().to_matrix()?);
    scale(columns.data_mut(), (roots.len() as f64).sqrt());
    let outcome =
        Outcome { y: &study.settings.arms, times: &[], starts: &[], offset: &[], strata: &[] };
    let likelihood = Family::named("binomial")?.likelihood(outcome, Some(&study.weights))?;
    let (_, means) = likelihood.law(&posterior_mode(&*likelihood, columns.view(), 1.0)?);
    Ok(means.into_iter().map(|mean| mean.clamp(LEAST_CHANCE, 1.0 - LEAST_CHANCE)).collect())
}

struct Overlap<'a> {
    study: &'a Study<'a>,
    propensities: &'a [f64],
}

impl Overlap<'_> {
    fn chance(&self, row: usize, is_treated: bool) -> f64 {
        if is_treated {
            self.propensities[row]
        } else {
            1.0 - self.propensities[row]
        }
    }

    /// How much rows like this one count in the average.
    fn mass(&self, row: usize) -> f64 {
        let Study { weights, settings, .. } = self.study;
        weights[row] * if settings.among_treated { self.propensities[row] } else { 1.0 }
    }

    fn arm_weight(&self, row: usize) -> f64 {
        self.mass(row) / self.chance(row, self.study.is_treated(row))
    }

    /// Whether each arm can speak for these `rows`. The treated can always speak for themselves.
    fn holds(&self, rows: &[usize]) -> bool {
        [false, true].into_iter().all(|is_treated| {
            let own = rows.iter().filter(|&&row| self.study.is_treated(row) == is_treated);
            let weights = Vec::from_iter(own.map(|&row| self.arm_weight(row)));
            let error = dot(&weights, &weights).sqrt() / weights.iter().sum::<f64>();
            let is_needed = !is_treated || !self.study.settings.among_treated;
            weights.len() >= LEAST_ARM
                && (!is_needed
                    || self.unmatched_share(rows, is_treated)
                        < MOST_UNMATCHED.min(MOST_BIAS * error))
        })
    }

    /// Whether every treated row has a higher propensity than every other, as at a sharp cutoff.
    fn separates(&self, rows: &[usize]) -> bool {
        let of_arm = |is_treated: bool| {
            let own = rows.iter().filter(move |&&row| self.study.is_treated(row) == is_treated);
            own.map(|&row| self.propensities[row])
        };
        of_arm(true).fold(1.0, f64::min) > of_arm(false).fold(0.0, f64::max) + LEAST_CHANCE
    }

    /// The share of the rows that are least likely to be in an arm, up to where one of them is
    /// expected in it.
    fn unmatched_share(&self, rows: &[usize], is_treated: bool) -> f64 {
        let (mut sorted, mut expected) = (rows.to_vec(), 0.0);
        sorted.sort_by(|&a, &b| self.chance(a, is_treated).total_cmp(&self.chance(b, is_treated)));
        let unmatched = sorted.iter().take_while(|&&row| {
            expected += self.chance(row, is_treated);
            expected < 1.0
        });
        unmatched.map(|&row| self.mass(row)).sum::<f64>()
            / rows.iter().map(|&row| self.mass(row)).sum::<f64>()
    }

    /// The rows whose average has the least variance, if the errors have equal ones.
    fn trimmed(&self, rows: &[usize]) -> Vec<usize> {
        let cost = |row: usize| {
            let own = self.propensities[row];
            self.mass(row) / (self.study.weights[row] * own * (1.0 - own))
        };
        let (mut sorted, mut sums, mut best) = (rows.to_vec(), (0.0, 0.0), (f64::INFINITY, 0));
        sorted.sort_by(|&a, &b| cost(a).total_cmp(&cost(b)));
        for (k, &row) in sorted.iter().enumerate() {
            sums = (sums.0 + self.mass(row) * cost(row), sums.1 + self.mass(row));
            let variance = sums.0 / sums.1.powi(2);
            if variance < best.0 {
                best = (variance, k + 1);
            }
        }
        sorted.truncate(best.1);
        sorted
    }
}
