use nalgebra::{DMatrix, DVector};

use super::*;
use crate::contract::posterior_mode;
use crate::expand::testing::*;
use crate::infer::ScoreMatrix;
use crate::linalg::testing::dense;
use crate::storage::Dense;
use crate::{Fitted, Given, Kind, Regressions};

/// A finished fit with its W.
struct Finished {
    w: Matrix,
    fit: Fitted,
}

impl Finished {
    /// It makes no correction for heavy tails, which the dense formulas lack.
    fn new(sample: &Sample, family: &str, y: &[f64]) -> Self {
        let mut w = Vec::new();
        let found = crate::fit(sample.data(&mut w, &[]), outcome(y, &[]), &settings(family));
        let mut fit = found.unwrap().inference;
        if let Kind::Soft(soft) = &mut fit.kind {
            soft.tails.clear();
        }
        Finished { w: Matrix::from_columns(y.len(), w), fit }
    }

    fn linear(sample: &Sample) -> Self {
        Finished::new(sample, "gaussian", &sample.y)
    }

    fn inference(&self) -> Inference<'_> {
        Inference::new(ScoreMatrix { stored: self.w.view(), implied: None }, &self.fit).unwrap()
    }

    fn mixed_model(&self) -> &MixedModel {
        &self.fit.soft().unwrap().mixed_model
    }

    fn with_models<T>(&self, source: &Source, work: impl FnOnce(&ReducedModels) -> Result<T>) -> T {
        ReducedModels::lend(self.inference(), source, work).unwrap()
    }
}

fn source(sample: &Sample) -> Source<'_> {
    let storage = Dense::new(sample.x.data(), (sample.x.rows(), sample.x.cols()), |&x| x);
    let given = Given::new(Box::new(storage), &[], Regressions::default());
    Source::new(given, Some(&sample.weights), &[], None).unwrap()
}

/// The scores M_G x_j of a group and their inflations κ_j, by the formulas of the vignette.
fn dense_scores(
    source: &Source,
    mixed: &MixedModel,
    group: &[usize],
) -> (DMatrix<f64>, DVector<f64>) {
    let (n, p, size) = (source.rows() as f64, mixed.variances.len(), group.len() as f64);
    let x = dense(&source.standardized(&Vec::from_iter(0..p)).unwrap());
    let (mut fixed, mut variances) = (mixed.model.clone(), mixed.variances.clone());
    fixed.retain(|j| !group.contains(j));
    group.iter().for_each(|&j| variances[j] = 0.0);
    let reduced = DenseMixedModel::new(&with_intercept(source.roots(), &x, &fixed), &x, &variances);
    let scores = reduced.m * x.select_columns(group);
    let leads = mixed.leads.iter().filter(|j| group.contains(j)).count() as f64;
    let selection = (p as f64).powf(leads * (2.0 * size / p as f64 - 1.0).max(0.0) / n);
    let inflation = |place: usize, _| {
        let (j, u) = (group[place], scores.column(place));
        let added = |(k, variance): (usize, f64)| variance * u.dot(&x.column(k)).powi(2);
        let omitted: f64 = variances.iter().copied().enumerate().map(added).sum();
        let ratio = (omitted + added((j, mixed.proxy_variances[j] / size))) / u.norm_squared();
        let next = mixed.next_columns.iter().copied().filter(|(k, _)| !group.contains(k));
        let next = next.map(added).sum::<f64>() / u.norm_squared();
        let excess = ((1.0 + ratio) / (1.0 + mixed.omitted.typical) - 1.0).max(0.0);
        let overfitting = match mixed.model.iter().position(|&k| k == j) {
            Some(place) => mixed.model_inflations[place],
            None => size / (size + mixed.outside_correction - 1.0),
        };
        let single = 1.0 + excess.max(mixed.omitted.weight * ratio);
        (single + (1.0 - 1.0 / size) * (excess + next)) * overfitting * selection
    };
    let inflations = DVector::from_fn(group.len(), inflation);
    (scores, inflations)
}

/// A group's statistics, and their covariance under the null.
struct Expected(DVector<f64>, DMatrix<f64>);

impl Expected {
    fn of_soft_fit(source: &Source, fit: &Finished, group: &[usize]) -> Self {
        let mixed = fit.mixed_model();
        let (u, inflations) = dense_scores(source, mixed, group);
        let products = u.transpose() * vector(&mixed.response);
        Expected(products.component_div(&inflations.map(f64::sqrt)), u.transpose() * u)
    }

    fn t_statistics(&self) -> DVector<f64> {
        self.0.component_div(&self.1.diagonal().map(f64::sqrt))
    }

    fn wbs(&self) -> f64 {
        (self.0.norm_squared() - self.1.trace()) / (2.0 * self.1.norm_squared()).sqrt()
    }

    #[track_caller]
    fn assert_matches(&self, test: &GroupTest) {
        assert_close(&test.t_statistics, self.t_statistics().as_slice(), 1e-7);
        assert_close(&[test.wbs.statistic], &[self.wbs()], 1e-7);
    }
}

#[test]
fn every_route_to_a_group_gives_the_scores_of_the_reduced_model() {
    for cols in [130, 35] {
        let sample = Sample::new(50, cols);
        let (fit, source) = (Finished::linear(&sample), source(&sample));
        // The last three take their kernel from the whole, from the other columns, and have none.
        let ends = [cols / 2 - 5, cols - 8, cols];
        let mut groups = vec![vec![4], vec![20], vec![5, 4, 3, 0], vec![21, 22, 23]];
        groups.extend(ends.map(|end| Vec::from_iter(0..end)));
        for (group, test) in
            groups.iter().zip(fit.with_models(&source, |models| models.tests(&groups)))
        {
            let expected = Expected::of_soft_fit(&source, &fit, group);
            expected.assert_matches(&test);
            let mut sums = Sums::new(fit.inference(), group);
            fit.with_models(&source, |models| models.refit(group, &mut sums));
            expected.assert_matches(&sums.test().unwrap());
        }
        // Otherwise `tests` would have fallen back on `refit` for the small groups too.
        let mut sums = Sums::new(fit.inference(), &groups[2]);
        assert!(fit.with_models(&source, |models| models.update(&groups[2], &mut sums)));
    }
}

#[test]
fn a_chain_of_groups_matches_each_alone_and_ends_where_it_is_told() {
    let sample = Sample::new(50, 130);
    let (fit, source) = (Finished::linear(&sample), source(&sample));
    let groups = [0..130, 0..60, 0..30, 2..12, 3..6].map(Vec::from_iter);
    let chain = |p_values: &[f64]| {
        let limits = Limits { p_values, needed: f64::INFINITY, decisive: f64::INFINITY };
        fit.with_models(&source, |models| models.chain(&groups, &limits))
    };
    let tests = chain(&[1.0; 5]);
    assert_eq!(tests.len(), 5);
    for (group, test) in groups.iter().zip(tests) {
        let expected = Expected::of_soft_fit(&source, &fit, group);
        assert_close(&[test.wbs.statistic], &[expected.wbs()], 1e-7);
    }
    assert_eq!(chain(&[1.0, 1.0, -1.0, 1.0, 1.0]).len(), 3);
}

#[test]
fn least_squares_scores_a_group_by_its_residuals_on_the_other_columns() {
    let (sample, group) = (Sample::new(50, 12), [4, 5, 3, 10]);
    let (fit, source) = (Finished::linear(&sample), source(&sample));
    let (all, roots) = (Vec::from_iter(0..12), source.roots());
    let x = dense(&source.standardized(&all).unwrap());
    let y = vector(&sample.y).component_mul(&vector(roots));
    let sigma = (residual_maker(&with_intercept(roots, &x, &all)) * &y).norm() / 37f64.sqrt();
    let others = Vec::from_iter(all.into_iter().filter(|j| !group.contains(j)));
    let u = residual_maker(&with_intercept(roots, &x, &others)) * x.select_columns(&group);
    let expected = Expected(u.transpose() * y / sigma, u.transpose() * &u);
    expected.assert_matches(&fit.inference().least_squares_tests(&[group.to_vec()]).unwrap()[0]);
}

#[test]
fn two_classes_get_score_tests_at_the_fit_without_the_group() {
    let (sample, settings) = (Sample::new(120, 130), settings("binomial"));
    let (y, source) = (sample.outcomes("binomial").0, source(&sample));
    let likelihood = settings.family.likelihood(outcome(&y, &[]), Some(&sample.weights)).unwrap();
    let fit = Finished::new(&sample, "binomial", &y);
    let mixed = fit.mixed_model();
    assert!(mixed.model.contains(&0) && mixed.model.len() > 1);
    for group in [vec![1, 0, 2], vec![30, 31], Vec::from_iter(2..125)] {
        let fixed = Vec::from_iter(mixed.model.iter().copied().filter(|j| !group.contains(j)));
        let columns = source.unweighted(&fixed).unwrap();
        let local = likelihood.at(&posterior_mode(&*likelihood, columns.view(), 1.0).unwrap());
        let (information, f) =
            (matrix_of(&local.curvature, 120), dense(&columns).insert_column(0, 1.0));
        let (scores, inflations) = dense_scores(&source, mixed, &group);
        let mut u = DMatrix::from_diagonal(&vector(source.roots()).map(f64::recip)) * scores;
        u -= &f * inverse(f.transpose() * &information * &f) * f.transpose() * &information * &u;
        let statistics =
            (u.transpose() * vector(&local.gradient)).component_div(&inflations.map(f64::sqrt));
        Expected(statistics, u.transpose() * information * &u)
            .assert_matches(&fit.with_models(&source, |models| models.tests(&[group]))[0]);
    }
}
