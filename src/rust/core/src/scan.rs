//! Many responses on one design. Whatever depends on x alone is done once, and no W is kept.

use rayon::prelude::*;

use crate::debias::{Debiased, Debiaser};
use crate::expand::Selector;
use crate::linalg::filled;
use crate::linearize::Working;
use crate::report::Units;
use crate::score::{Scorer, Uses};
use crate::standardize::{Design, Response};
use crate::task::Stage;
use crate::{plan, Alias, Caution, Data, Error, Family, Outcome, Result, Settings};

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
    /// One for each of them, or one for all.
    pub df: Vec<f64>,
    pub has_column_df: bool,
    /// How many more columns this response's model leaves unidentified.
    pub unidentified: usize,
    pub is_least_squares: bool,
    pub separating: Vec<usize>,
    pub cautions: Vec<Caution>,
}

/// Fits each outcome, and keeps the estimates at least `cutoff` standard errors from zero.
pub fn scan(data: Data, outcomes: &[Outcome], settings: &Settings, cutoff: f64) -> Result<Scan> {
    let design = Design::new(data)?;
    let share = || Scanner::new(&design, None, settings, cutoff, Uses::Many);
    let shared = (settings.family == Family::Gaussian).then(share).transpose()?;
    let fit = |outcome: &Outcome| match &shared {
        Some(scanner) => scanner.respond(&design.response(outcome.y)?),
        // Each likelihood weights the rows in its own way.
        None => {
            let mut memory = filled(0.0, design.rows() * design.cols())?;
            let mut design = design.copy_into(&mut memory);
            let (response, working) = plan::response(&mut design, *outcome, settings)?;
            let scanner = Scanner::new(&design, working.as_ref(), settings, cutoff, Uses::One)?;
            scanner.respond(&response)
        }
    };
    let stage = Stage::begin("responses", outcomes.len());
    let respond = |outcome| match fit(outcome) {
        Err(fatal @ (Error::Interrupted | Error::OutOfMemory { .. })) => Err(fatal),
        result => stage.advance(1).map(|()| result),
    };
    let responses = outcomes.par_iter().map(respond).collect::<Result<_>>()?;
    Ok(Scan { aliases: design.aliases.clone(), responses })
}

struct Scanner<'a> {
    design: &'a Design<'a>,
    working: Option<&'a Working>,
    scorer: Box<dyn Scorer>,
    selector: Selector,
    settings: &'a Settings,
    cutoff: f64,
}

impl<'a> Scanner<'a> {
    fn new(
        design: &'a Design,
        working: Option<&'a Working>,
        settings: &'a Settings,
        cutoff: f64,
        uses: Uses,
    ) -> Result<Self> {
        let scorer = plan::scorer(design, working, settings, uses)?;
        let selector = plan::selector(design, working, settings)?;
        Ok(Scanner { design, working, scorer, selector, settings, cutoff })
    }

    fn respond(&self, response: &Response) -> Result<Scanned> {
        let Scanner { design, working, settings, .. } = *self;
        let model = self.selector.select(design, response)?;
        let scored = self.scorer.score(design, response, &model)?;
        let noise = plan::noise((design, response), working, (&model, &scored), settings)?;
        let debiaser = Debiaser { model: &model, scored: &scored, noise: &noise };
        let Debiased { estimates, cautions } = debiaser.without_w(design.x())?;

        let units = Units { design, response: response.scaling };
        let identified = estimates.iter().enumerate().filter_map(|(j, one)| Some((j, (*one)?)));
        let kept = identified.filter(|(j, one)| {
            one.value.abs() >= self.cutoff * one.standard_error && !design.covariates.contains(j)
        });
        Ok(Scanned {
            columns: kept.clone().map(|(j, _)| design.positions[j]).collect(),
            estimates: kept.clone().map(|(j, one)| units.coefficient(j, one.value)).collect(),
            df: match noise.has_df_by_score() {
                true => kept.clone().map(|(_, one)| one.df).collect(),
                false => vec![noise.df],
            },
            has_column_df: noise.has_df_by_score(),
            standard_errors: kept
                .map(|(j, one)| units.coefficient(j, one.standard_error))
                .collect(),
            unidentified: estimates.iter().filter(|one| one.is_none()).count(),
            is_least_squares: scored.start.is_least_squares,
            separating: working.map_or(Vec::new(), |working| units.positions(&working.separating)),
            cautions,
        })
    }
}
