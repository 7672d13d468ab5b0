//! Least squares, or two-stage least squares, on the selected columns.

use super::selection::{Roles, Selection};
use crate::linalg::{add_columns, add_scaled, dot, multiply, norm, Basis, Matrix, Readable, View};
use crate::noise::{of_regression, Noise, Residuals};
use crate::rows::ResidualChecks;
use crate::standardize::{Design, EXACT_DEPENDENCE};
use crate::{Caution, Error, Result};

pub struct FinalRegression {
    /// The treatments' coefficients, which are W'y.
    pub beta: Vec<f64>,
    pub w: Matrix,
    /// Each control or covariate, with its coefficient.
    pub controls: Vec<(usize, f64)>,
    pub noise: Noise,
    pub divisor: f64,
    /// The instruments that were used, and each treatment's F.
    pub first_stage: Option<(Vec<usize>, Vec<f64>)>,
}

/// An orthonormal basis of the intercept, some controls, and then some instruments.
pub struct Exogenous {
    pub basis: Basis,
    control_count: usize,
}

impl Exogenous {
    pub fn new(design: &Design, controls: &[usize], instruments: &[usize]) -> Result<Self> {
        let basis = design.basis_of(&[controls, instruments].concat())?;
        let control_count = basis.columns().iter().take_while(|j| controls.contains(j)).count();
        match basis.columns().len() > design.largest_model() {
            true => Err(Error::TooManySelected),
            false => Ok(Exogenous { basis, control_count }),
        }
    }

    /// The vectors of the intercept and the controls.
    pub fn controls(&self) -> View<'_> {
        self.basis.vectors().col_range(0..self.control_count + 1)
    }

    /// The vectors that the instruments add to those.
    pub fn instruments(&self) -> View<'_> {
        self.basis.q().col_range(self.control_count..self.basis.columns().len())
    }

    /// The residual of `values` on the controls.
    pub fn partialled(&self, values: &[f64]) -> Vec<f64> {
        let mut rest = self.basis.residual(values);
        add_combination(&mut rest, 1.0, self.instruments(), &products(self.instruments(), values));
        rest
    }
}

impl FinalRegression {
    pub fn new(roles: &Roles, selection: &Selection, y: &[f64]) -> Result<Self> {
        let (design, rows, count) = (roles.design, y.len(), roles.treatments.len());
        let exogenous = Exogenous::new(design, &selection.controls, &selection.instruments)?;
        let (treatments, size) = (design.x().select(&roles.treatments)?, exogenous.control_count);
        if size + count > design.largest_model() {
            return Err(Error::TooManySelected);
        }
        let mut partialled = Matrix::with_capacity(rows, count)?;
        treatments.data().chunks(rows).for_each(|d| partialled.push(&exogenous.partialled(d)));
        let mut regressors = full_basis(&partialled)?.ok_or(Error::KeptExplained)?;
        if !roles.instruments.is_empty() {
            let z = exogenous.instruments();
            if z.cols() < count {
                return Err(Error::TooFewInstruments);
            }
            let fitted = multiply(z, multiply(z.t(), partialled.view())?.view())?;
            regressors = full_basis(&fitted)?.ok_or(Error::TooFewInstruments)?;
        }
        let w = regressors.duals()?;
        let beta = products(w.view(), y);

        let mut rest = y.to_vec();
        add_combination(&mut rest, -1.0, treatments.view(), &beta);
        let mut space = Matrix::zeros(rows, size + 1 + count)?;
        space.set_block(0, 0, exogenous.controls());
        space.set_block(0, size + 1, regressors.q());
        let (residual, divisor) =
            (exogenous.partialled(&rest), (design.free_rows() - space.cols()) as f64);
        let mut noise =
            of_regression(design, &residual, space.view(), divisor, roles.settings.sandwich())?;
        let residuals = Residuals::new(design, &residual, 1.0, space.view(), divisor);
        noise.cautions.extend(caution(roles, residuals, y, &w)?);

        // R is triangular, so the inverse of its leading block is the leading block of its inverse.
        let (inverse, mut slopes) = (exogenous.basis.r_inverse()?, vec![0.0; size]);
        for (k, coordinate) in products(exogenous.controls(), &rest)[1..].iter().enumerate() {
            add_scaled(&mut slopes, *coordinate, &inverse.col(k)[..size]);
        }
        let (controls, instruments) = exogenous.basis.columns().split_at(size);
        let first_stage = match instruments.is_empty() {
            true => None,
            false => Some((instruments.to_vec(), effective_f(roles, &exogenous, &partialled, &w)?)),
        };
        let controls = controls.iter().copied().zip(slopes).collect();
        Ok(FinalRegression { beta, w, controls, noise, divisor, first_stage })
    }
}

/// A reason to doubt the standard errors of the scores `w`.
fn caution(roles: &Roles, residuals: Residuals, y: &[f64], w: &Matrix) -> Result<Option<Caution>> {
    // The response has the norm √n.
    if norm(&residuals.values) < 1e-10 * (w.rows() as f64).sqrt() {
        return Ok(Some(Caution::ExactFit));
    }
    if !roles.settings.checks_errors {
        return Ok(None);
    }
    let worst = |measure: &(dyn Fn(&[f64]) -> f64 + Sync)| {
        Ok(w.data().chunks(w.rows()).map(measure).fold(0.0, f64::max))
    };
    // An endogenous treatment goes with the errors, so only the fit on the instruments may be used.
    let mut fitted = vec![0.0; y.len()];
    add_combination(&mut fitted, 1.0, residuals.space, &products(residuals.space, y));
    let found = ResidualChecks::new(residuals, &worst)?.any(&fitted, &roles.design.kept, &[])?;
    Ok(found.map(Caution::Departure))
}

/// A basis of what is left of some standardized columns, unless that is dependent or only rounding.
fn full_basis(columns: &Matrix) -> Result<Option<Basis>> {
    let (rows, count) = (columns.rows(), columns.cols());
    let mut basis = Basis::new(rows, count)?;
    if !basis.extend(columns.view(), 0..count, EXACT_DEPENDENCE, usize::MAX)?.is_empty() {
        return Ok(None);
    }
    let (r, least) = (basis.r()?, EXACT_DEPENDENCE * (rows as f64).sqrt());
    Ok((0..count).all(|k| r[(k, k)].abs() > least).then_some(basis))
}

/// The effective F of Montiel Olea and Pflueger (2013), which is the usual F under classical
/// errors. Each treatment is taken given the others, as in Sanderson and Windmeijer (2016).
fn effective_f(
    roles: &Roles,
    exogenous: &Exogenous,
    treatments: &Matrix,
    w: &Matrix,
) -> Result<Vec<f64>> {
    let (z, space) = (exogenous.instruments(), exogenous.basis.vectors());
    let divisor = (roles.design.free_rows() - space.cols()) as f64;
    let spare = (z.cols() + 1 - w.cols()) as f64 / z.cols() as f64;
    let statistic = |score: &[f64]| {
        // This is the treatment less its two-stage fit on the others, up to a factor.
        let (mut own, weights) = (vec![0.0; score.len()], products(w.view(), score));
        add_combination(&mut own, norm(score).powi(-2), treatments.view(), &weights);
        let (explained, residual) = (products(z, &own), exogenous.basis.residual(&own));
        let noise =
            of_regression(roles.design, &residual, space, divisor, roles.settings.sandwich())?;
        let variance: f64 = (0..z.cols()).map(|k| noise.standard_error(z.col(k)).powi(2)).sum();
        Ok(dot(&explained, &explained) / (spare * variance))
    };
    w.data().chunks(w.rows()).map(statistic).collect()
}

/// x'`vector`
pub fn products(x: View, vector: &[f64]) -> Vec<f64> {
    (0..x.cols()).map(|k| dot(x.col(k), vector)).collect()
}

/// `target` += `factor` · x `weights`
fn add_combination(target: &mut [f64], factor: f64, x: View, weights: &[f64]) {
    add_columns(target, factor, x, &Vec::from_iter(0..x.cols()), weights);
}
