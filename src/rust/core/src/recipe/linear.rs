//! The fits of a numeric response.

use super::{strong_columns, SoftParts, Steps};
use crate::expand::{Expander, Model, Selector};
use crate::noise::{self, ScoredFit};
use crate::rows;
use crate::score::{least_squares, BlockRidge, Nodewise, Ridge, Scored, Soft, SoftScored, Uses};
use crate::standardize::{Design, Response};
use crate::{Data, Errors, Expansion, Method, Result, Settings};

/// In a fit on the lasso, the equal rows of a cluster are pooled. The lasso would otherwise take
/// their shared error for an effect that they all confirm.
pub fn linear_design<'a>(data: Data<'a>, settings: &Settings) -> Result<Design<'a>> {
    let Errors::Clustered(labels) = &settings.errors else { return Design::new(data) };
    let (pools, weights) = (data.equal_rows(|row| labels[row])?, data.weights);
    let mut design = Design::pooled(data, pools, weights, true)?;
    if design.has_few_columns() {
        design.pools.clear();
    }
    Ok(design)
}

/// A method, with the part of step 4 that depends on x alone, and so serves every response.
pub enum Linear {
    LeastSquares,
    Soft(Soft),
    BlockRidge(BlockRidge),
    Ridge(Ridge),
    Nodewise(Nodewise),
}

impl Linear {
    /// Also returns the method's steps 2 and 3, whose memory a single fit can free before step 4.
    pub fn new(design: &Design, settings: &Settings, uses: Uses) -> Result<(Self, Selector)> {
        let (x, calibrate) = (design.x(), settings.calibrate);
        let takes_all = match settings.method {
            Method::Soft => true,
            Method::BlockRidge { expansion: Expansion::Size(size), .. } => {
                calibrate && size >= design.cols()
            }
            _ => false,
        };
        if takes_all && design.has_few_columns() {
            return Ok((Linear::LeastSquares, Selector::AllColumns));
        }
        let (linear, expander) = match &settings.method {
            Method::Soft => (Linear::Soft(Soft::new(x, settings)?), Expander::KeptPredictors),
            Method::BlockRidge { expansion, tau_a, tau_c } => (
                Linear::BlockRidge(BlockRidge::new(x, [*tau_a, *tau_c], calibrate, uses)?),
                Expander::Injection(expansion.clone()),
            ),
            Method::Ridge { tau } => {
                (Linear::Ridge(Ridge::new(x, *tau, calibrate, uses)?), Expander::SupportOnly)
            }
            Method::Nodewise { lambda } => {
                (Linear::Nodewise(Nodewise::new(design, *lambda, settings)?), Expander::SupportOnly)
            }
        };
        Ok((linear, Selector::new(design, expander, settings)?))
    }

    /// Steps 4 and 5, for the `model` that the selector chose.
    pub fn steps(
        &self,
        design: &Design,
        y: Response,
        model: Model,
        settings: &Settings,
    ) -> Result<Steps<'_>> {
        let scored = match self {
            Linear::Soft(scorer) => return soft(scorer, design, y, model, settings),
            Linear::LeastSquares => least_squares(design, &y, &model, None)?,
            Linear::BlockRidge(scorer) => scorer.score(design, &y, &model)?,
            Linear::Ridge(scorer) => scorer.score(design, &y, &model)?,
            Linear::Nodewise(scorer) => scorer.score(design, &y, &model)?,
        };
        plain(scored, design, y, model, settings)
    }
}

/// Least squares and the methods for comparison, which estimate the noise from their own residuals.
fn plain<'a>(
    scored: Scored<'a>,
    design: &Design,
    response: Response,
    model: Model,
    settings: &Settings,
) -> Result<Steps<'a>> {
    let fit = ScoredFit { design, response: &response, model: &model, scored: &scored };
    let mut noise = noise::of_plain_fit(fit, settings)?;
    noise.cautions.extend(rows::gross_outlier(&scored.start.residual, design.roots()));
    noise.cautions.extend(rows::check_residuals(fit, settings, false)?);
    if !scored.start.is_least_squares {
        noise.cautions.extend(rows::check_numbers(fit, settings)?);
    }
    Ok(Steps { response, model, scored, noise, working: None, soft: None })
}

fn soft(
    scorer: &Soft,
    design: &Design,
    response: Response,
    model: Model,
    settings: &Settings,
) -> Result<Steps<'static>> {
    let SoftScored { scored, mixed_model, .. } = scorer.score(design, &response, &model)?;
    let fit = ScoredFit { design, response: &response, model: &model, scored: &scored };
    let mut noise = noise::of_soft_fit(fit, settings)?;
    noise.cautions.extend(rows::gross_outlier(&scored.start.residual, design.roots()));
    noise.cautions.extend(rows::check_numbers(fit, settings)?);
    noise.cautions.extend(rows::check_residuals(fit, settings, true)?);
    let strong = strong_columns(design, &model, &response.values, noise.sigma)?;
    let soft = Some(SoftParts { mixed_model, strong });
    Ok(Steps { response, model, scored, noise, working: None, soft })
}
