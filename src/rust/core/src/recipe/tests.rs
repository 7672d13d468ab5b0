use nalgebra::DMatrix;

use super::*;
use crate::expand::testing::*;
use crate::linalg::testing::dense;
use crate::score::Uses;
use crate::{Errors, Expansion, Method, Settings, Textbook};

/// The estimates and their standard errors, in the units of the input.
fn results(design: &Design, steps: &Steps) -> (Vec<f64>, Vec<f64>) {
    let estimates = steps.debiaser().without_w(design.x()).unwrap().estimates;
    let each = estimates.iter().zip(&design.scalings).map(|(estimate, scaling)| {
        let (estimate, unit) = (estimate.unwrap(), steps.response.scaling.scale / scaling.scale);
        (unit * estimate.value, unit * estimate.standard_error)
    });
    each.unzip()
}

fn with_linear<T>(
    sample: &Sample,
    settings: &Settings,
    uses: Uses,
    read: impl Fn(&Design, &Steps) -> T,
) -> T {
    let mut copy = Vec::new();
    let design = Design::new(sample.data(&mut copy, &[])).unwrap();
    let (linear, selector) = Linear::new(&design, settings, uses).unwrap();
    let y = design.response(&sample.y).unwrap();
    let model = selector.select(&design, &y, settings).unwrap();
    let steps = linear.steps(&design, y, model, settings).unwrap();
    read(&design, &steps)
}

fn with_likelihood<T>(
    sample: &Sample,
    family: &str,
    outcome: crate::Outcome,
    read: impl Fn(&Design, &Steps) -> T,
) -> T {
    let (settings, mut copy) = (settings(family), Vec::new());
    let likelihood = settings.family.likelihood(outcome, Some(&sample.weights)).unwrap();
    let data = sample.data(&mut copy, &[]);
    let (design, steps) = of_likelihood(data, &*likelihood, outcome, &settings).unwrap();
    read(&design, &steps)
}

fn slope_errors(covariance: DMatrix<f64>, slopes: usize) -> Vec<f64> {
    (covariance.nrows() - slopes..covariance.nrows()).map(|k| covariance[(k, k)].sqrt()).collect()
}

#[test]
fn few_columns_get_weighted_least_squares_with_classical_or_robust_errors() {
    let sample = Sample::new(40, 12);
    let roots = DMatrix::from_diagonal(&vector(&sample.weights).map(f64::sqrt));
    let (x, y) = (&roots * dense(&sample.x).insert_column(0, 1.0), &roots * vector(&sample.y));
    let (bread, maker) = (inverse(x.transpose() * &x), residual_maker(&x));
    let (beta, residuals) = (&bread * x.transpose() * &y, &maker * &y);
    let left = maker.diagonal();
    for (errors, textbook, spreads) in [
        (Errors::Classical, None, residuals.map(|_| residuals.norm() / 27f64.sqrt())),
        (Errors::Robust, None, residuals.component_div(&left.map(f64::sqrt))),
        (Errors::Robust, Some(Textbook::Hc0), residuals.clone()),
        (Errors::Robust, Some(Textbook::Hc1), &residuals * (40f64 / 27.0).sqrt()),
        (Errors::Robust, Some(Textbook::Hc3), residuals.component_div(&left)),
    ] {
        let settings = Settings { errors, textbook, ..settings("gaussian") };
        let (estimates, found) = with_linear(&sample, &settings, Uses::One, results);
        assert_close(&estimates, &beta.as_slice()[1..], 1e-10);
        let root = DMatrix::from_diagonal(&spreads) * &x * &bread;
        assert_close(&found, &slope_errors(root.transpose() * root, 12), 1e-10);
    }
}

#[test]
fn work_that_is_shared_among_responses_changes_no_result() {
    let (sample, expansion) = (Sample::new(40, 70), Expansion::Size(15));
    for method in [
        Method::Soft,
        Method::BlockRidge { expansion, tau_a: None, tau_c: None },
        Method::Ridge { tau: None },
    ] {
        let settings = Settings { method, ..settings("gaussian") };
        let [one, many] =
            [Uses::One, Uses::Many].map(|uses| with_linear(&sample, &settings, uses, results));
        assert_close(&many.0, &one.0, 1e-9);
        assert_close(&many.1, &one.1, 1e-9);
    }
}

#[test]
fn few_columns_get_the_maximum_of_the_likelihood_and_its_inverse_information() {
    let sample = Sample::new(200, 10);
    for family in ["binomial", "poisson", "cox"] {
        let (y, times) = sample.outcomes(family);
        let (estimates, errors) = with_likelihood(&sample, family, outcome(&y, &times), results);
        let likelihood =
            settings(family).family.likelihood(outcome(&y, &times), Some(&sample.weights)).unwrap();
        let x =
            if family == "cox" { dense(&sample.x) } else { dense(&sample.x).insert_column(0, 1.0) };
        let (mut beta, mut covariance) = (vector(&vec![0.0; x.ncols()]), DMatrix::zeros(0, 0));
        for _ in 0..25 {
            let local = likelihood.at((&x * &beta).as_slice());
            covariance = inverse(x.transpose() * matrix_of(&local.curvature, 200) * &x);
            beta += &covariance * x.transpose() * vector(&local.gradient);
        }
        assert_close(&estimates, &beta.as_slice()[x.ncols() - 10..], 1e-7);
        assert_close(&errors, &slope_errors(covariance, 10), 1e-6);
    }
}

#[test]
fn maximum_likelihood_needs_five_events_for_each_column() {
    let sample = Sample { weights: vec![1.0; 120], ..Sample::new(120, 10) };
    for (events, is_soft) in [(49, true), (50, false), (70, false), (71, true)] {
        let y = Vec::from_iter((0..120).map(|i| f64::from(i < events)));
        let found =
            with_likelihood(&sample, "binomial", outcome(&y, &[]), |_, steps| steps.soft.is_some());
        assert_eq!(found, is_soft, "{events} events");
    }
}

/// Counts enter at the working weights, and the other families at the prior weights.
#[test]
fn a_wide_likelihood_is_linearized_at_its_lasso_and_keeps_the_right_mixed_model() {
    let sample = Sample::new(120, 130);
    for family in ["binomial", "poisson", "cox"] {
        let (y, times) = sample.outcomes(family);
        let likelihood =
            settings(family).family.likelihood(outcome(&y, &times), Some(&sample.weights)).unwrap();
        with_likelihood(&sample, family, outcome(&y, &times), |design, steps| {
            let (eta, lasso) = (&steps.working.as_ref().unwrap().eta, &steps.scored.start.solution);
            let masses = vector(&likelihood.masses(eta));
            let working = (&masses / masses.mean()).map(f64::sqrt);
            assert_close(design.roots(), working.as_slice(), 1e-10);

            // The lasso's residual on the working response is the Pearson residual, rescaled.
            let pearson =
                vector(&likelihood.at(eta).gradient).component_div(&working) / masses.mean();
            assert!(!lasso.columns.is_empty());
            assert_close(&steps.scored.start.residual, pearson.as_slice(), 1e-6);

            let mixed = &steps.soft.as_ref().unwrap().mixed_model;
            let weights =
                if family == "poisson" { &masses / masses.mean() } else { vector(&sample.weights) };
            let mut x = dense(&sample.x);
            for mut column in x.column_iter_mut() {
                column.add_scalar_mut(-column.dot(&weights) / 120.0);
                column.component_mul_assign(&weights.map(f64::sqrt));
                column *= 120f64.sqrt() / column.norm();
            }
            let expected =
                DenseMixedModel::new(&x.select_columns(&mixed.model), &x, &mixed.variances);
            assert_close(mixed.covariance.data(), expected.covariance.as_slice(), 1e-8);
        });
    }
}
