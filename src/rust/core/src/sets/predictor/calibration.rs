//! The factor by which the linear posterior mean best predicts the rows that it has not seen.
//!
//! For a likelihood this is Platt's scaling. The factor has a log-normal prior about its value for
//! a weak signal. So it never reverses the rows' order, and is finite when the classes separate.

use super::held_out::HeldOut;
use crate::brent::zero_between;
use crate::contract::{posterior_mode, PRIOR_SPREAD};
use crate::linalg::{add_scaled, dot, scale};
use crate::standardize::Design;
use crate::{Observations, Result};

/// The factor's logarithm has a prior standard deviation of 1, and is sought within this distance.
const REACH: f64 = 6.0;

/// The posterior mode of the factor, from the `derivative` of the log likelihood in it.
fn mode(centre: f64, mut derivative: impl FnMut(f64) -> Result<f64>) -> Result<f64> {
    let mut failure = None;
    let mut slope = |log: f64| {
        let factor = centre * log.exp();
        derivative(factor)
            .map_err(|error| failure = Some(error))
            .map_or(0.0, |one| factor * one - log)
    };
    // The search steps out from the centre, since a far factor can overflow the likelihood.
    let direction = slope(0.0).signum();
    let far = (1..=REACH as usize)
        .map(|k| k as f64 * direction)
        .find(|&log| slope(log) * direction <= 0.0);
    let log = far.and_then(|far| zero_between(far - direction, far, &mut slope));
    failure.map_or(Ok(centre * log.unwrap_or(REACH * direction).exp()), Err)
}

/// For a linear model. The `held_out` predictions are multiplied by the factor.
pub fn shrink(held_out: &mut HeldOut) -> Result<f64> {
    let (variance, HeldOut { response, predictions, .. }) = (held_out.mean_square(), held_out);
    let (product, square) = (dot(response, predictions), dot(predictions, predictions));
    let factor = mode(1.0, |factor| Ok((product - factor * square) / variance))?;
    scale(predictions, factor);
    Ok(factor)
}

/// Returns a factor for each of the two predictors whose rows are `held_out`, and the part of η
/// that the intercept and the covariates have beside them.
pub fn to_link(
    design: &Design,
    observations: &Observations,
    held_out: [HeldOut; 2],
) -> Result<([f64; 2], Vec<f64>)> {
    let unweighted = |values: &[f64]| {
        Vec::from_iter(values.iter().zip(design.roots()).map(|(value, root)| value / root))
    };
    let response = unweighted(&held_out[0].response);
    let predictions = held_out.map(|one| unweighted(&one.predictions));
    let (covariates, dispersions) =
        (design.unweighted(&design.covariates)?, observations.dispersions);
    let likelihood = observations.likelihood()?;
    // The two parts of η.
    let fit = |factors: [f64; 2]| {
        let (mut sum, mut shifted) = (vec![0.0; design.rows()], observations.clone());
        factors
            .iter()
            .zip(&predictions)
            .for_each(|(&factor, one)| add_scaled(&mut sum, factor, one));
        shifted.offset.resize(design.rows(), 0.0);
        add_scaled(&mut shifted.offset, 1.0, &sum);
        let fixed =
            posterior_mode(&*shifted.likelihood()?, covariates.view(), dispersions.nominal)?;
        Result::Ok((fixed, sum))
    };
    // One Newton step from the model without columns gives the stand-in's slope on the link.
    let null = likelihood.at(&fit([0.0; 2])?.0);
    let centre =
        0.5 * (dot(&null.gradient, &response) / dot(&null.curved(&response), &response)).abs();
    let mut factors = [centre; 2];
    for k in [0, 1, 0, 1, 0] {
        factors[k] = mode(centre, |factor| {
            let mut trial = factors;
            trial[k] = factor;
            let (mut eta, sum) = fit(trial)?;
            add_scaled(&mut eta, 1.0, &sum);
            // The sum also has the prior of any standardized column.
            let prior = dot(&sum, &predictions[k]) / (design.rows() as f64 * PRIOR_SPREAD.powi(2));
            Ok(dot(&likelihood.at(&eta).gradient, &predictions[k]) / dispersions.fitted - prior)
        })?;
    }
    Ok((factors, fit(factors)?.0))
}
