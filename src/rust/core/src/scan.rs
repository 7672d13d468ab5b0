//! Many responses on one design. Whatever depends on x alone is done once, and no W is kept.

use rayon::prelude::*;

use crate::debias::Debiased;
use crate::recipe::{linear_design, of_likelihood, Linear, Steps};
use crate::report::Units;
use crate::score::Uses;
use crate::standardize::Design;
use crate::task::Stage;
use crate::{Alias, Caution, Data, Outcome, Result, Settings};

pub struct Scan {
    /// The columns set aside for every response.
    pub aliases: Vec<Alias>,
    pub responses: Vec<Result<Scanned>>,
}

/// One response's results, for the identified columns that reach the cut-off and are no covariates.
pub struct Scanned {
    pub columns: Vec<usize>,
    pub estimates: Vec<f64>,
    pub standard_errors: Vec<f64>,
    /// Each statistic in the test of zero, over Wald's. Empty where they are all 1.
    pub score_ratios: Vec<f64>,
    /// One for each column if `has_column_df`, and otherwise one for all.
    pub df: Vec<f64>,
    pub has_column_df: bool,
    /// How many columns have no estimate for this response.
    pub absent: usize,
    pub least_squares: bool,
    pub separating: Vec<usize>,
    pub cautions: Vec<Caution>,
}

/// Fits each outcome, and keeps the estimates at least `cutoff` standard errors from zero.
pub fn scan(data: Data, outcomes: &[Outcome], settings: &Settings, cutoff: f64) -> Result<Scan> {
    let weights = data.weights;
    if settings.family.is_linear() {
        let design = linear_design(data, settings)?;
        let (linear, selector) = Linear::new(&design, settings, Uses::Many)?;
        let responses = each_outcome(outcomes, weights, |outcome| {
            let response = design.response(outcome.y)?;
            let model = selector.select(&design, &response, settings)?;
            scanned(&design, &linear.steps(&design, response, model, settings)?, cutoff)
        })?;
        return Ok(Scan { aliases: design.aliases, responses });
    }
    // Each response has working weights of its own, and so needs its own copy of the design.
    let responses = each_outcome(outcomes, weights, |outcome| {
        let (likelihood, mut memory) = (settings.family.likelihood(outcome, weights)?, Vec::new());
        let (design, steps) =
            of_likelihood(data.again(&mut memory)?, &*likelihood, outcome, settings)?;
        scanned(&design, &steps, cutoff)
    })?;
    Ok(Scan { aliases: Design::new(data)?.aliases, responses })
}

/// One response's failure does not stop the others.
fn each_outcome(
    outcomes: &[Outcome],
    weights: Option<&[f64]>,
    fit: impl Fn(Outcome) -> Result<Scanned> + Sync,
) -> Result<Vec<Result<Scanned>>> {
    let stage = Stage::begin("responses", outcomes.len());
    let respond = |outcome: &Outcome| match fit(*outcome) {
        Err(error) if error.is_fatal() => Err(error),
        result => stage.advance(1).map(|()| result.map_err(|error| error.under(weights))),
    };
    outcomes.par_iter().map(respond).collect()
}

fn scanned(design: &Design, steps: &Steps, cutoff: f64) -> Result<Scanned> {
    let Steps { response, scored, noise, working, .. } = steps;
    let Debiased { estimates, cautions } = steps.debiaser().without_w(design.x())?;

    let units = Units { design, response: response.scaling };
    let identified = estimates.iter().enumerate().filter_map(|(j, one)| Some((j, (*one)?)));
    let kept = identified.filter(|(j, one)| {
        one.score_ratio * one.value.abs() >= cutoff * one.standard_error
            && !design.covariates.contains(j)
    });
    Ok(Scanned {
        columns: kept.clone().map(|(j, _)| design.positions[j]).collect(),
        estimates: kept.clone().map(|(j, one)| units.coefficient(j, one.value)).collect(),
        df: match noise.has_df_by_score() {
            true => kept.clone().map(|(_, one)| one.df).collect(),
            false => vec![noise.df],
        },
        has_column_df: noise.has_df_by_score(),
        score_ratios: match noise.dispersions {
            Some(_) => kept.clone().map(|(_, one)| one.score_ratio).collect(),
            None => Vec::new(),
        },
        standard_errors: kept.map(|(j, one)| units.coefficient(j, one.standard_error)).collect(),
        absent: design.aliases.len() + estimates.iter().filter(|one| one.is_none()).count(),
        least_squares: scored.start.is_least_squares,
        separating: working
            .as_ref()
            .map_or(Vec::new(), |working| units.positions(&working.separating)),
        cautions: units.cautions(cautions),
    })
}
