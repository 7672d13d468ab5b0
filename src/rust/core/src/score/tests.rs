use nalgebra::{DMatrix, DVector};

use super::*;
use crate::expand::testing::*;
use crate::expand::Expander;
use crate::linalg::testing::dense;
use crate::{Expansion, Settings};

/// Wide and tall, so that inverses are taken on either side.
const SHAPES: [(usize, usize); 2] = [(40, 70), (40, 25)];

/// Checks every estimate and w_j against the raw scores `z`, calibrated as the vignette says.
#[track_caller]
fn assert_debiases_by(
    z: &DMatrix<f64>,
    calibrate: bool,
    scored: &Scored,
    design: &Design,
    y: &Response,
) {
    let (x, lasso) = (standardized(design), &scored.start.solution);
    assert!(lasso.columns.len() > 1);
    let residual = vector(&y.values) - x.select_columns(&lasso.columns) * vector(&lasso.beta);
    let df = design.rows() - lasso.columns.len() - usize::from(calibrate);
    assert_eq!(scored.start.divisor, df as f64);
    for j in 0..design.cols() {
        let (mut w, mut divisor) = (z.column(j).into_owned(), 1.0);
        if calibrate {
            w = residual_maker(&with_intercept(design.roots(), &x, &without(&lasso.columns, j)))
                * w;
            divisor = w.dot(&x.column(j));
        }
        let (estimate, found) = scored.column(design, j).unwrap();
        assert_close(&found, (w / divisor).as_slice(), 1e-7);
        let expected = lasso.coefficient(j) + z.column(j).dot(&residual) / divisor;
        assert!((estimate - expected).abs() < 1e-8, "column {j}: {estimate} for {expected}");
    }
}

fn ridge_scores(x: &DMatrix<f64>, tau: f64) -> DMatrix<f64> {
    let identity = DMatrix::identity(x.ncols(), x.ncols());
    x * inverse(x.transpose() * x + x.nrows() as f64 * tau * identity)
}

#[test]
fn ridge_scores_match_dense_algebra() {
    for (rows, cols) in SHAPES {
        let (sample, mut copy) = (Sample::new(rows, cols), Vec::new());
        let design = Design::new(sample.data(&mut copy, &[])).unwrap();
        let (y, model) = select(&design, &sample.y, Expander::SupportOnly);
        let z = ridge_scores(&standardized(&design), 0.02 * cols as f64 / rows as f64);
        for (calibrate, uses) in [(false, Uses::One), (true, Uses::One), (true, Uses::Many)] {
            let ridge = Ridge::new(design.x(), None, calibrate, uses).unwrap();
            assert_debiases_by(
                &z,
                calibrate,
                &ridge.score(&design, &y, &model).unwrap(),
                &design,
                &y,
            );
        }
    }
}

#[test]
fn the_operator_and_the_factors_give_back_the_scores() {
    let (sample, mut copy) = (Sample::new(40, 70), Vec::new());
    let design = Design::new(sample.data(&mut copy, &[])).unwrap();
    let (y, model) = select(&design, &sample.y, Expander::KeptPredictors);
    let ridge = Ridge::new(design.x(), None, true, Uses::One).unwrap();
    let soft = Soft::new(design.x(), &settings("gaussian")).unwrap();
    let x = design.x().select(&Vec::from_iter(0..70)).unwrap();
    for scored in
        [ridge.score(&design, &y, &model).unwrap(), soft.score(&design, &y, &model).unwrap().scored]
    {
        let mut w = Matrix::zeros(40, 70).unwrap();
        let filled = scored.scores.fill(0, x.view(), &scored.start.residual, w.data_mut()).unwrap();
        let products = dense(&scored.scores.operator().unwrap().unwrap()) * dense(&x);
        for (j, Filled { factor, .. }) in filled.into_iter().enumerate() {
            assert_eq!(factor.is_none(), model.selected().contains(&j));
            if let Some(factor) = factor {
                assert_close((factor * products.column(j)).as_slice(), w.col(j), 1e-10);
            }
        }
    }
}

/// The paper's form: Z' = L⁻¹X'/n, where L is X'X/n with ridges and without its upper right block.
#[test]
fn block_ridge_scores_invert_the_block_triangular_matrix() {
    let (tau_a, tau_c) = (0.05, 0.2);
    for (rows, cols) in SHAPES {
        let (sample, mut copy) = (Sample::new(rows, cols), Vec::new());
        let design = Design::new(sample.data(&mut copy, &[])).unwrap();
        let (y, model) = select(&design, &sample.y, Expander::Injection(Expansion::Size(15)));
        let (x, is_inside) = (standardized(&design), |j| model.expanded().contains(&j));
        let products = x.transpose() * &x / rows as f64;
        let triangular = DMatrix::from_fn(cols, cols, |j, k| match (is_inside(j), is_inside(k)) {
            (true, false) => 0.0,
            (true, true) => products[(j, k)] + tau_a * f64::from(j == k),
            (false, _) => products[(j, k)] + tau_c * f64::from(j == k),
        });
        let z = x * inverse(triangular).transpose() / rows as f64;
        for (calibrate, uses) in [(false, Uses::One), (true, Uses::Many)] {
            let scorer =
                BlockRidge::new(design.x(), [Some(tau_a), Some(tau_c)], calibrate, uses).unwrap();
            assert_debiases_by(
                &z,
                calibrate,
                &scorer.score(&design, &y, &model).unwrap(),
                &design,
                &y,
            );
        }
    }
}

/// The residual of a lasso of column `j` on the others, by coordinate descent.
fn nodewise_residual(x: &DMatrix<f64>, j: usize, lambda: f64) -> DVector<f64> {
    let (mut residual, mut beta) = (x.column(j).into_owned(), vec![0.0; x.ncols()]);
    for k in (0..x.ncols()).filter(|&k| k != j).cycle().take(200 * x.ncols()) {
        let free = beta[k] + x.column(k).dot(&residual) / x.nrows() as f64;
        let shrunk = free.signum() * (free.abs() - lambda).max(0.0);
        residual.axpy(beta[k] - shrunk, &x.column(k), 1.0);
        beta[k] = shrunk;
    }
    residual
}

#[test]
fn nodewise_scores_match_coordinate_descent() {
    let (sample, mut copy) = (Sample::new(40, 50), Vec::new());
    let design = Design::new(sample.data(&mut copy, &[])).unwrap();
    let (y, model) = select(&design, &sample.y, Expander::SupportOnly);
    let x = standardized(&design);
    let score = |j| {
        let residual = nodewise_residual(&x, j, 0.2);
        &residual / residual.dot(&x.column(j))
    };
    let z = DMatrix::from_columns(&Vec::from_iter((0..50).map(score)));
    for calibrate in [false, true] {
        let settings = Settings { calibrate, ..settings("gaussian") };
        let nodewise = Nodewise::new(&design, Some(0.2), &settings).unwrap();
        assert_debiases_by(
            &z,
            calibrate,
            &nodewise.score(&design, &y, &model).unwrap(),
            &design,
            &y,
        );
    }
}

#[test]
fn a_kept_column_is_scored_by_its_residual_on_the_support_and_its_predictors() {
    let (sample, mut copy) = (Sample::new(80, 100), Vec::new());
    let design = Design::new(sample.data(&mut copy, &[20, 30])).unwrap();
    let (y, model) = select(&design, &sample.y, Expander::SupportOnly);
    let x = standardized(&design);
    let mut z = ridge_scores(&x, 0.1);
    for (&j, predictors) in design.kept.iter().zip(&model.kept_predictors) {
        let mut others = without(model.selected(), j);
        others.extend(predictors.iter().filter(|k| !model.selected().contains(k)));
        assert!(others.len() >= model.selected().len());
        let residual = residual_maker(&x.select_columns(&others)) * x.column(j);
        z.set_column(j, &(&residual / residual.norm_squared()));
    }
    let ridge = Ridge::new(design.x(), Some(0.1), true, Uses::One).unwrap();
    assert_debiases_by(&z, true, &ridge.score(&design, &y, &model).unwrap(), &design, &y);
}

#[test]
fn least_squares_solves_the_normal_equations_whatever_the_order_of_the_basis() {
    let (sample, mut copy) = (Sample::new(40, 12), Vec::new());
    let design = Design::new(sample.data(&mut copy, &[7])).unwrap();
    let (y, model) = (design.response(&sample.y).unwrap(), Model::of_all_columns(&design).unwrap());
    let scored = least_squares(&design, &y, &model, None).unwrap();
    let w = ridge_scores(&standardized(&design), 0.0);
    for j in 0..12 {
        let (estimate, found) = scored.column(&design, j).unwrap();
        assert_close(&found, w.column(j).as_slice(), 1e-12);
        assert_close(&[estimate], &[w.column(j).dot(&vector(&y.values))], 1e-10);
    }
    assert_eq!(scored.start.divisor, 27.0);
}

#[test]
fn a_shift_is_too_large_beyond_the_bound_on_the_maximum_of_noise() {
    let (sample, mut copy) = (Sample::new(40, 70), Vec::new());
    let design = Design::new(sample.data(&mut copy, &[])).unwrap();
    let (y, model) = select(&design, &sample.y, Expander::SupportOnly);
    let start = Start::lasso(&design, &y, &model, true).unwrap();
    let (residual, w) = (vector(&start.residual), vector(&uniform(40, 1)));
    let selected = standardized(&design).select_columns(model.selected());
    let shrinkage = (&residual - residual_maker(&selected) * &residual).norm();
    let limit = w.norm() * shrinkage * (2.0 * 7000f64.ln() / start.divisor).sqrt();
    for multiple in [-1.01, -0.99, 0.99, 1.01f64] {
        let correction = w.dot(&residual) + multiple * limit;
        let shift = ShiftCheck::new(&start, 70).shift(correction, w.as_slice(), &start.residual);
        assert_close(&[shift.size], &[multiple * limit], 1e-12);
        assert_eq!(shift.is_too_large, multiple.abs() > 1.0);
    }
}
