//! Many responses on one design. Whatever depends on x alone is done once, and no W is kept.

use rayon::prelude::*;

use crate::debias::Debiaser;
use crate::fit::Units;
use crate::linalg::{filled, View};
use crate::pipeline::{Contractor, Scored, Scorer};
use crate::standardize::Design;
use crate::task::{checkpoint, Stage};
use crate::{Alias, Caution, Data, Error, Result, Settings};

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
    let mut scorer = Scorer::new(&design, settings)?;
    scorer.scores = scorer.scores.map(|scores| scores.into_stored(design.x())).transpose()?;
    let contractor = Contractor::new(&design, settings)?;
    let scanner = Scanner { design: &design, contractor, scorer, settings, cutoff };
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
    contractor: Contractor,
    scorer: Scorer,
    settings: &'a Settings,
    cutoff: f64,
}

impl Scanner<'_> {
    fn respond(&self, y: &[f64]) -> Result<Scanned> {
        let Scanner { design, settings, .. } = *self;
        let response = design.response(y)?;
        let contracted = self.contractor.contract(design, &response, settings)?;
        let products = self.scorer.row_products.as_ref().map(|all| all.view().to_matrix());
        let (all_columns, products) = (design.basis.as_ref(), products.transpose()?);
        let scored = Scored::new(design, all_columns, &response, &contracted, products, settings)?;
        let debiaser = scored.debiaser(&self.scorer)?;

        let (x, mut estimates) = (design.x(), Vec::with_capacity(design.cols()));
        let width = Debiaser::block_width(x.rows(), x.cols());
        let mut w = filled(0.0, x.rows() * width)?;
        for first in (0..x.cols()).step_by(width) {
            checkpoint()?;
            let block = x.col_range(first..x.cols().min(first + width));
            estimates.extend(debiaser.block(first, block, &mut w[..x.rows() * block.cols()])?);
        }
        let cautions = scored.finish(&debiaser, &mut estimates);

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
            df: scored.df,
            unidentified: estimates.iter().filter(|one| one.is_none()).count(),
            is_least_squares: scored.is_least_squares,
            cautions,
        })
    }
}
