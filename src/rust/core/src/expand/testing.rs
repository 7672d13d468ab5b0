//! Seeded data, models and dense algebra for the tests of the later steps.

use nalgebra::{DMatrix, DVector};

use super::{Expander, Model, Selector};
use crate::linalg::testing::{dense, random};
use crate::linalg::{add_scaled, Matrix, Readable};
use crate::standardize::{Design, Response};
use crate::{Data, Errors, Family, Lambda, Method, Outcome, Settings, Values, Weighting};

/// Uniform numbers between −1 and 1. Each `index` gives others.
pub fn uniform(count: usize, index: usize) -> Vec<f64> {
    random(count, 1, index).data().to_vec()
}

pub struct Sample {
    pub x: Matrix,
    /// Columns 0, 4 and 9 have effects.
    pub eta: Vec<f64>,
    pub y: Vec<f64>,
    /// Unequal, and of mean 1.
    pub weights: Vec<f64>,
}

impl Sample {
    /// Neighbouring columns have a correlation of one half.
    pub fn new(rows: usize, cols: usize) -> Self {
        let mut x = random(rows, cols, 11);
        for j in 1..cols {
            let previous = x.col(j - 1).to_vec();
            add_scaled(x.col_mut(j), 0.5, &previous);
        }
        let eta = Vec::from_iter((0..rows).map(|i| 1.5 * x[(i, 0)] - x[(i, 4)] + 0.7 * x[(i, 9)]));
        let y = eta.iter().zip(uniform(rows, 12)).map(|(eta, error)| eta + error).collect();
        let weights = vector(&uniform(rows, 13)).add_scalar(1.5);
        Sample { x, eta, y, weights: (&weights / weights.mean()).data.into() }
    }

    /// The design standardizes its `copy` of x in place.
    pub fn data<'a>(&'a self, copy: &'a mut Vec<f64>, keep: &'a [usize]) -> Data<'a> {
        *copy = self.x.data().to_vec();
        Data {
            x: Values::InMemory(copy),
            rows: self.x.rows(),
            weights: Some(&self.weights),
            factors: Vec::new(),
            links: None,
            random: None,
            keep,
            covariates: &[],
        }
    }

    /// The outcomes and the survival times of a family, with the linear predictor `eta`.
    pub fn outcomes(&self, family: &str) -> (Vec<f64>, Vec<f64>) {
        let chances = |index| uniform(self.y.len(), index).into_iter().map(|u| (u + 1.0) / 2.0);
        let draws = self.eta.iter().zip(chances(14));
        match family {
            "binomial" => {
                (draws.map(|(eta, u)| f64::from(u < 1.0 / (1.0 + (-eta).exp()))).collect(), vec![])
            }
            "poisson" => (draws.map(|(eta, u)| (2.0 * u * eta.exp()).round()).collect(), vec![]),
            _ => (
                chances(15).map(|u| f64::from(u < 0.8)).collect(),
                draws.map(|(eta, u)| -u.ln() / eta.exp()).collect(),
            ),
        }
    }
}

pub fn outcome<'a>(y: &'a [f64], times: &'a [f64]) -> Outcome<'a> {
    Outcome { y, times, starts: &[], offset: &[], strata: &[] }
}

pub fn settings(family: &str) -> Settings {
    Settings {
        coding: crate::Coding::Plain,
        family: Family::named(family).unwrap(),
        weighting: Weighting { mean: 1.0, count: 1.0, design_effect: 1.0 },
        lambda: Lambda::Gcv,
        method: Method::Soft,
        calibrate: true,
        errors: Errors::Classical,
        textbook: None,
        checks_errors: false,
        levels: Vec::new(),
        sigma: None,
        fold_count: 10,
        fold_of_row: None,
        seed: 1,
    }
}

/// Steps 2 and 3. As by default, the soft method takes GCV and the others cross-validation, which
/// leaves the lasso's shrinkage in the residual.
pub fn select(design: &Design, y: &[f64], expander: Expander) -> (Response, Model) {
    let is_soft = matches!(expander, Expander::KeptPredictors);
    let lambda = if is_soft { Lambda::Gcv } else { Lambda::OneStandardError };
    let (y, settings) = (design.response(y).unwrap(), Settings { lambda, ..settings("gaussian") });
    let selector = Selector::new(design, expander, &settings).unwrap();
    let model = selector.select(design, &y, &settings).unwrap();
    (y, model)
}

pub fn vector(values: &[f64]) -> DVector<f64> {
    DVector::from_column_slice(values)
}

pub fn standardized(design: &Design) -> DMatrix<f64> {
    dense(&design.x().select(&Vec::from_iter(0..design.cols())).unwrap())
}

/// The `intercept`'s column, and then these columns of `x`.
pub fn with_intercept(intercept: &[f64], x: &DMatrix<f64>, columns: &[usize]) -> DMatrix<f64> {
    let mut all = x.select_columns(columns).insert_column(0, 0.0);
    all.set_column(0, &vector(intercept));
    all
}

pub fn without(columns: &[usize], j: usize) -> Vec<usize> {
    columns.iter().copied().filter(|&k| k != j).collect()
}

pub fn inverse(square: DMatrix<f64>) -> DMatrix<f64> {
    square.try_inverse().unwrap()
}

/// The matrix that takes a vector to its least-squares residual on `f`.
pub fn residual_maker(f: &DMatrix<f64>) -> DMatrix<f64> {
    DMatrix::identity(f.nrows(), f.nrows()) - f * inverse(f.transpose() * f) * f.transpose()
}

/// A linear map of vectors of this `size`, as a matrix.
pub fn matrix_of(map: impl Fn(&mut [f64]), size: usize) -> DMatrix<f64> {
    let mut matrix = DMatrix::identity(size, size);
    matrix.as_mut_slice().chunks_mut(size).for_each(map);
    matrix
}

/// The mixed model with fixed effects on `f`, and random effects on `x`.
pub struct DenseMixedModel {
    /// V⁻¹ − V⁻¹F (F'V⁻¹F)⁻¹ F'V⁻¹
    pub m: DMatrix<f64>,
    /// V⁻¹F (F'V⁻¹F)⁻¹
    pub fixed_scores: DMatrix<f64>,
    pub covariance: DMatrix<f64>,
}

impl DenseMixedModel {
    pub fn new(f: &DMatrix<f64>, x: &DMatrix<f64>, variances: &[f64]) -> Self {
        let kernel = x * DMatrix::from_diagonal(&vector(variances)) * x.transpose();
        let precision = inverse(DMatrix::identity(x.nrows(), x.nrows()) + kernel);
        let covariance = inverse(f.transpose() * &precision * f);
        let fixed_scores = &precision * f * &covariance;
        let m = &precision - &fixed_scores * f.transpose() * &precision;
        DenseMixedModel { m, fixed_scores, covariance }
    }
}

/// The distance between the two is within `tolerance` of the length of `expected`.
#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let (distance, length) = ((vector(found) - vector(expected)).norm(), vector(expected).norm());
    assert!(distance <= tolerance * length, "off by {distance:e} in a length of {length:e}");
}
