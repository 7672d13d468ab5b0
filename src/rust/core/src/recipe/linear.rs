//! Turns the settings into a choice for each step. No other module asks which method is running.

use crate::contract::{Contractor, Curve, Folds, Gcv, Given, Rule};
use crate::expand::{
    Everything, Expander, Injection, KeptPredictors, Listed, Model, PaperRule, Selector,
    SupportOnly,
};
use crate::family::{Binomial, Cox, Glm, Likelihood, Outcome, Poisson};
use crate::linearize::{linearize, Working};
use crate::noise::{self, on_trusted_model, Estimator, Noise, RareColumns, Residuals};
use crate::noise::{ClusterSums, Cr2, Cr3, Hc1, Hc3, NeweyWest};
use crate::score::{BlockRidge, LeastSquares, Nodewise, Ridge, Scored, Scorer, Soft, Start, Uses};
use crate::standardize::{Design, Response};
use crate::{Caution, Error, Errors, Expansion, Family, Lambda, Method, Result, Settings};

/// The response of a linear model on `design`, which any family but the gaussian reweights.
pub fn response(
    design: &mut Design,
    outcome: Outcome,
    settings: &Settings,
) -> Result<(Response, Option<Working>)> {
    if !outcome.y.iter().all(|y| y.is_finite()) {
        return Err(Error::NonFiniteResponse);
    }
    let weights = Vec::from_iter(design.weights.roots().iter().map(|root| root * root));
    let likelihood: Box<dyn Likelihood> = match settings.family {
        Family::Gaussian => return Ok((design.response(outcome.y)?, None)),
        Family::Binomial { .. } => Box::new(Glm::<Binomial>::new(outcome, weights)),
        Family::Poisson { .. } => Box::new(Glm::<Poisson>::new(outcome, weights)),
        Family::Cox => Box::new(Cox::new(outcome, weights, settings.mean_weight)),
    };
    linearize(design, &*likelihood, settings).map(|(response, working)| (response, Some(working)))
}

/// The contraction and the expansion.
pub fn selector(
    design: &Design,
    working: Option<&Working>,
    settings: &Settings,
) -> Result<Selector> {
    let rule: Box<dyn Rule> = match (working, settings.lambda) {
        (Some(working), _) => Box::new(working.contraction.clone()),
        (_, Lambda::OneStandardError) => Box::new(Folds(Curve::within_one_error)),
        (_, Lambda::LeastError) => Box::new(Folds(Curve::least)),
        (_, Lambda::Gcv) => Box::new(Gcv),
        (_, Lambda::Given(lambda)) => Box::new(Given(lambda)),
    };
    let injection = Injection { seed: settings.seed, may_share_basis: settings.calibrate };
    let expander: Box<dyn Expander> = match &settings.method {
        Method::Soft if design.basis.is_some() => Box::new(Everything),
        Method::Soft => Box::new(KeptPredictors),
        Method::BlockRidge { expansion, .. } => match expansion {
            Expansion::Size(size) => Box::new(injection.up_to(*size)),
            Expansion::Paper(constant) => Box::new(PaperRule { constant: *constant, injection }),
            Expansion::Given(positions) => Box::new(Listed::new(design, positions, injection)),
        },
        Method::Ridge { .. } | Method::Nodewise { .. } => Box::new(SupportOnly),
    };
    let kept_rule: &dyn Rule = match (&settings.method, settings.lambda) {
        (Method::Soft, _) | (_, Lambda::Gcv) => &Gcv,
        _ => &Folds(Curve::within_one_error),
    };
    let kept_rule = expander.needs_kept_predictors(design).then_some(kept_rule);
    Ok(Selector { contractor: Contractor::new(design, rule, kept_rule, settings)?, expander })
}

pub fn scorer(
    design: &Design,
    working: Option<&Working>,
    settings: &Settings,
    uses: Uses,
) -> Result<Box<dyn Scorer>> {
    let (x, calibrate) = (design.x(), settings.calibrate);
    Ok(match settings.method {
        Method::Soft if design.basis.is_some() => {
            Box::new(LeastSquares(working.and_then(|working| working.loadings.clone())))
        }
        Method::Soft => Box::new(Soft::new(x, settings)?),
        Method::BlockRidge { tau_a, tau_c, .. } => {
            Box::new(BlockRidge::new(x, [tau_a, tau_c], calibrate, uses)?)
        }
        Method::Ridge { tau } => Box::new(Ridge::new(x, tau, calibrate, uses)?),
        Method::Nodewise { lambda } => Box::new(Nodewise::new(design, lambda, settings)?),
    })
}

/// Whether the columns outside the model are random effects.
pub fn is_soft(settings: &Settings, scored: &Scored) -> bool {
    settings.method == Method::Soft && !scored.start.is_least_squares
}

pub fn noise(
    (design, response): (&Design, &Response),
    working: Option<&Working>,
    (model, scored): (&Model, &Scored),
    settings: &Settings,
) -> Result<Noise> {
    let start = &scored.start;
    let is_soft = is_soft(settings, scored);
    let is_classical = settings.errors == Errors::Classical;
    let mut noise = match (settings.sigma, working) {
        (Some(sigma), _) => noise::known(sigma / response.scaling.scale, start, is_soft),
        (_, Some(working)) if !settings.family.is_quasi() => {
            noise::of_family(working.sigma, working.has_dispersion && is_classical, start)
        }
        _ => noise::estimated(response, model, start, settings.calibrate),
    };
    if let Some(working) = working.filter(|_| is_soft) {
        noise.tails = Some(working.tails(noise.sigma));
        noise.covariance.loading.lift.clone_from(&working.lift);
    }
    if is_soft && working.is_none_or(|working| working.has_dispersion) {
        noise.rare_columns = RareColumns::new(design, response, start, noise.sigma)?;
    } else if working.is_none() && RareColumns::would_mislead(design, start) {
        noise.cautions.push(Caution::RareColumns);
    }
    if let Some(estimator) = estimator(&settings.errors, working, is_soft) {
        noise.adopt(match is_soft {
            true => on_trusted_model(&*estimator, (design, response), (model, scored), &noise)?,
            false => {
                let Start { residual, fitted_space, divisor, .. } = start;
                estimator.estimate(&Residuals::new(
                    design,
                    residual,
                    noise.sigma,
                    *fitted_space,
                    *divisor,
                ))?
            }
        });
    }
    Ok(noise)
}

fn estimator<'a>(
    errors: &'a Errors,
    working: Option<&Working>,
    is_soft: bool,
) -> Option<Box<dyn Estimator + 'a>> {
    // A likelihood's own loadings hold each row's residual, unless the errors are classical.
    let has_loadings = working.is_some_and(|working| working.loadings.is_some());
    Some(match errors {
        Errors::Clustered(labels) if has_loadings => Box::new(ClusterSums(labels)),
        _ if has_loadings => return None,
        Errors::Classical => return None,
        Errors::Robust if is_soft => Box::new(Hc3 { counts_rows: true }),
        Errors::Robust | Errors::Hc1 => Box::new(Hc1),
        Errors::Hc3 => Box::new(Hc3 { counts_rows: is_soft }),
        Errors::Clustered(labels) if is_soft => Box::new(Cr3(labels)),
        Errors::Clustered(labels) => {
            Box::new(Cr2 { labels, has_sampling_weights: working.is_none() })
        }
        &Errors::Serial(lags) => {
            Box::new(NeweyWest { lags, prewhitens: is_soft || lags.is_none(), leaves_out: is_soft })
        }
    })
}
