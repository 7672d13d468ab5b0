use super::*;
use crate::contract::{gcv::by_gcv, LassoInput};
use crate::linalg::testing::random;
use crate::linalg::{add_scaled, dot, Matrix};
use crate::standardize::{Data, Values};

/// Independent, near-collinear or sparse binary columns; the last have exact dependencies.
fn awkward_columns(rows: usize, cols: usize, case: usize) -> Matrix {
    let mut x = random(rows, cols, case);
    for j in 1..cols {
        let previous = x.col(j - 1).to_vec();
        match case % 3 {
            0 => {}
            1 => {
                crate::linalg::scale(x.col_mut(j), 1e-4);
                add_scaled(x.col_mut(j), 1.0, &previous);
            }
            _ => x.col_mut(j).iter_mut().for_each(|entry| *entry = f64::from(*entry > 0.85)),
        }
    }
    x
}

fn with_design(rows: usize, cols: usize, case: usize, check: impl Fn(&Design, &[f64], &[usize])) {
    let mut x = awkward_columns(rows, cols, case);
    let mut y = random(rows, 1, 1000 + case);
    add_scaled(y.data_mut(), 30.0, x.col(cols / 2));
    let weights: Vec<f64> = random(rows, 1, 2000).data().iter().map(|u| 1.1 + u).collect();
    let (weights, keep) = ((case % 2 == 0).then_some(&weights[..]), &[0][..case / 2 % 2]);
    let data = Data {
        covariates: &[],
        x: Values::InMemory(x.data_mut()),
        rows,
        weights,
        keep,
        factors: Vec::new(),
        links: None,
        random: None,
    };
    let design = Design::new(data).unwrap();
    let folds: Vec<usize> = (0..rows).map(|i| i % 5).collect();
    check(&design, &design.response(y.data()).unwrap().values, &folds);
}

#[test]
fn every_solution_meets_the_kkt_conditions() {
    for case in 0..36 {
        with_design(12 + 3 * case, [150, 9, 60, 400][case % 4], case, |design, y, folds| {
            let (x, target) = (design.x(), Target::Response(y));
            let lasso = Lasso::new(design, Some(folds), 0).unwrap();
            let validated = lasso.cross_validate(x, target, &design.kept).unwrap();
            let deep = lasso.descend(x, target, &design.kept, 1e-7, x.rows()).unwrap();
            let regression = LassoInput { x, target, free: &design.kept, unit: 1.0, entry: None };
            let ahead = by_gcv(&lasso, regression).unwrap().path;
            for solution in [&validated, &deep, &ahead].iter().flat_map(|path| &path.solutions) {
                let residual = solution.residual(x, y).unwrap();
                for j in 0..x.cols() {
                    let gradient = dot(&x.column(j).unwrap(), &residual) / x.rows() as f64;
                    let excess = match solution.columns.iter().position(|&k| k == j) {
                        Some(_) if design.kept.contains(&j) => gradient.abs(),
                        Some(k) => (gradient - solution.lambda * solution.beta[k].signum()).abs(),
                        None => gradient.abs() - solution.lambda,
                    };
                    assert!(excess < 1e-7 * deep.lambda_max, "case {case}, column {j}: {excess}");
                }
            }
        });
    }
}

#[test]
fn cached_inner_products_give_the_same_curve() {
    for case in [0, 3, 6, 9] {
        with_design(40, 70, case, |design, y, folds| {
            for target in [Target::Response(y), Target::Column(3)] {
                let [plain, cached] = [0, usize::MAX].map(|room| {
                    let lasso = Lasso::new(design, Some(folds), room).unwrap();
                    lasso.cross_validate(design.x(), target, &design.kept).unwrap().curve.0
                });
                assert_eq!(plain.len(), cached.len());
                for (plain, cached) in plain.iter().zip(cached) {
                    assert!((plain.error / cached.error - 1.0).abs() < 1e-8);
                }
            }
        });
    }
}
