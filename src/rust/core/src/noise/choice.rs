//! The errors of each kind of fit: their variance, their tails and the estimator of their
//! covariance.

use super::clusters::{BiasReduced, ClusterSums, Cr2};
use super::drift::allow_for_drift;
use super::pruned::on_pruned_model;
use super::robust::{Hc0, Hc1, Hc2, Hc3, OnOwnTerms, WithFloor};
use super::serial::NeweyWest;
use super::singles::null_tests;
use super::two_way::{TwoWayCr1, TwoWayCr2};
use super::{classical, dispersion, Dispersions};
use super::{Estimator, Noise, RareColumns, Residuals, ScoredFit};
use crate::column_test::Tails;
use crate::family::Likelihood;
use crate::linalg::{norm, Basis, View};
use crate::linearize::Working;
use crate::score::Instrument;
use crate::standardize::Design;
use crate::{Errors, Result, Settings, Textbook};

/// For least squares and the methods for comparison.
pub fn of_plain_fit(fit: ScoredFit, settings: &Settings) -> Result<Noise> {
    let noise = of_numbers(fit, settings, false);
    let estimator = estimator(&settings.errors, settings.textbook, Regime::LeastSquares);
    on_own_residuals(noise, fit, estimator, fit.design.roots())
}

/// For a regression with these residuals, whose regressors span the orthonormal `space`. With
/// instruments, the regressors are the first stage's fitted values.
pub fn of_regression(
    design: &Design,
    residual: &[f64],
    space: View,
    divisor: f64,
    (errors, textbook): (&Errors, Option<Textbook>),
) -> Result<Noise> {
    let sigma = (norm(residual) / divisor.sqrt()).max(f64::EPSILON);
    let mut noise = Noise::plain(sigma, divisor, None);
    if let Some(estimator) = estimator(errors, textbook, Regime::LeastSquares) {
        noise.adopt(estimator.estimate(&Residuals::new(design, residual, sigma, space, divisor))?);
    }
    Ok(noise)
}

pub fn of_soft_fit(fit: ScoredFit, settings: &Settings) -> Result<Noise> {
    let mut noise = of_numbers(fit, settings, true);
    noise.rare_columns = RareColumns::new(fit, noise.sigma)?;
    on_pruned_residuals(noise, fit, settings, fit.design.roots())
}

pub fn of_maximum(fit: ScoredFit, working: &Working, settings: &Settings) -> Result<Noise> {
    let own_terms = working.own_w.as_ref().filter(|_| settings.sums_score_residuals());
    let regime = own_terms.map_or(Regime::Likelihood, |w| Regime::Partial(w.view()));
    let estimator = estimator(&settings.errors, settings.textbook, regime);
    // Only the prior weights may be sampling weights.
    let both = fit.design.roots().iter().zip(&working.variances);
    let roots = Vec::from_iter(both.map(|(root, own)| root * (working.mean_variance / own).sqrt()));
    let mut noise = on_own_residuals(of_family(fit, working, settings), fit, estimator, &roots)?;
    if let Some(exact) = &working.score_residuals {
        let (start, root) = (&fit.scored.start, &mut noise.covariance.root);
        let residuals = Vec::from_iter(start.residual.iter().map(|value| value / noise.sigma));
        *root = allow_for_drift(root, &residuals, fit.model.basis.q(), exact.view())?;
    }
    Ok(noise)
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
    let mut noise = on_pruned_residuals(noise, fit, settings, &roots)?;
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
    dispersion::at_least_nominal(working, &fit.scored.start, settings)
}

/// The kinds of fit that differ in their sandwiches.
#[derive(Clone, Copy)]
enum Regime<'a> {
    LeastSquares,
    Likelihood,
    /// The maximum of a partial likelihood, with its W, whose rows hold the score residuals.
    Partial(View<'a>),
    /// A model that was selected from more columns, whose scores do not lie in it.
    Selected {
        is_linear: bool,
    },
}

fn estimator<'a>(
    errors: &'a Errors,
    textbook: Option<Textbook>,
    regime: Regime<'a>,
) -> Option<Box<dyn Estimator + 'a>> {
    let is_least_squares = matches!(regime, Regime::LeastSquares);
    let is_selected = matches!(regime, Regime::Selected { .. });
    let is_linear = is_least_squares || matches!(regime, Regime::Selected { is_linear: true });
    let own_terms = if let Regime::Partial(w) = regime { Some(w) } else { None };
    let estimator: Box<dyn Estimator> = match (errors, textbook) {
        (Errors::Classical, _) => return None,
        (Errors::Robust, Some(Textbook::Hc0)) => Box::new(Hc0),
        (Errors::Robust, Some(Textbook::Hc1)) => Box::new(Hc1),
        (Errors::Robust, Some(Textbook::Hc3)) => Box::new(Hc3),
        (Errors::Robust, _) => Box::new(Hc2),
        (Errors::Clustered(labels), Some(named @ (Textbook::Hc0 | Textbook::Hc1))) => {
            Box::new(ClusterSums { labels, is_corrected: named == Textbook::Hc1, is_linear })
        }
        (Errors::Clustered(labels), _) if is_selected => Box::new(BiasReduced(labels)),
        (Errors::Clustered(labels), named) => {
            Box::new(Cr2 { labels, has_sampling_weights: is_linear, is_textbook: named.is_some() })
        }
        (Errors::TwoWay(ways), Some(_)) if !is_selected => {
            Box::new(TwoWayCr1 { ways, counts_columns: is_linear, own_terms })
        }
        (Errors::TwoWay(ways), _) => Box::new(TwoWayCr2(ways)),
        (&Errors::Serial(lags), named) => {
            Box::new(NeweyWest { lags, is_textbook: named.is_some() })
        }
    };
    Some(match (own_terms, textbook) {
        (Some(_), _) => Box::new(OnOwnTerms(estimator)),
        (None, None) if !is_linear => Box::new(WithFloor(estimator)),
        (None, _) => estimator,
    })
}

fn on_own_residuals(
    mut noise: Noise,
    fit: ScoredFit,
    estimator: Option<Box<dyn Estimator + '_>>,
    sampling_roots: &[f64],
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
        noise.adopt(estimator.estimate(&Residuals { sampling_roots, ..residuals })?);
    }
    noise.allow_for_groups(fit.design, start.fitted_space(), start.divisor).map(|()| noise)
}

fn on_pruned_residuals(
    mut noise: Noise,
    fit: ScoredFit,
    settings: &Settings,
    sampling_roots: &[f64],
) -> Result<Noise> {
    let regime = Regime::Selected { is_linear: settings.family.is_linear() };
    if let Some(estimator) = estimator(&settings.errors, settings.textbook, regime) {
        noise.adopt(on_pruned_model(&*estimator, fit, noise.sigma, sampling_roots)?);
    }
    let start = &fit.scored.start;
    noise.allow_for_groups(fit.design, start.fitted_space(), start.divisor).map(|()| noise)
}

/// The errors of any regression on the columns of `basis`, from its residual `values`.
pub fn of_residuals(
    design: &Design,
    values: &[f64],
    basis: &Basis,
    df: f64,
    errors: &Errors,
    sampling_roots: &[f64],
) -> Result<Noise> {
    let mut noise = Noise::plain((norm(values) / df.sqrt()).max(f64::MIN_POSITIVE), df, None);
    if let Some(estimator) = estimator(errors, None, Regime::Selected { is_linear: true }) {
        let residuals = Residuals::new(design, values, noise.sigma, basis.vectors(), df);
        noise.adopt(estimator.estimate(&Residuals { sampling_roots, ..residuals })?);
    }
    noise.allow_for_groups(design, basis.vectors(), df).map(|()| noise)
}
