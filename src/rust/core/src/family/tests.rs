use nalgebra::DMatrix;

use super::glm::Distribution;
use super::risk_sets::RiskSets;
use super::*;
use crate::contract::posterior_mode;
use crate::expand::testing::*;
use crate::linalg::testing::{dense, random};
use crate::linalg::{dot, Matrix};

const ROWS: usize = 24;

/// Outcomes with offsets, and for survival with ties, strata and late entries.
struct Case {
    family: &'static str,
    y: Vec<f64>,
    times: Vec<f64>,
    starts: Vec<f64>,
    offset: Vec<f64>,
    strata: Vec<usize>,
    weights: Vec<f64>,
}

impl Case {
    fn new(family: &'static str, y: impl Fn(usize) -> f64) -> Self {
        Case {
            family,
            y: (0..ROWS).map(y).collect(),
            times: Vec::new(),
            starts: Vec::new(),
            offset: uniform(ROWS, 1),
            strata: Vec::new(),
            weights: uniform(ROWS, 2).iter().map(|u| 3.0 + 2.0 * u).collect(),
        }
    }

    fn classes() -> Self {
        Case::new("binomial", |i| f64::from(i % 3 == 0))
    }

    fn proportions() -> Self {
        Case::new("binomial", |i| (i % 5) as f64 / 4.0)
    }

    fn counts() -> Self {
        Case::new("poisson", |i| (i * 7 % 5) as f64)
    }

    fn survival() -> Self {
        Case {
            times: (0..ROWS).map(|i| (3 + i * 5 % 7) as f64).collect(),
            starts: (0..ROWS)
                .map(|i| if i % 3 == 0 { (1 + i * 5 % 7) as f64 } else { 0.0 })
                .collect(),
            strata: (0..ROWS).map(|i| i % 2).collect(),
            ..Case::new("cox", |i| f64::from(i % 5 != 1))
        }
    }

    /// Four interleaved sets of six rows, with one to four cases.
    fn matched() -> Self {
        Case {
            strata: (0..ROWS).map(|i| i % 4).collect(),
            weights: vec![1.0; ROWS],
            ..Case::new("binomial", |i| f64::from((i / 4 + 2) % 6 <= i % 4))
        }
    }

    fn stages() -> Self {
        Case::new("ordinal", |i| (i * i % 7) as f64)
    }

    /// Eight samples, each with a row for each of three classes.
    fn subtypes() -> Self {
        Case {
            strata: (0..ROWS).map(|i| i / 3).collect(),
            ..Case::new("multinomial", |i| f64::from(i % 3 == i / 3 * 2 % 3))
        }
    }

    fn all() -> [Case; 7] {
        let (survival, matched) = (Case::survival(), Case::matched());
        let (stages, subtypes) = (Case::stages(), Case::subtypes());
        [Case::classes(), Case::proportions(), Case::counts(), survival, matched, stages, subtypes]
    }

    fn likelihood(&self) -> Box<dyn Likelihood + '_> {
        let Case { y, times, starts, offset, strata, weights, .. } = self;
        let outcome = Outcome { y, times, starts, offset, strata };
        Family::named(self.family).unwrap().likelihood(outcome, Some(weights)).unwrap()
    }

    fn deviance(&self, eta: &[f64]) -> f64 {
        self.likelihood().at(eta).deviance
    }

    fn mean_weight(&self) -> f64 {
        vector(&self.weights).mean()
    }

    fn exponentials(&self, eta: &[f64]) -> Vec<f64> {
        eta.iter().zip(&self.offset).map(|(eta, offset)| (eta + offset).exp()).collect()
    }
}

/// The central difference of `function` in entry `i` of its argument.
fn derivative(function: impl Fn(&[f64]) -> Vec<f64>, at: &[f64], i: usize) -> Vec<f64> {
    let moved = |step: f64| {
        let mut point = at.to_vec();
        point[i] += step;
        vector(&function(&point))
    };
    ((moved(1e-5) - moved(-1e-5)) / 2e-5).data.into()
}

#[test]
fn a_name_finds_its_own_family_or_is_an_error() {
    for family in FAMILIES {
        assert!(std::ptr::eq(Family::named(family.name).unwrap(), family));
    }
    assert!(Family::named("gamma").is_err() && Family::named("").is_err());
    assert_eq!(law_named("poisson").unwrap().name(), "poisson");
    assert!(law_named("gaussian").is_err());
}

#[test]
fn outcomes_without_information_are_refused() {
    let error = |name: &str, y: &[f64], strata: &[usize]| {
        let outcome = Outcome { strata, ..outcome(y, &[1.0, 2.0, 3.0, 4.0]) };
        Family::named(name).unwrap().likelihood(outcome, None).err()
    };
    assert_eq!(error("binomial", &[1.0; 4], &[]), Some(Error::ConstantResponse));
    assert_eq!(error("poisson", &[0.0; 4], &[]), Some(Error::ConstantResponse));
    assert_eq!(error("cox", &[0.0; 4], &[]), Some(Error::ConstantResponse));
    assert_eq!(error("poisson", &[1.0, f64::NAN, 0.0, 2.0], &[]), Some(Error::NonFiniteResponse));
    assert_eq!(
        error("binomial", &[1.0, 1.0, 0.0, 0.0], &[0, 0, 1, 1]),
        Some(Error::NoMixedStratum)
    );
}

#[test]
fn gradient_and_information_match_finite_differences() {
    let eta = uniform(ROWS, 3);
    for case in Case::all() {
        let likelihood = case.likelihood();
        let local = likelihood.at(&eta);
        let slope = |i| -0.5 * derivative(|eta| vec![case.deviance(eta)], &eta, i)[0];
        assert_close(&local.gradient, &Vec::from_iter((0..ROWS).map(slope)), 1e-7);
        let hessian =
            (0..ROWS).flat_map(|i| derivative(|eta| likelihood.at(eta).gradient, &eta, i));
        let information = matrix_of(&local.curvature, ROWS);
        assert_close((-information).as_slice(), &Vec::from_iter(hessian), 1e-7);
    }
}

#[test]
fn a_glm_has_the_textbook_deviance_and_pearson_statistic() {
    let eta = uniform(ROWS, 3);
    let entropy = |y: f64, mean: f64| if y > 0.0 { y * (y / mean).ln() } else { 0.0 };
    for (case, has_dispersion) in
        [(Case::classes(), false), (Case::proportions(), true), (Case::counts(), true)]
    {
        let (mut deviance, mut pearson, mut masses) = (0.0, 0.0, Vec::new());
        for (i, odds) in case.exponentials(&eta).into_iter().enumerate() {
            let (y, weight, p) =
                (case.y[i], case.weights[i] / case.mean_weight(), odds / (1.0 + odds));
            let (mean, variance, unit) = match case.family {
                "poisson" => (odds, odds, entropy(y, odds) - y + odds),
                _ => (p, p * (1.0 - p), entropy(y, p) + entropy(1.0 - y, 1.0 - p)),
            };
            deviance += 2.0 * weight * unit;
            pearson += weight * (y - mean).powi(2) / variance;
            masses.push(weight * variance);
        }
        let likelihood = case.likelihood();
        let local = likelihood.at(&eta);
        assert_close(&[local.deviance, local.mass], &[deviance, masses.iter().sum()], 1e-12);
        assert_close(&likelihood.masses(&eta), &masses, 1e-12);
        assert_eq!(likelihood.form().has_dispersion(), has_dispersion);
        assert_close(local.pearson.as_slice(), has_dispersion.then_some(pearson).as_slice(), 1e-12);
    }
}

#[test]
fn cox_matches_efrons_likelihood_summed_over_each_risk_set() {
    let (case, eta) = (Case::survival(), uniform(ROWS, 3));
    let (hazards, mut log_likelihood, mut largest_tie) = (case.exponentials(&eta), 0.0, 0);
    let total = |rows: &[usize]| rows.iter().map(|&i| case.weights[i] * hazards[i]).sum::<f64>();
    for (stratum, time) in (0..2).flat_map(|stratum| (0..10).map(move |t| (stratum, t as f64))) {
        let is_at_risk = |&i: &usize| {
            case.strata[i] == stratum && case.starts[i] < time && time <= case.times[i]
        };
        let at_risk = Vec::from_iter((0..ROWS).filter(is_at_risk));
        let mut tied = at_risk.clone();
        tied.retain(|&i| case.times[i] == time && case.y[i] == 1.0);
        let count = tied.len() as f64;
        let weight = tied.iter().map(|&i| case.weights[i]).sum::<f64>() / count;
        for (k, &i) in tied.iter().enumerate() {
            let denominator = total(&at_risk) - k as f64 / count * total(&tied);
            log_likelihood += case.weights[i] * hazards[i].ln() - weight * denominator.ln();
        }
        largest_tie = largest_tie.max(tied.len());
    }
    assert!(largest_tie > 1);
    let expected = -2.0 * log_likelihood / case.mean_weight();
    assert_close(&[case.deviance(&eta)], &[expected], 1e-12);

    // A shift changes no hazard ratio, even if it would overflow the hazards themselves.
    let shifted = vector(&eta).add_scalar(800.0);
    assert_close(&[case.deviance(shifted.as_slice())], &[expected], 1e-10);
}

#[test]
fn a_score_residual_is_the_derivative_of_the_score_in_the_log_weight() {
    for new in [Case::survival, Case::stages] {
        let (case, eta, column) = (new(), uniform(ROWS, 3), uniform(ROWS, 4));
        let score = |weights: &[f64]| {
            let case = Case { weights: weights.to_vec(), ..new() };
            let score = dot(&case.likelihood().at(&eta).gradient, &column);
            vec![case.mean_weight() * score]
        };
        let term =
            |i| case.weights[i] / case.mean_weight() * derivative(score, &case.weights, i)[0];
        let found = case.likelihood().score_terms(&eta, &column).unwrap();
        assert_close(&found, &Vec::from_iter((0..ROWS).map(term)), 1e-7);
    }
}

#[test]
fn two_ordered_or_unordered_classes_have_the_binomial_tails() {
    let (means, trials, w) = ([0.2f64, 0.5, 0.1, 0.3], [1.0, 2.0, 1.0, 3.0], [1.0, -0.5, 2.0, 0.7]);
    let chances = Vec::from_iter(means.iter().flat_map(|&mean| [1.0 - mean, mean]));
    let twice = Vec::from_iter(trials.iter().flat_map(|&count| [count; 2]));
    let by_class = |i: usize| [-w[i] * means[i].sqrt(), w[i] * (1.0 - means[i]).sqrt()];
    let long = Vec::from_iter((0..4).flat_map(by_class));
    let deviate = |name, means, trials, w, t| law_named(name).unwrap().deviate(means, trials, w, t);
    for t in [-0.6, 1.0, 3.0] {
        let expected = [deviate("binomial", &means, &trials, &w, t).unwrap(); 2];
        let ordered = deviate("ordinal", &chances, &trials, &w, t).unwrap();
        let unordered = deviate("multinomial", &chances, &twice, &long, t).unwrap();
        assert_close(&[ordered, unordered], &expected, 1e-6);
    }
}

#[test]
fn rows_are_linked_only_through_shared_risk_sets() {
    // Row 2 is at risk at times 2 and 4. Rows 4 and 5 enter later, and row 6 leaves too early.
    let (y, times) = ([1.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0], [2.0, 3.0, 4.0, 4.0, 7.0, 8.0, 1.0]);
    let starts = [0.0, 0.0, 0.0, 3.0, 4.0, 6.0, 0.0];
    let sets = RiskSets::new(Outcome { starts: &starts, ..outcome(&y, &times) });
    assert_eq!(sets.links, [0, 0, 0, 0, 1, 1, 2]);
}

#[test]
fn the_conditional_likelihood_matches_an_enumeration_of_the_cases() {
    let (case, eta) = (Case::matched(), uniform(ROWS, 3));
    let (odds, mut deviance) = (case.exponentials(&eta), 0.0);
    for set in 0..4 {
        // Bit k of a mask says whether the set's row k is a case.
        let product = |mask: u32| -> f64 {
            (0..6).filter(|k| mask >> k & 1 == 1).map(|k| odds[4 * k + set]).product()
        };
        let observed: u32 = (0..6).map(|k| (case.y[4 * k + set] as u32) << k).sum();
        let others = (0..64u32).filter(|mask| mask.count_ones() == observed.count_ones());
        deviance -= 2.0 * (product(observed) / others.map(product).sum::<f64>()).ln();
    }
    assert_close(&[case.deviance(&eta)], &[deviance], 1e-12);
    assert_eq!(case.likelihood().events(), 1.0 + 2.0 + 3.0 + 2.0);
}

#[test]
fn cumulants_match_the_moment_generating_functions() {
    let mean: f64 = 0.3;
    let generating = |name: &str, s: f64| match name {
        "binomial" => (1.0 - mean) * (-mean * s).exp() + mean * ((1.0 - mean) * s).exp(),
        _ => {
            let chance = |k| (-mean).exp() * (1..=k).map(|i| mean / f64::from(i)).product::<f64>();
            (0..60).map(|k| chance(k) * (s * (f64::from(k) - mean)).exp()).sum()
        }
    };
    type Cumulants = fn(f64, f64) -> [f64; 3];
    let laws: [(_, Cumulants); 2] =
        [("binomial", binomial::Binomial::cumulants), ("poisson", poisson::Poisson::cumulants)];
    for (name, cumulants) in laws {
        for s in [-2.0, -0.1, 0.7, 3.0] {
            let slopes = derivative(|s| cumulants(mean, s[0]).to_vec(), &[s], 0);
            let expected = [generating(name, s).ln(), slopes[0], slopes[1]];
            assert_close(&cumulants(mean, s), &expected, 1e-8);
        }
    }
}

/// With w_i in proportion to the rows' standard deviations, the score is one Poisson count.
#[test]
fn a_poisson_score_has_the_closed_form_saddlepoint_deviate_in_both_tails() {
    let (means, trials) = ([0.5, 1.0, 2.0], [2.0, 3.0, 2.5]);
    let (w, total) = ([1f64, 3.0, 5.0].map(f64::sqrt), 9f64);
    for count in [2.0, 21.0] {
        let ratio = (count / total).ln();
        let root = (2.0 * (count * ratio - count + total)).sqrt();
        let expected = root + (ratio.abs() * count.sqrt() / root).ln() / root;
        let t = (count - total) / total.sqrt();
        let found = law_named("poisson").unwrap().deviate(&means, &trials, &w, t).unwrap();
        assert_close(&[found], &[expected], 1e-7);
    }
}

#[test]
fn the_posterior_mode_balances_the_score_and_the_prior_even_under_separation() {
    for case in Case::all() {
        let mut columns = random(ROWS, 2, 5);
        columns.col_mut(1).copy_from_slice(&case.y);
        let (likelihood, dispersion) = (case.likelihood(), 0.5);
        let eta = vector(&posterior_mode(&*likelihood, columns.view(), dispersion).unwrap());
        let x = with_intercept(&[1.0; ROWS], &dense(&columns), &[0, 1]);
        let beta = inverse(x.transpose() * &x) * x.transpose() * &eta;
        assert_close((&x * &beta).as_slice(), eta.as_slice(), 1e-12);
        let score = x.transpose() * vector(&likelihood.at(eta.as_slice()).gradient) / dispersion;
        assert_close(score.as_slice(), &[0.0, beta[1] / 25.0, beta[2] / 25.0], 1e-4);
    }
}

#[test]
fn a_tangent_gives_efficient_scores_and_newton_steps() {
    let (eta, columns, z) = (uniform(ROWS, 3), random(ROWS, 3, 5), uniform(ROWS, 6));
    for case in Case::all() {
        let likelihood = case.likelihood();
        let tangent = Tangent::new(&*likelihood, &eta, columns.view(), &case.strata).unwrap();
        let information = matrix_of(&tangent.local.curvature, ROWS);
        let x = match likelihood.form().is_partial() {
            true => dense(&columns),
            false => dense(&columns).insert_column(3, 1.0),
        };
        let steps = &x * inverse(x.transpose() * &information * &x);

        // A partial likelihood ignores each stratum's mean, so vectors are compared through J.
        let times_information = |found: &Matrix| &information * dense(found);
        let expected: DMatrix<f64> = &information * steps.columns(0, 3);
        assert_close(
            times_information(&tangent.duals().unwrap()).as_slice(),
            expected.as_slice(),
            1e-8,
        );
        let mut found = Matrix::from_columns(ROWS, z.clone());
        tangent.orthogonalize(found.data_mut()).unwrap();
        let residual = vector(&z) - steps * x.transpose() * &information * vector(&z);
        assert_close(
            times_information(&found).as_slice(),
            (&information * residual).as_slice(),
            1e-8,
        );
    }
}

#[test]
fn weighing_gives_the_exact_information_along_eta() {
    let eta = Vec::from_iter(uniform(ROWS, 3).iter().map(|u| 2.0 * u));
    for case in [Case::counts(), Case::survival()] {
        let (likelihood, none) = (case.likelihood(), Matrix::zeros(ROWS, 0).unwrap());
        let tangent = Tangent::new(&*likelihood, &eta, none.view(), &case.strata).unwrap();
        let mut centred = eta.clone();
        tangent.orthogonalize(&mut centred).unwrap();
        let information = dot(&centred, &tangent.local.curved(&centred));
        tangent.weigh(&mut centred);
        let found = dot(&centred, &centred) * vector(&tangent.masses).mean();
        assert_close(&[found], &[information], 1e-10);
    }
}
