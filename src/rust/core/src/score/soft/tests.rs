use nalgebra::{DMatrix, DVector};

use super::*;
use crate::expand::testing::*;
use crate::expand::Expander;
use crate::linalg::testing::dense;
use crate::linearize::{at_lasso, linearize};

/// Each column's score with z'x = 1, and M.
fn dense_scores(
    design: &Design,
    model: &[usize],
    variances: &[f64],
) -> (DMatrix<f64>, DenseMixedModel) {
    let x = standardized(design);
    let mixed = DenseMixedModel::new(&with_intercept(design.roots(), &x, model), &x, variances);
    let mut z = &mixed.m * &x;
    for j in 0..x.ncols() {
        let score = match model.iter().position(|&k| k == j) {
            Some(place) => mixed.fixed_scores.column(place + 1).into_owned(),
            None => z.column(j) / z.column(j).dot(&x.column(j)),
        };
        z.set_column(j, &score);
    }
    (z, mixed)
}

#[test]
fn both_sides_solve_the_mixed_model() {
    let (sample, mut copy) = (Sample::new(40, 30), Vec::new());
    let design = Design::new(sample.data(&mut copy, &[7])).unwrap();
    let (y, model) = select(&design, &sample.y, Expander::KeptPredictors);
    let (fixed, y) = (model.basis.columns(), &y.values);
    let mut variances = Vec::from_iter(uniform(30, 1).iter().map(|u| 0.05 * (3.0 * u).exp()));
    fixed.iter().for_each(|&j| variances[j] = 0.0);
    let (z, mixed) = dense_scores(&design, fixed, &variances);
    let x = design.x().select(&Vec::from_iter(0..30)).unwrap();
    let products = gram(1.0, x.view()).unwrap();
    for solved in [
        rows::solve(design.x(), &model.basis, &variances, y).unwrap(),
        columns::solve(x.view(), &products, &model.basis, &variances, y).unwrap(),
    ] {
        let mut found = Matrix::zeros(40, 30).unwrap();
        solved.table.write(0, x.view(), found.data_mut()).unwrap();
        let mut expected = &mixed.m * dense(&x);
        fixed.iter().for_each(|&j| expected.set_column(j, &z.column(j)));
        (0..30).for_each(|j| assert_close(found.col(j), expected.column(j).as_slice(), 1e-10));
        let covariance = mixed.covariance.clone().remove_row(0).remove_column(0);
        assert_close(solved.covariance.data(), covariance.as_slice(), 1e-10);
        let sums = [mixed.m.trace(), vector(y).dot(&(&mixed.m * vector(y)))];
        assert_close(&[solved.trace, solved.squares], &sums, 1e-10);
    }
}

/// A column's squared residual on the columns `f`, and its coefficient if it were added to them.
fn if_added(
    f: &DMatrix<f64>,
    x: &DMatrix<f64>,
    y: &DVector<f64>,
) -> (DMatrix<f64>, Vec<(f64, f64)>) {
    let residuals = residual_maker(f) * x;
    let each = residuals.column_iter().map(|r| (r.norm_squared(), r.dot(y) / r.norm_squared()));
    let each = each.collect();
    (residuals, each)
}

/// The vignette's S_k, by a regression without each strong column in turn. Also returns each
/// strong column's sum of weights, before that is bounded.
fn dense_proxy_variances(
    x: &DMatrix<f64>,
    y: &DVector<f64>,
    model: &[usize],
    tempering: f64,
) -> (Vec<f64>, Vec<f64>) {
    let (mut variances, mut totals) = (vec![0.0; x.ncols()], Vec::new());
    for &a in model {
        let (residuals, fits) = if_added(&x.select_columns(&without(model, a)), x, y);
        let t_squared = |k: usize| fits[k].0 * fits[k].1.powi(2);
        if t_squared(a) <= 2.5 * 2.5 {
            continue;
        }
        let weight = |k: usize| {
            let correlation = residuals.column(k).normalize().dot(&residuals.column(a).normalize());
            2.0 * correlation.abs() / (1.0 + ((t_squared(a) - t_squared(k)) / tempering).exp())
        };
        let outside = (0..x.ncols()).filter(|k| !model.contains(k));
        let total: f64 = outside.clone().map(weight).sum();
        outside
            .for_each(|k| variances[k] += weight(k) * (12.0 / total).min(1.0) * fits[k].1.powi(2));
        totals.push(total);
    }
    (variances, totals)
}

/// The first width takes one pass over two blocks of columns, and the second takes two passes.
#[test]
fn the_prior_matches_a_regression_for_each_column_in_one_pass_or_two() {
    for (cols, has_second_pass) in [(560, false), (1400, true)] {
        let (mut sample, mut copy) = (Sample::new(80, cols), Vec::new());
        for i in 0..80 {
            // Close proxies of column 0 in every block, and a short dependency through column 4.
            for k in (20..cols).step_by(10) {
                sample.x[(i, k)] = sample.x[(i, 0)] + 0.1 * sample.x[(i, k)];
            }
            sample.x[(i, 555)] = sample.x[(i, 15)] + 0.1 * sample.x[(i, 4)];
        }
        let design = Design::new(sample.data(&mut copy, &[])).unwrap();
        let (y, model) = select(&design, &sample.y, Expander::KeptPredictors);
        let (x, y, fixed) = (standardized(&design), 2.0 * vector(&y.values), model.basis.columns());
        let prior = Prior::new(&design, y.as_slice(), &model, 3.0, 0.5).unwrap();

        let (n, p, size) = (80.0, cols as f64, fixed.len() as f64);
        let sparsity_ratio = size * p.ln() / n;
        let (proxy, totals) = dense_proxy_variances(&x, &y, fixed, 3.0 + 6.0 * sparsity_ratio);
        assert_eq!(totals.len() * cols > prior::MOST_STORED, has_second_pass);
        assert!(totals.iter().any(|&total| total > 12.0), "{totals:?}");
        assert_close(&prior.proxy_variances, &proxy, 1e-9);

        let (_, fits) = if_added(&x.select_columns(fixed), &x, &y);
        let mut outside = Vec::from_iter((0..cols).filter(|k| !fixed.contains(k)));
        let odds = |k: usize| (fits[k].0 * fits[k].1.powi(2) / 2.0).exp();
        let all_odds: f64 = outside.iter().map(|&k| odds(k)).sum();
        let next = |k: usize| 2.0 * odds(k) / all_odds * fits[k].1.powi(2);
        let diffuse = |k: usize| 0.5 * (1.0 + sparsity_ratio) / (p * (fits[k].0 / n).max(0.01));
        for &k in &outside {
            assert_close(&[prior.variances[k]], &[diffuse(k) + proxy[k] + next(k)], 1e-8);
        }
        assert!(fixed.iter().all(|&j| prior.variances[j] == 0.0));
        let typical =
            outside.iter().map(|&k| diffuse(k) * fits[k].0).sum::<f64>() / (n - size - 1.0);
        assert_close(&[prior.omitted.typical], &[typical], 1e-10);
        assert_close(&[prior.omitted.weight], &[sparsity_ratio * (0.25 + 100.0 / p)], 1e-10);

        outside.sort_by(|&a, &b| (next(b) * fits[b].0).total_cmp(&(next(a) * fits[a].0)));
        assert_eq!(prior.next_columns.len(), 10);
        for &(k, variance) in &prior.next_columns {
            assert!(outside[..10].contains(&k));
            assert_close(&[variance], &[4.0 * next(k)], 1e-8);
        }
    }
}

#[test]
fn residuals_are_parallel_if_both_fingerprints_agree_up_to_sign() {
    let prints = vec![[0.3, 0.1], [0.5, 0.2], [-0.3, -0.1], [0.5 + 1e-10, 0.7], [0.3, 0.1 + 1e-10]];
    assert_eq!(dependence::count_parallel(prints), 2);
}

/// The vignette's κ_j, for the score `z` of column `j`.
fn dense_inflation(mixed: &MixedModel, x: &DMatrix<f64>, z: &DVector<f64>, j: usize) -> f64 {
    let others = (0..x.ncols()).filter(|&k| k != j);
    let omitted: f64 = others.map(|k| mixed.variances[k] * z.dot(&x.column(k)).powi(2)).sum();
    let ratio = (omitted + mixed.proxy_variances[j]) / z.norm_squared();
    let excess = (1.0 + ratio) / (1.0 + mixed.omitted.typical);
    excess.max(1.0 + mixed.omitted.weight * ratio)
}

#[test]
fn estimates_and_scores_carry_the_omitted_variance_and_the_correction_for_overfitting() {
    for cols in [100, 45] {
        let (sample, mut copy) = (Sample::new(60, cols), Vec::new());
        let design = Design::new(sample.data(&mut copy, &[20])).unwrap();
        let (y, model) = select(&design, &sample.y, Expander::KeptPredictors);
        let soft = Soft::new(design.x(), &settings("gaussian")).unwrap();
        let SoftScored { scored, mixed_model, .. } = soft.score(&design, &y, &model).unwrap();
        let (z, mixed) = dense_scores(&design, &mixed_model.model, &mixed_model.variances);
        let (x, y) = (standardized(&design), vector(&y.values));
        let variance = vector(&scored.start.residual).norm_squared() / scored.start.divisor;
        let s = variance * mixed.m.trace() / y.dot(&(&mixed.m * &y));
        assert!(s > 1.05);
        for j in 0..cols {
            let (z, is_fixed) = (z.column(j).into_owned(), mixed_model.model.contains(&j));
            let power = if is_fixed && j != 20 { 0.5 } else { 1.0 };
            let (estimate, w) = scored.column(&design, j).unwrap();
            assert_close(&[estimate], &[z.dot(&y) * if is_fixed { 1.0 } else { s }], 1e-8);
            let inflation = s.powf(power) * dense_inflation(&mixed_model, &x, &z, j);
            assert_close(&w, (inflation.sqrt() * z).as_slice(), 1e-8);
        }
    }
}

#[test]
fn events_take_one_newton_step_with_the_linear_scores_as_instruments() {
    for family in ["binomial", "cox"] {
        let (sample, mut copy, settings) = (Sample::new(120, 130), Vec::new(), settings(family));
        let (y, times) = sample.outcomes(family);
        let likelihood =
            settings.family.likelihood(outcome(&y, &times), Some(&sample.weights)).unwrap();
        let mut design = Design::new(sample.data(&mut copy, &[])).unwrap();
        let centre = at_lasso(&design, &*likelihood, &settings).unwrap();
        let model =
            Model::with_predictors(&design, centre.contraction.clone(), Vec::new()).unwrap();
        let (surrogate, prior) = (design.response(&sample.y).unwrap(), design.geometry.clone());
        let soft = Soft::new(design.x(), &settings).unwrap();
        let linear = soft.scores(&design, &surrogate.values, 0.8, &model).unwrap();
        let (mixed, s, prior_x) =
            (linear.mixed_model.clone(), linear.overfitting, standardized(&design));
        let (z, _) = dense_scores(&design, &mixed.model, &mixed.variances);
        assert!(!mixed.model.is_empty() && s > 1.05);

        let (response, working, contraction) =
            linearize(&mut design, &*likelihood, centre, &settings).unwrap();
        let model = model.reweighted(&design, contraction).unwrap();
        let scored = of_events(
            linear,
            prior.clone(),
            (&*likelihood, &working.eta),
            1,
            &design,
            &response,
            &model,
        )
        .unwrap()
        .scored;

        let local = likelihood.at(&working.eta);
        let information = matrix_of(&local.curvature, 120);
        let x = dense(&design.unweighted(&Vec::from_iter(0..130)).unwrap());
        for j in 0..130 {
            let mut f = x.select_columns(&without(&mixed.model, j));
            if family == "binomial" {
                f = f.insert_column(0, 1.0);
            }
            let (curved, z) = (&information * &f, z.column(j).into_owned());
            let mut instrument = z.component_div(&vector(prior.roots()));
            instrument -=
                &f * (inverse(f.transpose() * &curved) * (curved.transpose() * &instrument));
            let curved = &information * &instrument;
            let (slope, is_fixed) = (curved.dot(&x.column(j)), mixed.model.contains(&j));
            let step =
                instrument.dot(&vector(&local.gradient)) / slope * if is_fixed { 1.0 } else { s };
            let inflation = dense_inflation(&mixed, &prior_x, &z, j)
                * s.powf(if is_fixed { 0.25 } else { 2.0 });
            let variance = inflation * curved.dot(&instrument) / (slope * slope);
            let (estimate, w) = scored.column(&design, j).unwrap();
            let found = [
                estimate - scored.start.solution.coefficient(j),
                norm(&w) / working.mean_variance.sqrt(),
            ];
            assert_close(&found, &[step, variance.sqrt()], 1e-7);
        }
    }
}
