use nalgebra::{DMatrix, DVector};

use super::*;
use crate::expand::testing::*;
use crate::family::posterior_mode;
use crate::infer::ScoreMatrix;
use crate::linalg::testing::dense;
use crate::recipe::{of_likelihood, Linear, Steps};
use crate::score::Uses;
use crate::standardize::Design;
use crate::storage::Dense;
use crate::{CovarianceRoot, Given, Regressions};

/// A fit on the standardized scale, in units of σ̂.
struct Fitted {
    w: Matrix,
    estimates: Vec<f64>,
    mixed: Option<MixedModel>,
    root: CovarianceRoot,
}

impl Fitted {
    fn new(design: &Design, steps: &Steps) -> Self {
        let (mut w, sigma) = (Matrix::zeros(design.rows(), 0).unwrap(), steps.noise.sigma);
        (0..design.cols()).for_each(|j| w.push(&steps.scored.column(design, j).unwrap().1));
        let all = steps.debiaser().without_w(design.x()).unwrap().estimates;
        let mixed = steps.soft.as_ref().map(|soft| MixedModel {
            lengths: all.iter().map(|one| one.unwrap().ridge_length).collect(),
            response: soft.mixed_model.response.iter().map(|y| y / sigma).collect(),
            leads: soft
                .proxies
                .iter()
                .map(|list| list[0])
                .filter(|_| steps.noise.is_sigma_fitted)
                .collect(),
            ..soft.mixed_model.clone()
        });
        let estimates = all.iter().map(|one| one.unwrap().value / sigma).collect();
        Fitted { w, estimates, mixed, root: CovarianceRoot::default() }
    }

    fn linear(sample: &Sample) -> Self {
        let (settings, mut copy) = (settings("gaussian"), Vec::new());
        let design = Design::new(sample.data(&mut copy, &[])).unwrap();
        let (linear, selector) = Linear::new(&design, &settings, Uses::One).unwrap();
        let y = design.response(&sample.y).unwrap();
        let model = selector.select(&design, &y, &settings).unwrap();
        let steps = linear.steps(&design, y, model, &settings).unwrap();
        Fitted::new(&design, &steps)
    }

    fn inference(&self) -> Inference<'_> {
        Inference {
            w: ScoreMatrix { stored: self.w.view(), implied: None },
            estimates: &self.estimates,
            covariance_root: &self.root,
            df: f64::INFINITY,
            column_df: &[],
        }
    }

    fn models<'a>(&'a self, source: &'a Source) -> ReducedModels<'a> {
        ReducedModels::new(self.inference(), source, self.mixed.as_ref().unwrap(), &[]).unwrap()
    }
}

fn source(sample: &Sample) -> Source<'_> {
    let storage = Dense::new(sample.x.data(), (sample.x.rows(), sample.x.cols()), |&x| x);
    let given = Given::new(Box::new(storage), &[], Regressions::default());
    Source::new(given, Some(&sample.weights), &[]).unwrap()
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
    fn of_soft_fit(source: &Source, fit: &Fitted, group: &[usize]) -> Self {
        let mixed = fit.mixed.as_ref().unwrap();
        let (u, inflations) = dense_scores(source, mixed, group);
        let products = u.transpose() * vector(&mixed.response);
        Expected(products.component_div(&inflations.map(f64::sqrt)), u.transpose() * u)
    }

    fn t_statistics(&self) -> DVector<f64> {
        self.0.component_div(&self.1.diagonal().map(f64::sqrt))
    }

    #[track_caller]
    fn assert_matches(&self, test: &GroupTest) {
        assert_close(&test.t_statistics, self.t_statistics().as_slice(), 1e-7);
        let wbs = (self.0.norm_squared() - self.1.trace()) / (2.0 * self.1.norm_squared()).sqrt();
        assert_close(&[test.wbs.statistic], &[wbs], 1e-7);
    }
}

#[test]
fn every_route_to_a_group_gives_the_scores_of_the_reduced_model() {
    for cols in [130, 35] {
        let sample = Sample::new(50, cols);
        let (fit, source) = (Fitted::linear(&sample), source(&sample));
        let models = fit.models(&source);
        // The last three take their kernel from the whole, from the other columns, and have none.
        let ends = [cols / 2 - 5, cols - 8, cols];
        let mut groups = vec![vec![4], vec![20], vec![5, 4, 3, 0], vec![21, 22, 23]];
        groups.extend(ends.map(|end| Vec::from_iter(0..end)));
        for (group, test) in groups.iter().zip(models.tests(&groups).unwrap()) {
            let expected = Expected::of_soft_fit(&source, &fit, group);
            expected.assert_matches(&test);
            let mut sums = Sums::new(fit.inference(), group);
            models.refit(group, &mut sums).unwrap();
            expected.assert_matches(&sums.test().unwrap());
        }
        // Otherwise `tests` would have fallen back on `refit` for the small groups too.
        assert!(models.update(&groups[2], &mut Sums::new(fit.inference(), &groups[2])).unwrap());
    }
}

#[test]
fn a_chain_of_groups_matches_each_alone_and_ends_where_it_is_told() {
    let sample = Sample::new(50, 130);
    let (fit, source) = (Fitted::linear(&sample), source(&sample));
    let groups = [0..130, 0..60, 0..30, 2..12, 3..6].map(Vec::from_iter);
    let chain = |p_values: &[f64]| {
        let limits = Limits { p_values, needed: f64::INFINITY, decisive: f64::INFINITY };
        fit.models(&source).chain(&groups, &limits).unwrap()
    };
    let tests = chain(&[1.0; 5]);
    assert_eq!(tests.len(), 5);
    for (group, test) in groups.iter().zip(tests) {
        Expected::of_soft_fit(&source, &fit, group).assert_matches(&test);
    }
    assert_eq!(chain(&[1.0, 1.0, -1.0, 1.0, 1.0]).len(), 3);
}

/// The candidates, with limits that the lead can reach only in the set of this `size`.
fn only_at(columns: &[usize], size: usize) -> Candidates {
    let limits = (1..=columns.len()).map(|k| if k == size { 0.0 } else { f64::INFINITY });
    Candidates { columns: columns.to_vec(), limits: limits.collect() }
}

#[test]
fn a_growing_set_tests_its_lead_in_each_reduced_model() {
    let (sample, columns) = (Sample::new(50, 130), [4, 5, 3, 0, 6, 9, 2]);
    let (fit, source) = (Fitted::linear(&sample), source(&sample));
    let all = Vec::from_iter((1..=8).map(|size| only_at(&columns, size)));
    let sets = fit.models(&source).sets(&all).unwrap();
    for (size, set) in (1..=7).zip(&sets) {
        let t = Expected::of_soft_fit(&source, &fit, &columns[..size]).t_statistics()[0];
        assert_eq!(set.unwrap().size, size);
        assert_close(&[set.unwrap().statistic], &[t], 1e-8);
    }
    assert!(sets[7].is_none());
}

#[test]
fn least_squares_scores_a_group_by_its_residuals_on_the_other_columns() {
    let (sample, group) = (Sample::new(50, 12), [4, 5, 3, 10]);
    let (fit, source) = (Fitted::linear(&sample), source(&sample));
    let (all, roots) = (Vec::from_iter(0..12), source.roots());
    let x = dense(&source.standardized(&all).unwrap());
    let y = vector(&sample.y).component_mul(&vector(roots));
    let sigma = (residual_maker(&with_intercept(roots, &x, &all)) * &y).norm() / 37f64.sqrt();
    let others = Vec::from_iter(all.into_iter().filter(|j| !group.contains(j)));
    let u = residual_maker(&with_intercept(roots, &x, &others)) * x.select_columns(&group);
    let expected = Expected(u.transpose() * y / sigma, u.transpose() * &u);
    expected.assert_matches(&fit.inference().least_squares_tests(&[group.to_vec()]).unwrap()[0]);
    let set = fit.inference().least_squares_sets(&[only_at(&group, 4)]).unwrap()[0].unwrap();
    assert_close(&[set.statistic], &[expected.t_statistics()[0]], 1e-10);
}

#[test]
fn two_classes_get_score_tests_at_the_fit_without_the_group() {
    let (sample, settings, mut copy) = (Sample::new(120, 130), settings("binomial"), Vec::new());
    let (y, source) = (sample.outcomes("binomial").0, source(&sample));
    let likelihood = settings.family.likelihood(outcome(&y, &[]), Some(&sample.weights)).unwrap();
    let data = sample.data(&mut copy, &[]);
    let (design, steps) =
        of_likelihood(data, &*likelihood, outcome(&y, &[]), &settings, Uses::One).unwrap();
    let fit = Fitted::new(&design, &steps);
    let (mixed, dispersions) =
        (fit.mixed.as_ref().unwrap(), Dispersions { nominal: 1.0, fitted: 1.0 });
    let models = fit.models(&source).under_null(&*likelihood, dispersions).unwrap();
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
            .assert_matches(&models.tests(&[group]).unwrap()[0]);
    }
}
