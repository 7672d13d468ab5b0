//! The confidence set of Anderson and Rubin (1949), for one treatment d.
//!
//! It has each β for which the instruments do not predict y − βd, given the controls. Selected
//! instruments would fit the errors of d, so the test takes all of them. Few are tested together.
//! Of many, each is tested alone with Bonferroni's adjustment, which is the sup-score test of
//! Belloni, Chen, Chernozhukov and Hansen (2012).

use std::f64::consts::PI;

use super::regression::{products, Exogenous, FinalRegression};
use super::selection::Roles;
use super::DoubleSettings;
use crate::brent::zero_between;
use crate::distributions::share_p_value;
use crate::linalg::{add_scaled, dot, gram, norm, scale, Factor, Matrix};
use crate::noise::of_regression;
use crate::standardize::Design;
use crate::task::{checkpoint, Stage};
use crate::{Data, Error, Result};

/// The set is sought at the estimate plus its error times the tangents of this many angles.
const ANGLES: usize = 1000;

/// The ends of the set's intervals, in increasing order. The outer ones may be infinite.
pub fn anderson_rubin_set(
    data: Data,
    y: &[f64],
    settings: &DoubleSettings,
    level: f64,
) -> Result<Vec<f64>> {
    let design = Design::with_instruments(data, &settings.instruments)?;
    let (roles, response) = (Roles::new(&design, settings)?, design.response(y)?);
    let (&[treatment], false) = (&roles.treatments[..], roles.instruments.is_empty()) else {
        return Err(Error::Malformed { field: "instruments".into() });
    };
    let selection = roles.select(&response.values)?;
    let FinalRegression { beta, w, noise, .. } =
        FinalRegression::new(&roles, &selection, &response.values)?;
    let (d, mut rest) = (design.x().column(treatment)?, response.values.clone());
    add_scaled(&mut rest, -beta[0], &d);

    let test_of = |controls: &[usize], instruments: &[usize]| {
        Test::new(&roles, &Exogenous::new(&design, controls, instruments)?, &rest, &d)
    };
    let mut tests = Vec::new();
    if !roles.selects_instruments() {
        tests.extend(test_of(&selection.controls, &roles.instruments)?);
    }
    if tests.is_empty() {
        let stage = Stage::begin("instruments", roles.instruments.len());
        for &j in &roles.instruments {
            tests.extend(test_of(&roles.with_predictors(&selection.base, &[j])?, &[j])?);
            stage.advance(1)?;
        }
    }

    let (error, alpha) = (noise.standard_error(w.col(0)), (1.0 - level) / tests.len() as f64);
    let margin = |angle: f64| {
        let p_values = tests.iter().map(|test| test.p_value(error * angle.tan()));
        p_values.fold(1.0, f64::min) / alpha - 1.0
    };
    let unit = response.scaling.scale / design.scalings[treatment].scale;
    Ok(ends(margin)?.iter().map(|tangent| unit * (beta[0] + error * tangent)).collect())
}

/// The tangents of the angles that bound the stretches with a positive `margin`.
fn ends(margin: impl Fn(f64) -> f64) -> Result<Vec<f64>> {
    let angle = |step: usize| PI * (step as f64 / ANGLES as f64 - 0.5);
    let mut is_inside = margin(angle(0)) > 0.0;
    let mut ends = Vec::from_iter(is_inside.then_some(f64::NEG_INFINITY));
    for step in 1..=ANGLES {
        checkpoint()?;
        if (margin(angle(step)) > 0.0) == is_inside {
            continue;
        }
        let end = zero_between(angle(step - 1), angle(step), &margin);
        ends.push(end.ok_or(Error::NotConverged)?.tan());
        is_inside = !is_inside;
    }
    ends.extend(is_inside.then_some(f64::INFINITY));
    Ok(ends)
}

/// The score test that some instruments do not predict u − t v, for any t. Here u and v are the
/// residuals on the controls of y − β̂d and of d, with v scaled to the length of u.
struct Test {
    /// The instruments' products with u and with v.
    products: [Vec<f64>; 2],
    /// The covariance of their products with u − t v is a quadratic in −t, with these coefficients.
    covariance: [Matrix; 3],
    /// The t that adds 1 to β.
    unit: f64,
    df: f64,
}

impl Test {
    /// There is none if the controls explain the instruments, or the errors have too few degrees of
    /// freedom for so many.
    fn new(roles: &Roles, exogenous: &Exogenous, rest: &[f64], d: &[f64]) -> Result<Option<Self>> {
        let z = exogenous.instruments();
        if z.cols() == 0 {
            return Ok(None);
        }
        let (u, mut v) = (exogenous.partialled(rest), exogenous.partialled(d));
        let unit = norm(&v).max(f64::EPSILON) / norm(&u).max(f64::EPSILON);
        scale(&mut v, 1.0 / unit);
        let divisor = (roles.design.free_rows() - exogenous.controls().cols()) as f64;
        let covariance_for = |residual: &[f64]| {
            let space = exogenous.basis.vectors();
            let noise =
                of_regression(roles.design, residual, space, divisor, roles.settings.sandwich())?;
            let terms = noise.covariance.all_variance_terms(z.to_matrix()?)?;
            Ok::<_, Error>((gram(noise.sigma.powi(2), terms.view())?, noise.df))
        };
        let ((of_u, df), (of_v, _)) = (covariance_for(&u)?, covariance_for(&v)?);
        let (mut cross, _) = covariance_for(&Vec::from_iter(u.iter().zip(&v).map(|(u, v)| u + v)))?;
        add_scaled(cross.data_mut(), -1.0, of_u.data());
        add_scaled(cross.data_mut(), -1.0, of_v.data());
        let (products, covariance) = ([products(z, &u), products(z, &v)], [of_u, cross, of_v]);
        Ok((df > z.cols() as f64).then_some(Test { products, covariance, unit, df }))
    }

    /// For the β that is `shift` above the estimate. A singular covariance rejects nothing.
    fn p_value(&self, shift: f64) -> f64 {
        let ([on_u, on_v], [of_u, cross, of_v]) = (&self.products, &self.covariance);
        let (t, mut factor) = (shift * self.unit, Factor::default());
        for k in 0..on_u.len() {
            let entry = |i: usize| of_u[(i, k)] - t * cross[(i, k)] + t * t * of_v[(i, k)];
            let mut row = Vec::from_iter((0..k).map(entry));
            factor.forward(&mut row);
            let pivot = entry(k) - dot(&row, &row);
            if pivot.is_nan() || pivot <= 0.0 {
                return 1.0;
            }
            factor.push(&row, pivot.sqrt());
        }
        let mut scores = Vec::from_iter(on_u.iter().zip(on_v).map(|(u, v)| u - t * v));
        factor.forward(&mut scores);
        share_p_value(dot(&scores, &scores) / self.df, scores.len() as f64, self.df)
    }
}
