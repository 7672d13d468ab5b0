//! The posterior mode of a few coefficients under a normal prior, by Newton's method. Unlike the
//! maximum of the likelihood, which `contract::Newton` seeks, it exists even under separation.

use super::{Form, Likelihood};
use crate::linalg::{add_scaled, all_products, dot, multiply, ridge_inverse, Matrix, View};
use crate::task::checkpoint;
use crate::{Error, Result};

/// The prior standard deviation of a standardized coefficient, which keeps a separating one finite.
pub const SEPARATED_SPREAD: f64 = 5.0;

/// Newton's method ends with a step that would lower the scaled deviance by less than this.
const LEAST_GAIN: f64 = 1e-6;
const MOST_STEPS: usize = 200;
const MOST_HALVINGS: i32 = 40;
/// No step moves a row's η further. A rare column's first step can be so long that the hazards of a
/// whole risk set underflow, and yet raise the likelihood.
const LONGEST_STEP: f64 = 50.0;

/// Returns η. The `columns` are unweighted, and `dispersion` is the family's at weights of mean 1.
pub fn posterior_mode(
    likelihood: &dyn Likelihood,
    columns: View,
    dispersion: f64,
) -> Result<Vec<f64>> {
    let (rows, slopes) = (columns.rows(), columns.cols());
    let ridge = dispersion / SEPARATED_SPREAD.powi(2);
    let (mut x, mut beta) = (Matrix::with_capacity(rows, slopes + 1)?, vec![0.0; slopes]);
    (0..slopes).for_each(|k| x.push(columns.col(k)));
    if let Form::Independent { intercept, .. } = likelihood.form() {
        x.push(&vec![1.0; rows]);
        beta.push(intercept);
    }
    if beta.is_empty() {
        return Ok(vec![0.0; rows]);
    }
    let at = |beta: &[f64]| -> Result<_> {
        let eta = multiply(x.view(), View::new(beta, beta.len(), 1))?.data().to_vec();
        let local = likelihood.at(&eta);
        Ok((local.deviance + ridge * dot(&beta[..slopes], &beta[..slopes]), local, eta))
    };
    let (mut loss, mut local, mut eta) = at(&beta)?;
    for _ in 0..MOST_STEPS {
        checkpoint()?;
        let mut gradient = all_products(x.view(), &local.gradient)?;
        add_scaled(&mut gradient[..slopes], -ridge, &beta[..slopes]);
        let mut curved = x.view().to_matrix()?;
        curved.data_mut().chunks_mut(rows).for_each(&local.curvature);
        let mut information = multiply(x.t(), curved.view())?;
        (0..slopes).for_each(|k| information[(k, k)] += ridge);
        let step = all_products(ridge_inverse(1.0, information, 0.0)?.view(), &gradient)?;
        let is_last = dot(&step, &gradient) < LEAST_GAIN * dispersion;
        let change = multiply(x.view(), View::new(&step, step.len(), 1))?;
        let longest = change.data().iter().fold(LONGEST_STEP, |most, one| most.max(one.abs()));
        for halvings in 0..MOST_HALVINGS {
            let mut next = beta.clone();
            add_scaled(&mut next, 0.5f64.powi(halvings) * LONGEST_STEP / longest, &step);
            let tried = at(&next)?;
            if is_last {
                return Ok(tried.2);
            }
            if tried.0 < loss {
                ((loss, local, eta), beta) = (tried, next);
                break;
            }
            // If no step lowers the loss, the mode has been reached to within rounding.
            if halvings + 1 == MOST_HALVINGS {
                return Ok(eta);
            }
        }
    }
    Err(Error::NotConverged)
}
