//! The fits of a likelihood. Each leaves the design under its working weights.

use super::follow_up::FollowUp;
use super::overdispersion::reweighted_lasso;
use super::{strong_columns, SoftParts, Steps};
use crate::contract::kept_predictors;
use crate::expand::Model;
use crate::family::{Form, Likelihood};
use crate::linalg::scale;
use crate::linearize::{self, linearize, LinearizationPoint};
use crate::noise::{self, ScoredFit};
use crate::rows;
use crate::score::{least_squares, of_events, Soft, SoftScored};
use crate::standardize::{Design, Pools};
use crate::tuning::EVENTS_PER_COLUMN;
use crate::{Coding, Data, Error, Errors, GivenLasso, Outcome, Result, Settings};

/// So few columns are fitted by maximum likelihood, however few the events.
const ALWAYS_FEW: usize = 3;

pub fn of_likelihood<'a, 'b>(
    data: Data<'a>,
    likelihood: &'b dyn Likelihood,
    outcome: Outcome,
    settings: &Settings,
) -> Result<(Design<'a>, Steps<'b>)> {
    // Weighted events are whole only up to rounding, so a half is added before they are cut down.
    let enough = (likelihood.events() * settings.weighting.count + 0.5) / EVENTS_PER_COLUMN;
    let (siblings, is_crossed) = (settings.coding.siblings(), settings.coding != Coding::Plain);
    // The columns of several classes include their intercepts.
    let most = (ALWAYS_FEW * siblings).max(enough as usize) + if is_crossed { siblings } else { 0 };
    // Maximum likelihood is the same however follow-up is split.
    let follow_up = if data.cols() > most { FollowUp::of(&data, outcome)? } else { None };
    let outcome = follow_up.as_ref().map_or(outcome, |follow_up| follow_up.whole(outcome));
    let mut design = match &follow_up {
        None => linked_design(data, outcome, likelihood.form(), Vec::new(), None, settings)?,
        Some(FollowUp { pools, weights, .. }) => {
            let whole = settings.family.likelihood(outcome, None)?;
            linked_design(data, outcome, whole.form(), pools.clone(), Some(weights), settings)?
        }
    };
    let mut steps = if design.has_few_columns() && design.cols() <= most {
        design.pools.clear();
        maximum_likelihood(&mut design, likelihood, settings)?
    } else if is_crossed && settings.coding.may_fit_all() {
        return Err(Error::TooManyKept { limit: most });
    } else if likelihood.form().has_dispersion() {
        soft_for_counts(&mut design, likelihood, outcome, settings)?
    } else {
        let settings = with_kept_dispersion(&design, likelihood, enough, settings)?;
        soft_for_events(&mut design, likelihood, outcome, &settings)?
    };
    if let (Some(working), Some(follow_up)) = (&mut steps.working, follow_up) {
        working.score_weights = Some(follow_up.weights);
    }
    Ok((design, steps))
}

/// Only the lasso of such a fit.
pub fn lasso_alone(data: Data, outcome: Outcome, settings: &Settings) -> Result<GivenLasso> {
    let likelihood = settings.family.likelihood(outcome, data.weights)?;
    let design = linked_design(data, outcome, likelihood.form(), Vec::new(), None, settings)?;
    let LinearizationPoint { solution: found, separating, .. } =
        linearize::at_lasso(&design, &*likelihood, settings)?;
    let in_input =
        |(&j, beta): (&usize, f64)| (design.positions[j], beta / design.scalings[j].scale);
    let (columns, beta) = found.columns.iter().zip(found.beta).map(in_input).unzip();
    let separating = separating.iter().map(|&j| design.positions[j]).collect();
    Ok(GivenLasso { lambda: found.lambda, columns, beta, separating })
}

/// Many kept columns overfit two classes, which makes the scores vary more than the information
/// says. A dispersion allows for that if the kept columns number more than √n, or than the events
/// are `enough` for. A partial likelihood gets such a dispersion in `linearize`.
fn with_kept_dispersion(
    design: &Design,
    likelihood: &dyn Likelihood,
    enough: f64,
    settings: &Settings,
) -> Result<Settings> {
    let (mut settings, most) = (settings.clone(), enough.min((design.rows() as f64).sqrt()));
    if design.kept.len() > ALWAYS_FEW.max(most as usize) && !likelihood.form().is_partial() {
        let nominal = settings.weighting.nominal();
        settings.weighting.design_effect *=
            linearize::kept_dispersion(design, likelihood, nominal)?;
    }
    Ok(settings)
}

/// A partial likelihood compares only rows that share risk sets or a matched set. With strata or
/// late entry, each such part's mean is absorbed. Otherwise only rows censored before any event
/// stand apart, and nothing is absorbed, so that the columns have the scale that glmnet gives them.
fn linked_design<'a>(
    mut data: Data<'a>,
    outcome: Outcome,
    form: Form,
    pools: Pools,
    weights: Option<&[f64]>,
    settings: &Settings,
) -> Result<Design<'a>> {
    if let Form::Partial { links } = form {
        match outcome.strata.is_empty() && outcome.starts.is_empty() {
            true => data.links = Some(links.clone()),
            false => data.factors.push(links.clone()),
        }
    }
    let weights = weights.or(data.weights);
    Design::pooled(data, pools, weights, settings.coding.may_fit_all()).map_err(|error| match error
    {
        Error::ColumnsAbsorbed | Error::TooManyLevels => Error::NothingCompared,
        other => other,
    })
}

fn maximum_likelihood(
    design: &mut Design,
    likelihood: &dyn Likelihood,
    settings: &Settings,
) -> Result<Steps<'static>> {
    let centre = linearize::at_maximum(design, likelihood, settings)?;
    let (response, working, _) = linearize(design, likelihood, centre, settings)?;
    let model = Model::of_all_columns(design)?;
    let scored = least_squares(design, &response, &model, working.own_w.clone())?;
    let fit = ScoredFit { design, response: &response, model: &model, scored: &scored };
    let mut noise = noise::of_maximum(fit, &working, settings)?;
    noise.cautions.extend(match likelihood.form().is_partial() {
        true => rows::check_rare_columns(fit, noise.sigma, settings)?,
        false => rows::check_residuals(fit, settings, false)?,
    });
    Ok(Steps { response, model, scored, noise, working: Some(working), soft: None })
}

/// For counts and proportions: the linear soft method, on the working response at the lasso.
fn soft_for_counts(
    design: &mut Design,
    given: &dyn Likelihood,
    outcome: Outcome,
    settings: &Settings,
) -> Result<Steps<'static>> {
    let (centre, reweighted) = reweighted_lasso(design, given, outcome, settings)?;
    let likelihood = reweighted.as_ref().map_or(given, |new| &*new.likelihood);
    let (response, mut working, contraction) = linearize(design, likelihood, centre, settings)?;
    let model =
        Model::with_predictors(design, contraction, kept_predictors(design, &settings.errors)?)?;
    let SoftScored { scored, mixed_model, instruments } =
        Soft::new(design.x(), settings)?.score(design, &response, &model)?;
    let fit = ScoredFit { design, response: &response, model: &model, scored: &scored };
    let mut noise = noise::of_soft_family(fit, &instruments, likelihood, &working, settings)?;
    noise.cautions.extend(rows::check_outcomes(fit, &working, outcome, settings)?);
    noise.cautions.extend(rows::check_residuals(fit, settings, true)?);
    if let Some(reweighted) = &reweighted {
        reweighted.record(&mut working, given, settings);
    }
    let strong = strong_columns(design, &model, &response.values, noise.sigma)?;
    let soft = Some(SoftParts { mixed_model, strong });
    Ok(Steps { response, model, scored, noise, working: Some(working), soft })
}

/// For two classes and survival: the scores of a numeric surrogate response, at the prior weights,
/// serve as instruments in the likelihood.
fn soft_for_events<'a>(
    design: &mut Design,
    likelihood: &'a dyn Likelihood,
    outcome: Outcome,
    settings: &Settings,
) -> Result<Steps<'a>> {
    let centre = linearize::at_lasso(design, likelihood, settings)?;
    // The rows of one sample would pass for that many more to a lasso of the kept columns.
    let by_sample = Errors::Clustered(outcome.strata.to_vec());
    let is_crossed = settings.coding != Coding::Plain && settings.errors.clusters().is_empty();
    let errors = if is_crossed { &by_sample } else { &settings.errors };
    let (siblings, mut predictors) = (settings.coding.siblings(), kept_predictors(design, errors)?);
    for own in &mut predictors {
        *own = own.iter().flat_map(|j| (j - j % siblings..).take(siblings)).collect();
    }
    let model = Model::with_predictors(design, centre.contraction.clone(), predictors)?;
    let (mut y, sigma) = linearize::surrogate(design, likelihood, &centre, &model, settings)?;
    design.pool(&mut y);
    scale(&mut y, 1.0 / sigma);
    let linear =
        Soft::of_outcome(design.x(), outcome, settings)?.scores(design, &y, 1.0, &model)?;
    let (strong, prior) = (strong_columns(design, &model, &y, 1.0)?, design.geometry.clone());

    let (response, working, contraction) = linearize(design, likelihood, centre, settings)?;
    let model = model.reweighted(design, contraction)?;
    let SoftScored { scored, mixed_model, instruments } =
        of_events(linear, prior, (likelihood, &working.eta), siblings, design, &response, &model)?;
    let fit = ScoredFit { design, response: &response, model: &model, scored: &scored };
    let mut noise = noise::of_soft_family(fit, &instruments, likelihood, &working, settings)?;
    noise.cautions.extend(rows::check_outcomes(fit, &working, outcome, settings)?);
    let soft = Some(SoftParts { mixed_model, strong });
    Ok(Steps { response, model, scored, noise, working: Some(working), soft })
}
