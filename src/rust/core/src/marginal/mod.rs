//! Each column alone in the mixed model, as in EMMAX (Kang et al., 2010).
//!
//! A column's score is V⁻¹x, for the V that `background` chooses. One that holds the column or its
//! proxies would absorb a part of its effect (Yang et al., 2014). So `stretches` says what each
//! test leaves out of V, and `scores` gives the scores without that. `test` finishes each test
//! under the fit's errors, and `estimate` finds a likelihood's coefficient.

mod background;
mod estimate;
mod scores;
mod stretches;
mod test;

use std::collections::HashMap;

use rayon::prelude::*;

use crate::contract::posterior_mode;
use crate::linalg::{dot, Matrix};
use crate::polygenic::{Kernel, Predictors, Reml};
use crate::sets::SearchProblem;
use crate::standardize::Design;
use crate::task::Stage;
use crate::{Data, Error, Errors, Labels, Observations, Outcome, Result};
use background::Choice;
use scores::Scores;
use test::{Tested, Tester};

pub struct MarginalSettings {
    pub errors: Errors,
    /// If not, the background has every column, and h is that of the model without effects.
    pub leaves_out: bool,
    /// A label for each column of the input, or empty if the columns have no order.
    pub chromosomes: Labels,
    /// For a likelihood. Each response takes the place of their own.
    pub observations: Option<Observations>,
    /// For each response, the positions of the columns to test, if not all. A window takes the
    /// place of a chromosome.
    pub windows: Option<Vec<Vec<usize>>>,
}

/// For each column of the input or of the window, in its units. A covariate, or a column that does
/// not vary beside them, has NaN.
#[derive(Default)]
pub struct MarginalTests {
    pub estimates: Vec<f64>,
    pub standard_errors: Vec<f64>,
    pub df: Vec<f64>,
}

/// Tests each response. Whatever depends on x alone is done once.
pub fn marginal_tests(
    data: Data,
    outcomes: &[Outcome],
    settings: &MarginalSettings,
) -> Result<Vec<Result<MarginalTests>>> {
    let design = &Design::for_search(data, Vec::new())?;
    let (predictors, all) = (&Predictors::new(design)?, Vec::from_iter(0..design.cols()));
    let matrix = &predictors.kernel(&all)?;
    let kernel = &Kernel::of(predictors, matrix.view().to_matrix()?, all)?;
    let windows = |k: usize| settings.windows.as_ref().map(|each| &each[k][..]);
    let count = (0..outcomes.len()).map(|k| windows(k).map_or(design.cols(), <[usize]>::len));
    let stage = &Stage::begin("marginal tests", count.sum());
    let leading = &kernel.reduced.leading_vectors(background::COMPONENTS)?;
    let shared = Shared { design, predictors, matrix, kernel, leading, settings, stage };
    let each = outcomes.par_iter().enumerate();
    each.map(|(k, &outcome)| Error::unless_fatal(shared.tests(outcome, windows(k)))).collect()
}

struct Shared<'a> {
    design: &'a Design<'a>,
    predictors: &'a Predictors<'a>,
    /// As `Predictors::kernel` has it, and its reduction.
    matrix: &'a Matrix,
    kernel: &'a Kernel,
    /// The reduction's leading eigenvectors.
    leading: &'a Matrix,
    settings: &'a MarginalSettings,
    stage: &'a Stage,
}

impl Shared<'_> {
    fn tests(&self, outcome: Outcome, window: Option<&[usize]>) -> Result<MarginalTests> {
        let Shared { design, predictors, matrix, settings, stage, .. } = *self;
        let searched = design.searched(window);
        if searched.is_empty() {
            return Err(Error::EmptyWindow);
        }
        let observations = settings.observations.as_ref().map(|all| all.of(outcome));
        let null_residuals =
            observations.as_ref().map(|all| self.null_residuals(all)).transpose()?;
        let response = design.response(null_residuals.as_deref().unwrap_or(outcome.y))?;
        let y = &predictors.fixed.residual(&response.values);
        let (choice, total) = (self.background(y, &searched)?, dot(y, y));
        let has_components = choice.components.cols() > 0;
        let adjusted =
            has_components.then(|| choice.adjusted(predictors, self.kernel, matrix)).transpose()?;
        let (predictors, matrix) =
            adjusted.as_ref().map_or((predictors, matrix), |both| (&both.0, &both.1));
        let (y, ratio) = (&predictors.fixed.residual(y), choice.ratio);
        let scores = Scores::new(predictors, matrix, ratio, y)?;
        let likelihood = observations.as_ref().map(Observations::likelihood).transpose()?;
        let family = observations.as_ref().zip(likelihood.as_deref());
        let tester = Tester::new(design, &scores, total, &settings.errors, family)?;
        let test = |block: scores::Block| {
            stage.advance(block.columns.len()).and_then(|()| tester.test(block))
        };

        let has_order = window.is_some() || !settings.chromosomes.is_empty();
        let found: HashMap<usize, Tested> = if !settings.leaves_out || ratio == 0.0 {
            scores.under_all(&searched, false, test)?.into_iter().collect()
        } else if !has_order {
            scores.under_all(&searched, true, test)?.into_iter().collect()
        } else {
            let label = |j: usize| settings.chromosomes.get(design.positions[j]).copied();
            let all = stretches::of(&searched, label, design.cols());
            let each = all.iter().map(|one| scores.under_all_but(one, tester.needs_scores(), test));
            each.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect()
        };
        let unit = if family.is_some() { 1.0 } else { response.scaling.scale };
        Ok(self.in_given_units(&found, unit, window))
    }

    /// Each outcome less its mean under the covariates. The mixed model takes these as numbers.
    fn null_residuals(&self, observations: &Observations) -> Result<Vec<f64>> {
        let covariates = self.design.unweighted(&self.design.covariates)?;
        let eta = posterior_mode(
            &*observations.likelihood()?,
            covariates.view(),
            observations.dispersions.nominal,
        )?;
        Ok(observations.misfit(&eta)?.residuals)
    }

    fn background(&self, y: &[f64], searched: &[usize]) -> Result<Choice> {
        let Shared { design, predictors, kernel, settings, .. } = *self;
        let rotated = &kernel.response(predictors, y)?;
        let df = kernel.varying_df(rotated, design.spare_rows() as f64 - 1.0);
        if !settings.leaves_out {
            let none = kernel.columns(predictors, &[])?;
            let ratio = Reml { kernel, response: rotated, df }.best_ratio(&none).0;
            return Ok(Choice { ratio, components: none });
        }
        let grid = &kernel.grid(design.rows() as f64, design.rows() as f64);
        let problem = SearchProblem { predictors, kernel, grid, y, rotated, df };
        background::choose(problem, searched, self.leading, !settings.chromosomes.is_empty())
    }

    fn in_given_units(
        &self,
        found: &HashMap<usize, Tested>,
        unit: f64,
        window: Option<&[usize]>,
    ) -> MarginalTests {
        let (design, mut all) = (self.design, MarginalTests::default());
        let mut push = |position: usize| {
            let alias = design.aliases.binary_search_by_key(&position, |alias| alias.column);
            let slope = alias.map_or(1.0, |place| design.alias_slopes[place]);
            let own = design
                .column_at(position)
                .and_then(|j| Some((*found.get(&j)?, design.scalings[j].scale)));
            let (tested, scale) = own.unwrap_or((Tested::UNIDENTIFIED, 1.0));
            all.estimates.push(tested.estimate * unit / (scale * slope));
            all.standard_errors.push(tested.standard_error * unit / (scale * slope.abs()));
            all.df.push(tested.df);
        };
        match window {
            Some(positions) => positions.iter().copied().for_each(&mut push),
            None => (0..design.given_cols()).for_each(&mut push),
        }
        all
    }
}
