//! Turns the settings into a choice for each step. No other module asks which method is running.

use crate::contract::{Contractor, Curve, Folds, Gcv, Given, Rule};
use crate::expand::{
    Entrants, Everything, Expander, Injection, Listed, Model, PaperRule, Selector, SupportOnly,
};
use crate::noise::{self, Noise};
use crate::score::{BlockRidge, LeastSquares, Nodewise, Ridge, Scorer, Soft, Start, Uses};
use crate::standardize::{Design, Response};
use crate::{Expansion, Lambda, Method, Result, Settings};

/// The contraction and the expansion.
pub fn selector(design: &Design, settings: &Settings) -> Result<Selector> {
    let rule: Box<dyn Rule> = match settings.lambda {
        Lambda::OneStandardError => Box::new(Folds(Curve::within_one_error)),
        Lambda::LeastError => Box::new(Folds(Curve::least)),
        Lambda::Gcv => Box::new(Gcv),
        Lambda::Given(lambda) => Box::new(Given(lambda)),
    };
    let injection = Injection { seed: settings.seed, may_share_basis: settings.calibrate };
    let expander: Box<dyn Expander> = match &settings.method {
        Method::Soft if design.basis.is_some() => Box::new(Everything),
        Method::Soft => Box::new(Entrants),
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

pub fn scorer(design: &Design, settings: &Settings, uses: Uses) -> Result<Box<dyn Scorer>> {
    let (x, calibrate) = (design.x(), settings.calibrate);
    Ok(match settings.method {
        Method::Soft if design.basis.is_some() => Box::new(LeastSquares),
        Method::Soft => Box::new(Soft::new(x)?),
        Method::BlockRidge { tau_a, tau_c, .. } => {
            Box::new(BlockRidge::new(x, [tau_a, tau_c], calibrate, uses)?)
        }
        Method::Ridge { tau } => Box::new(Ridge::new(x, tau, calibrate, uses)?),
        Method::Nodewise { lambda } => Box::new(Nodewise::new(design, lambda, settings)?),
    })
}

pub fn noise(response: &Response, model: &Model, start: &Start, settings: &Settings) -> Noise {
    let is_soft = settings.method == Method::Soft && !start.is_least_squares;
    if let Some(sigma) = settings.sigma {
        return noise::known(sigma / response.scaling.scale, start, is_soft);
    }
    let estimated = noise::estimated(response, model, start, settings.calibrate);
    match settings.robust {
        true if is_soft => noise::hc3(estimated, start, model.basis.vectors()),
        true => noise::hc1(estimated, start),
        false => estimated,
    }
}
