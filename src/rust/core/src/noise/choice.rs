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
        estimator(&settings.errors, Regime::LeastSquares),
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
    if let Some(estimator) = estimator(errors, Regime::LeastSquares) {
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
    let regime = working.own_w.as_ref().map_or(Regime::Likelihood, |w| Regime::Partial(w.view()));
    let estimator = estimator(&settings.errors, regime);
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

/// The kinds of fit that differ in their sandwiches.
#[derive(Clone, Copy)]
enum Regime<'a> {
    LeastSquares,
    Likelihood,
    /// The maximum of a partial likelihood, with its W, whose rows hold the score residuals.
    Partial(View<'a>),
    /// A selected model, in which a few rows may have much leverage.
    Selected,
}

fn estimator<'a>(errors: &'a Errors, regime: Regime<'a>) -> Option<Box<dyn Estimator + 'a>> {
    use Regime::{LeastSquares, Partial, Selected};
    let (is_linear, is_selected) = (matches!(regime, LeastSquares), matches!(regime, Selected));
    Some(match (errors, regime) {
        (Errors::Classical, _) | (Errors::Serial(_), Partial(_)) => return None,
        (Errors::Robust, Partial(_)) => Box::new(Uncorrected),
        (Errors::Hc1, Partial(_)) => Box::new(OnOwnTerms(Hc1)),
        (Errors::Hc3, Partial(_)) => Box::new(OnOwnTerms(Hc3 { counts_rows: false })),
        (Errors::Hc3, _) | (Errors::Robust, Selected) => Box::new(Hc3 { counts_rows: is_selected }),
        (Errors::Hc1 | Errors::Robust, _) => Box::new(Hc1),
        (Errors::Clustered(labels), Partial(_)) => Box::new(ClusterSums(labels)),
        (Errors::Clustered(labels), Selected) => Box::new(Cr3(labels)),
        (Errors::Clustered(labels), _) => Box::new(Cr2 { labels, has_sampling_weights: is_linear }),
        (Errors::TwoWay(ways), Selected) => Box::new(TwoWayCr3(ways)),
        (Errors::TwoWay(ways), _) => {
            let own_terms = if let Partial(w) = regime { Some(w) } else { None };
            Box::new(TwoWayCr1 { ways, counts_columns: is_linear, own_terms })
        }
        (&Errors::Serial(lags), _) => {
            let prewhitens = is_selected || lags.is_none();
            Box::new(NeweyWest { lags, prewhitens, leaves_out: is_selected })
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
    if let Some(estimator) = estimator(errors, Regime::Selected) {
        noise.adopt(on_pruned_model(&*estimator, fit, noise.sigma, sampling_roots)?);
    }
    Ok(noise)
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
    if let Some(estimator) = estimator(errors, Regime::Selected) {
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
