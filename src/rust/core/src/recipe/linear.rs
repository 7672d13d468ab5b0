//! The fits of a numeric response.

use std::sync::Arc;

use super::Recipe;
use crate::expand::{Expander, Selector};
use crate::noise::{self, Evidence, Noise};
use crate::score::{BlockRidge, LeastSquares, Nodewise, Ridge, Scorer, Soft, Uses};
use crate::standardize::Design;
use crate::{Method, Result, Settings};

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
                Expander::Injection(expansion.clone()),
                Arc::new(BlockRidge::new(x, [*tau_a, *tau_c], calibrate, uses)?),
            ),
            Method::Ridge { tau } => {
                earlier(Expander::SupportOnly, Arc::new(Ridge::new(x, *tau, calibrate, uses)?))
            }
            Method::Nodewise { lambda } => {
                earlier(Expander::SupportOnly, Arc::new(Nodewise::new(design, *lambda, settings)?))
            }
        }
    }

    fn least_squares(design: &Design, settings: &Settings) -> Result<Self> {
        Ok(Linear {
            selector: Selector::new(design, Expander::AllColumns, settings)?,
            scorer: Arc::new(LeastSquares(None)),
            noise: noise::of_plain_fit,
        })
    }

    fn soft(design: &Design, settings: &Settings) -> Result<Self> {
        Ok(Linear {
            selector: Selector::new(design, Expander::KeptPredictors, settings)?,
            scorer: Arc::new(Soft::new(design.x(), settings)?),
            noise: noise::of_soft_fit,
        })
    }

    fn earlier(
        design: &Design,
        settings: &Settings,
        expander: Expander,
        scorer: Arc<dyn Scorer>,
    ) -> Result<Self> {
        let selector = Selector::new(design, expander, settings)?;
        Ok(Linear { selector, scorer, noise: noise::of_plain_fit })
    }

    pub fn recipe(
        &self,
        design: &Design,
        y: &[f64],
        settings: &Settings,
    ) -> Result<Recipe<'static>> {
        let response = design.response(y)?;
        Ok(Recipe {
            model: self.selector.select(design, &response, settings)?,
            response,
            working: None,
            proxies: None,
            scorer: self.scorer.clone(),
            noise: Box::new(self.noise),
        })
    }
}
