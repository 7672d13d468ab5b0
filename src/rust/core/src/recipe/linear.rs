//! The fits of a numeric response.

use std::sync::Arc;

use super::Recipe;
use crate::contract::{Contractor, Curve, FixedLambda, Folds, Gcv, Rule};
use crate::expand::{
    Everything, Expander, Injection, KeptPredictors, Listed, PaperRule, Selector, SupportOnly,
};
use crate::noise::{self, Evidence, Noise};
use crate::score::{BlockRidge, LeastSquares, Nodewise, Ridge, Scorer, Soft, Uses};
use crate::standardize::Design;
use crate::{Expansion, Lambda, Method, Result, Settings};

/// The steps that every response on one design shares.
pub struct Linear {
    selector: Selector,
    scorer: Arc<dyn Scorer>,
    noise: fn(Evidence, &Settings) -> Result<Noise>,
}

impl Linear {
    pub fn new(design: &Design, settings: &Settings, uses: Uses) -> Result<Self> {
        let (x, calibrate) = (design.x(), settings.calibrate);
        let earlier = |expander, scorer| Linear::earlier(design, settings, expander, scorer);
        match &settings.method {
            Method::Soft if design.has_few_columns() => Linear::least_squares(design, settings),
            Method::Soft => Linear::soft(design, settings),
            Method::BlockRidge { expansion, tau_a, tau_c } => earlier(
                random_expander(design, expansion, settings),
                Arc::new(BlockRidge::new(x, [*tau_a, *tau_c], calibrate, uses)?),
            ),
            Method::Ridge { tau } => {
                earlier(Box::new(SupportOnly), Arc::new(Ridge::new(x, *tau, calibrate, uses)?))
            }
            Method::Nodewise { lambda } => {
                earlier(Box::new(SupportOnly), Arc::new(Nodewise::new(design, *lambda, settings)?))
            }
        }
    }

    fn least_squares(design: &Design, settings: &Settings) -> Result<Self> {
        Ok(Linear {
            selector: selector(design, settings, &Gcv, Box::new(Everything))?,
            scorer: Arc::new(LeastSquares(None)),
            noise: noise::of_plain_fit,
        })
    }

    fn soft(design: &Design, settings: &Settings) -> Result<Self> {
        Ok(Linear {
            selector: selector(design, settings, &Gcv, Box::new(KeptPredictors))?,
            scorer: Arc::new(Soft::new(design.x(), settings)?),
            noise: noise::of_soft_fit,
        })
    }

    fn earlier(
        design: &Design,
        settings: &Settings,
        expander: Box<dyn Expander>,
        scorer: Arc<dyn Scorer>,
    ) -> Result<Self> {
        let kept_rule: &dyn Rule = match settings.lambda {
            Lambda::Gcv => &Gcv,
            _ => &Folds(Curve::within_one_error),
        };
        let selector = selector(design, settings, kept_rule, expander)?;
        Ok(Linear { selector, scorer, noise: noise::of_plain_fit })
    }

    pub fn recipe(&self, design: &Design, y: &[f64]) -> Result<Recipe<'static>> {
        let response = design.response(y)?;
        Ok(Recipe {
            model: self.selector.select(design, &response)?,
            response,
            working: None,
            proxies: None,
            scorer: self.scorer.clone(),
            noise: Box::new(self.noise),
        })
    }
}

/// `kept_rule` chooses the predictors of kept columns, if the `expander` wants them.
fn selector(
    design: &Design,
    settings: &Settings,
    kept_rule: &dyn Rule,
    expander: Box<dyn Expander>,
) -> Result<Selector> {
    let rule: Box<dyn Rule> = match settings.lambda {
        Lambda::OneStandardError => Box::new(Folds(Curve::within_one_error)),
        Lambda::LeastError => Box::new(Folds(Curve::least)),
        Lambda::Gcv => Box::new(Gcv),
        Lambda::Fixed(lambda) => Box::new(FixedLambda(lambda)),
    };
    let kept_rule = expander.needs_kept_predictors(design).then_some(kept_rule);
    Ok(Selector { contractor: Contractor::new(design, rule, kept_rule, settings)?, expander })
}

fn random_expander(
    design: &Design,
    expansion: &Expansion,
    settings: &Settings,
) -> Box<dyn Expander> {
    let injection = Injection { seed: settings.seed, may_share_basis: settings.calibrate };
    match expansion {
        Expansion::Size(size) => Box::new(injection.up_to(*size)),
        Expansion::Paper(constant) => Box::new(PaperRule { constant: *constant, injection }),
        Expansion::Listed(positions) => Box::new(Listed::new(design, positions, injection)),
    }
}
