//! Chooses the controls and the instruments, each by a lasso with the plug-in penalty.

use super::DoubleSettings;
use crate::contract::{kept_directions, PlugIn};
use crate::standardize::Design;
use crate::task::Stage;
use crate::{Error, Result};

/// What each column of the design is for, if it is not a covariate.
pub struct Roles<'a> {
    pub design: &'a Design<'a>,
    pub settings: &'a DoubleSettings,
    pub treatments: Vec<usize>,
    pub instruments: Vec<usize>,
    controls: Vec<usize>,
}

pub struct Selection {
    /// The covariates, and the controls that predict the response or a treatment.
    pub base: Vec<usize>,
    /// Those, and the controls that the first stage needs or that predict a chosen instrument.
    pub controls: Vec<usize>,
    pub instruments: Vec<usize>,
    /// Whether the lasso selected too few instruments, so that the strongest others were added.
    pub is_forced: bool,
}

impl<'a> Roles<'a> {
    pub fn new(design: &'a Design<'a>, settings: &'a DoubleSettings) -> Result<Self> {
        let is_instrument =
            |j: &usize| settings.instruments.binary_search(&design.positions[*j]).is_ok();
        let (instruments, controls): (Vec<usize>, _) =
            design.penalized().into_iter().partition(is_instrument);
        let treatments = design.exposures();
        if treatments.is_empty() {
            return Err(Error::KeptExplained);
        }
        if !settings.instruments.is_empty() && instruments.len() < treatments.len() {
            return Err(Error::TooFewInstruments);
        }
        Ok(Roles { design, settings, treatments, instruments, controls })
    }

    /// Two-stage least squares has its usual law while the square of this `count` is small beside
    /// the number of rows.
    fn are_few(&self, count: usize) -> bool {
        count <= self.design.free_rows().isqrt()
    }

    pub fn selects_controls(&self) -> bool {
        self.instruments.is_empty() || !self.are_few(self.controls.len())
    }

    pub fn selects_instruments(&self) -> bool {
        self.instruments.len() > self.treatments.len() && !self.are_few(self.instruments.len())
    }

    pub fn select(&self, y: &[f64]) -> Result<Selection> {
        let mut base = self.design.covariates.clone();
        match self.selects_controls() {
            true => {
                let (lasso, directions) =
                    (self.lasso()?, kept_directions(self.design, &self.controls)?);
                for target in std::iter::once(y).chain(directions.iter().map(Vec::as_slice)) {
                    join(&mut base, lasso.select(target, &self.controls)?);
                }
            }
            false => base.extend(&self.controls),
        }
        let (controls, instruments) = (base.clone(), self.instruments.clone());
        let mut selection = Selection { base, controls, instruments, is_forced: false };
        if self.selects_instruments() {
            self.select_instruments(&mut selection)?;
        }
        selection.controls = self.with_predictors(&selection.controls, &selection.instruments)?;
        Ok(selection)
    }

    /// The `chosen` columns, and the controls that predict any of the `targets`.
    pub fn with_predictors(&self, chosen: &[usize], targets: &[usize]) -> Result<Vec<usize>> {
        let mut chosen = chosen.to_vec();
        if self.selects_controls() {
            let (lasso, stage) = (self.lasso()?, Stage::begin("selecting", targets.len()));
            for &j in targets {
                join(&mut chosen, lasso.select(&self.design.x().column(j)?, &self.controls)?);
                stage.advance(1)?;
            }
        }
        Ok(chosen)
    }

    fn lasso(&self) -> Result<PlugIn<'a>> {
        PlugIn::new(self.design, &self.settings.errors, &self.design.covariates)
    }

    /// The controls so far are not penalized, so an instrument must predict a treatment given them.
    /// The other controls compete with the instruments, which could otherwise stand in for them.
    fn select_instruments(&self, selection: &mut Selection) -> Result<()> {
        let lasso = PlugIn::new(self.design, &self.settings.errors, &selection.base)?;
        let others = self.controls.iter().filter(|j| !selection.base.contains(j));
        let candidates = Vec::from_iter(self.instruments.iter().chain(others).copied());
        selection.instruments.clear();
        for direction in kept_directions(self.design, &self.instruments)? {
            let selected = lasso.select(&direction, &candidates)?;
            let (instruments, controls) =
                selected.into_iter().partition(|j| self.instruments.binary_search(j).is_ok());
            join(&mut selection.instruments, instruments);
            join(&mut selection.controls, controls);
        }
        for &j in self.treatments.iter().skip(selection.instruments.len()) {
            let taken = [&selection.controls[..], &selection.instruments].concat();
            let given = PlugIn::new(self.design, &self.settings.errors, &taken)?;
            let ranked = given.ranked(&self.design.x().column(j)?, &self.instruments)?;
            selection.instruments.extend(ranked.first());
            selection.is_forced = true;
        }
        Ok(())
    }
}

/// Adds the `new` columns that `chosen` lacks.
fn join(chosen: &mut Vec<usize>, mut new: Vec<usize>) {
    new.retain(|j| !chosen.contains(j));
    chosen.extend(new);
}
