//! The errors of each kind of fit: their variance, their tails and the estimator of their
//! covariance.

use super::clusters::{ClusterSums, Cr2, Cr3};
use super::pruned::on_pruned_model;
use super::robust::{Hc1, Hc3, OnOwnTerms, Uncorrected};
use super::serial::NeweyWest;
use super::singles::null_tests;
use super::two_way::{TwoWayCr1, TwoWayCr3};
use super::{classical, dispersion, Estimator, Noise, RareColumns, Residuals, ScoredFit};
use super::{sandwich_check, Dispersions};
use crate::column_test::Tails;
use crate::family::Likelihood;
use crate::linalg::{norm, Basis, View};
use crate::linearize::Working;
use crate::score::Instrument;
use crate::standardize::Design;
use crate::{Caution, Errors, Result, Settings};

/// For least squares and the methods for comparison.
pub fn of_plain_fit(fit: ScoredFit, settings: &Settings) -> Result<Noise> {
    let mut noise = of_numbers(fit, settings, false);
    let rare = RareColumns::misleading(fit)?;
    noise.cautions.extend((!rare.is_empty()).then_some(Caution::RareColumns(rare)));
    on_own_residuals(
        noise,
        fit,
        plain_estimator(&settings.errors, true),
        &fit.design.geometry.weights.values(),
    )
}

/// For a regression with these residuals, whose regressors span the orthonormal `space`. With
/// instruments, the regressors are the first stage's fitted values.
pub fn of_regression(
    design: &Design,
    residual: &[f64],
    space: View,
    divisor: f64,
    errors: &Errors,
) -> Result<Noise> {
    let sigma = (norm(residual) / divisor.sqrt()).max(f64::EPSILON);
    let mut noise = Noise::plain(sigma, divisor, None);
    if let Some(estimator) = plain_estimator(errors, true) {
        noise.adopt(estimator.estimate(&Residuals::new(design, residual, sigma, space, divisor))?);
    }
    Ok(noise)
}

pub fn of_soft_fit(fit: ScoredFit, settings: &Settings) -> Result<Noise> {
    let mut noise = of_numbers(fit, settings, true);
    noise.rare_columns = RareColumns::new(fit, noise.sigma)?;
    on_pruned_residuals(noise, fit, &settings.errors, fit.design.roots())
}

pub fn of_maximum(fit: ScoredFit, working: &Working, settings: &Settings) -> Result<Noise> {
    // Unless the errors are classical, a partial likelihood's W already holds the score residuals.
    let estimator: Option<Box<dyn Estimator>> = match (&working.own_w, &settings.errors) {
        (Some(_), Errors::Clustered(labels)) => Some(Box::new(ClusterSums(labels))),
        (Some(terms), Errors::TwoWay(ways)) => {
            Some(Box::new(TwoWayCr1 { ways, counts_columns: false, own_terms: Some(terms.view()) }))
        }
        (Some(_), Errors::Hc1) => Some(Box::new(OnOwnTerms(Hc1))),
        (Some(_), Errors::Hc3) => Some(Box::new(OnOwnTerms(Hc3 { counts_rows: false }))),
        (Some(_), Errors::Robust) => Some(Box::new(Uncorrected)),
        (Some(_), _) => None,
        (None, errors) => plain_estimator(errors, false),
    };
    // Only the prior weights may be sampling weights.
    let prior = fit.design.roots().iter().zip(&working.variances);
    let prior = Vec::from_iter(prior.map(|(root, one)| root * root * working.mean_variance / one));
    on_own_residuals(of_family(fit, working, settings), fit, estimator, &prior)
}

pub fn of_soft_family(
    fit: ScoredFit,
    instruments: &[Instrument],
    likelihood: &dyn Likelihood,
    working: &Working,
    settings: &Settings,
) -> Result<Noise> {
    let mut noise = of_family(fit, working, settings);
    let mut fitted = noise.sigma.powi(2) * working.mean_variance;
    noise.tails = Some(Tails::of(likelihood, &working.eta, fitted));
    let nominal = settings.weighting.nominal();
    match working.has_dispersion {
        true => noise.rare_columns = RareColumns::new(fit, noise.sigma)?,
        // Two classes cannot be underdispersed, and only seem so as the fit separates them.
        false => fitted = fitted.max(nominal),
    }
    // Only the prior weights may be sampling weights. The working weights are inverse variances.
    let roots = Vec::from_iter((0..fit.design.rows()).map(|row| likelihood.weight(row).sqrt()));
    let mut noise = on_pruned_residuals(noise, fit, &settings.errors, &roots)?;
    // A likelihood's sandwich takes the null model's residuals, which selection has not shrunk.
    noise.is_sigma_fitted &= working.has_dispersion && settings.errors == Errors::Classical;
    let dispersions = Dispersions { nominal, fitted };
    noise.null_tests = null_tests(fit, instruments, &noise, likelihood, dispersions)?;
    Ok(Noise { dispersions: Some(dispersions), ..noise })
}

fn of_numbers(fit: ScoredFit, settings: &Settings, checks_sigma: bool) -> Noise {
    let ScoredFit { response, model, scored, .. } = fit;
    match settings.sigma {
        Some(sigma) => {
            classical::known(sigma / response.scaling.scale, &scored.start, checks_sigma)
        }
        None => classical::estimated(response, model, &scored.start, settings.calibrate),
    }
}

fn of_family(fit: ScoredFit, working: &Working, settings: &Settings) -> Noise {
    if settings.family.is_quasi {
        return of_numbers(fit, settings, false);
    }
    let may_exceed = working.has_dispersion && settings.errors == Errors::Classical;
    dispersion::at_least_nominal(working.sigma, may_exceed, &fit.scored.start)
}

fn plain_estimator(errors: &Errors, is_linear: bool) -> Option<Box<dyn Estimator + '_>> {
    Some(match errors {
        Errors::Classical => return None,
        Errors::Robust | Errors::Hc1 => Box::new(Hc1),
        Errors::Hc3 => Box::new(Hc3 { counts_rows: false }),
        Errors::Clustered(labels) => Box::new(Cr2 { labels, has_sampling_weights: is_linear }),
        Errors::TwoWay(ways) => {
            Box::new(TwoWayCr1 { ways, counts_columns: is_linear, own_terms: None })
        }
        &Errors::Serial(lags) => {
            Box::new(NeweyWest { lags, prewhitens: lags.is_none(), leaves_out: false })
        }
    })
}

fn on_own_residuals(
    mut noise: Noise,
    fit: ScoredFit,
    estimator: Option<Box<dyn Estimator + '_>>,
    sampling_weights: &[f64],
) -> Result<Noise> {
    let start = &fit.scored.start;
    if let Some(estimator) = estimator {
        let residuals = Residuals::new(
            fit.design,
            &start.residual,
            noise.sigma,
            start.fitted_space(),
            start.divisor,
        );
        noise.adopt(estimator.estimate(&residuals)?);
        noise.cautions.extend(sandwich_check::check(fit, &noise, sampling_weights)?);
    }
    Ok(noise)
}

fn on_pruned_residuals(
    mut noise: Noise,
    fit: ScoredFit,
    errors: &Errors,
    sampling_roots: &[f64],
) -> Result<Noise> {
    if let Some(estimator) = soft_estimator(errors) {
        noise.adopt(on_pruned_model(&*estimator, fit, noise.sigma, sampling_roots)?);
    }
    Ok(noise)
}

/// The estimators that stay valid where a few rows have much leverage.
fn soft_estimator(errors: &Errors) -> Option<Box<dyn Estimator + '_>> {
    Some(match errors {
        Errors::Classical => return None,
        Errors::Robust | Errors::Hc3 => Box::new(Hc3 { counts_rows: true }),
        Errors::Hc1 => Box::new(Hc1),
        Errors::Clustered(labels) => Box::new(Cr3(labels)),
        Errors::TwoWay(ways) => Box::new(TwoWayCr3(ways)),
        &Errors::Serial(lags) => Box::new(NeweyWest { lags, prewhitens: true, leaves_out: true }),
    })
}

/// The errors of any regression on the columns of `basis`, from its residual `values`.
pub fn of_residuals(
    design: &Design,
    values: &[f64],
    basis: &Basis,
    df: f64,
    errors: &Errors,
) -> Result<Noise> {
    let mut noise = Noise::plain((norm(values) / df.sqrt()).max(f64::MIN_POSITIVE), df, None);
    if let Some(estimator) = soft_estimator(errors) {
        noise.adopt(estimator.estimate(&Residuals::new(
            design,
            values,
            noise.sigma,
            basis.vectors(),
            df,
        ))?);
    }
    Ok(noise)
}
