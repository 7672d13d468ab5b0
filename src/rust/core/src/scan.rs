//! Many responses on one design. Whatever depends on x alone is done once, and no W is kept.

use rayon::prelude::*;

use crate::debias::{Debiased, Debiaser};
use crate::expand::Selector;
use crate::linalg::View;
use crate::report::Units;
use crate::score::{Scorer, Uses};
use crate::standardize::Design;
use crate::task::Stage;
use crate::{plan, Alias, Caution, Data, Error, Result, Settings};

pub struct Scan {
    /// The columns set aside for every response.
    pub aliases: Vec<Alias>,
    pub responses: Vec<Result<Scanned>>,
}

/// One response's results, for the identified columns that reach the cut-off.
pub struct Scanned {
    pub columns: Vec<usize>,
    pub estimates: Vec<f64>,
    pub standard_errors: Vec<f64>,
    pub df: f64,
    /// How many more columns this response's model leaves unidentified.
    pub unidentified: usize,
    pub is_least_squares: bool,
    pub cautions: Vec<Caution>,
}

/// Fits each column of `y`, and keeps the estimates at least `cutoff` standard errors from zero.
pub fn scan(data: Data, y: View, settings: &Settings, cutoff: f64) -> Result<Scan> {
    let design = Design::new(data)?;
    let scorer = plan::scorer(&design, settings, Uses::Many)?;
    let selector = plan::selector(&design, settings)?;
    let scanner = Scanner { design: &design, selector, scorer, settings, cutoff };
    let stage = Stage::begin("responses", y.cols());
    let respond = |k| match scanner.respond(y.col(k)) {
        Err(fatal @ (Error::Interrupted | Error::OutOfMemory { .. })) => Err(fatal),
        outcome => stage.advance(1).map(|()| outcome),
    };
    let responses = (0..y.cols()).into_par_iter().map(respond).collect::<Result<_>>()?;
    Ok(Scan { aliases: design.aliases.clone(), responses })
}

struct Scanner<'a> {
    design: &'a Design<'a>,
    selector: Selector,
    scorer: Box<dyn Scorer>,
    settings: &'a Settings,
    cutoff: f64,
}

impl Scanner<'_> {
    fn respond(&self, y: &[f64]) -> Result<Scanned> {
        let Scanner { design, settings, .. } = *self;
        let response = design.response(y)?;
        let model = self.selector.select(design, &response)?;
        let scored = self.scorer.score(design, &response, &model)?;
        let noise = plan::noise(&response, &model, &scored.start, settings);
        let debiaser = Debiaser { model: &model, scored: &scored, noise: &noise };
        let Debiased { estimates, cautions } = debiaser.without_w(design.x())?;

        let units = Units { design, response: response.scaling };
        let identified = estimates.iter().enumerate().filter_map(|(j, one)| Some((j, (*one)?)));
        let kept =
            identified.filter(|(_, one)| one.value.abs() >= self.cutoff * one.standard_error);
        Ok(Scanned {
            columns: kept.clone().map(|(j, _)| design.positions[j]).collect(),
            estimates: kept.clone().map(|(j, one)| units.coefficient(j, one.value)).collect(),
            standard_errors: kept
                .map(|(j, one)| units.coefficient(j, one.standard_error))
                .collect(),
            df: noise.df,
            unidentified: estimates.iter().filter(|one| one.is_none()).count(),
            is_least_squares: scored.start.is_least_squares,
            cautions,
        })
    }
}
