//! Effect sets: the loci that have an effect, and the columns that could hold each.
//!
//! The model has a few large effects and a polygenic background, as in BSLMM (Zhou, Carbonetto and
//! Stephens, 2013). `sampler` draws from it, among the candidates that `screen` chooses, and `loci`
//! turns the draws into a credible set (`location`) and a test (`evidence`) for each locus.
//! `own_test` allows for the fit's family and errors. `summary` does the same from summary
//! statistics, and `predictor` makes a predictor of the draws.

mod choice;
mod evidence;
mod location;
mod loci;
mod moments;
mod own_test;
mod predictor;
mod regression;
mod sampler;
mod screen;
mod start;
mod summary;
#[cfg(test)]
mod tests;

use rayon::prelude::*;

use crate::polygenic::{Background, Kernel, Predictors, Reml, VarianceExplained};
use crate::standardize::Design;
use crate::task::Stage;
use crate::{Alias, Data, Error, Errors, Observations, Result};
pub use choice::{choose_sets, EffectSet};
pub use loci::Locus;
use loci::{likely_members, significant_leads, Finder};
use own_test::OwnTest;
use predictor::Searched;
pub use predictor::{PosteriorMean, PredictionErrors};
use sampler::ModelPrior;
pub(crate) use screen::SearchProblem;
pub use summary::{search_summary, CorrelationSurvey, Correlations, SummarySearch};

pub struct SearchSettings {
    pub errors: Errors,
    /// For a likelihood. There is then one response, which is the linear one that stands for it.
    pub observations: Option<Observations>,
    /// For each response, the positions of the columns to search, if not all.
    pub windows: Option<Vec<Vec<usize>>>,
    /// Whether the background must be of every column, though a sample would serve the sets.
    pub uses_all_columns: bool,
    /// Whether the variance explained and the posterior mean of a linear model are wanted.
    pub summarizes: bool,
    /// Whether the posterior mean is wanted in any family, with the errors of a linear one's.
    pub predicts: bool,
}

/// What is found for one response.
pub struct Search {
    /// Their columns are positions in the input, and their estimates are in its units.
    pub loci: Vec<Locus>,
    /// This needs a background of every column.
    pub variance: Option<VarianceExplained>,
    /// If this fails, the loci still stand.
    pub posterior_mean: Option<Result<PosteriorMean>>,
}

pub struct Searches {
    pub aliases: Vec<Alias>,
    pub responses: Vec<Result<Search>>,
}

/// Searches each response. Whatever depends on x alone is done once.
pub fn search(data: Data, responses: &[&[f64]], settings: &SearchSettings) -> Result<Searches> {
    let SearchSettings { errors, observations, windows, uses_all_columns, .. } = settings;
    // Equal rows count as one where they are a cluster's, or the pieces of one subject's follow-up.
    let pools = match (observations, errors) {
        (Some(all), _) if !all.starts.is_empty() => {
            data.equal_rows(|row| responses[0][row].to_bits())?
        }
        (_, Errors::Clustered(labels)) => data.equal_rows(|row| labels[row])?,
        _ => Vec::new(),
    };
    let design = Design::for_search(data, pools)?;
    let predictors = Predictors::new(&design)?;
    let enough = predictors.enough();
    let kernel = Kernel::new(&predictors, if *uses_all_columns { usize::MAX } else { enough })?;
    let grid = kernel.grid(design.rows() as f64, design.distinct_rows() as f64);
    let shared =
        Shared { design: &design, predictors: &predictors, kernel: &kernel, grid: &grid, settings };
    let stage = (responses.len() > 1).then(|| Stage::begin("responses", responses.len()));
    let responses = responses
        .par_iter()
        .enumerate()
        .map(|(k, y)| {
            stage.as_ref().map(|stage| stage.advance(1)).transpose()?;
            Error::unless_fatal(shared.search(y, windows.as_ref().map(|all| &all[k][..])))
        })
        .collect::<Result<Vec<_>>>()?;
    Ok(Searches { aliases: design.aliases.clone(), responses })
}

struct Shared<'a> {
    design: &'a Design<'a>,
    predictors: &'a Predictors<'a>,
    kernel: &'a Kernel,
    grid: &'a [Background],
    settings: &'a SearchSettings,
}

impl Shared<'_> {
    fn search(&self, y: &[f64], window: Option<&[usize]>) -> Result<Search> {
        let Shared { design, predictors, kernel, grid, settings } = *self;
        let (errors, observations) = (&settings.errors, settings.observations.as_ref());
        let (response, searched) = (design.response(y)?, design.searched(window));
        if searched.is_empty() {
            return Err(Error::EmptyWindow);
        }
        let y = &predictors.fixed.residual(&response.values);
        let rotated = &kernel.response(predictors, y)?;
        let likelihood = observations.map(Observations::likelihood).transpose()?;
        let likelihood = likelihood.as_deref().zip(observations.map(|all| all.dispersions));
        // In a table of counts, a row of one class stands for as many observations as its weight.
        // A proportion is their mean, and its residual is already that much smaller.
        let is_table = !kernel.is_of_rows && design.pools.is_empty();
        let counted = likelihood.filter(|one| is_table && !one.0.form().has_dispersion());
        let copies = counted.map_or(1.0, |one| one.1.fitted.recip().max(1.0));
        let df = kernel.varying_df(rotated, copies * design.spare_rows() as f64 - 1.0);
        let problem = SearchProblem { predictors, kernel, grid, y, rotated, df };
        let prior = ModelPrior::new(searched.len(), design.rows() as f64);
        let (candidates, mut moments) = problem.candidates(&searched, prior)?;
        let mut posterior = prior.sample(&mut moments)?;

        let test = OwnTest { design, problem, candidates: &candidates, errors, likelihood };
        let own_test = &|fit: &evidence::LeadFit| test.verdict(fit);
        let mut loci = Finder {
            moments: &mut moments,
            posterior: &posterior,
            candidates: &candidates,
            own_test,
        }
        .loci()?;
        let unit = if likelihood.is_some() { 1.0 } else { response.scaling.scale };
        let mut variance = None;
        if settings.summarizes && kernel.members.len() == kernel.cols {
            let leads = Vec::from_iter(significant_leads(&loci).into_iter().map(|k| candidates[k]));
            let leads = kernel.columns(predictors, &leads)?;
            variance = Some(Reml { kernel, response: rotated, df }.variance_explained(&leads));
        }
        // The draws take rows as independent, so the errors that a cluster shares look like
        // effects.
        if settings.predicts && !errors.clusters().is_empty() {
            posterior.confine(&mut moments, &likely_members(&loci));
        }
        let mut background = observations.filter(|_| settings.predicts).map(|_| posterior.clone());
        background.iter_mut().for_each(|draws| draws.confine(&mut moments, &[]));
        let (response, candidates, moments, posterior) =
            (&response, &candidates, &moments, &posterior);
        let found = Searched { design, problem, response, candidates, moments, posterior, errors };
        let posterior_mean = match observations.zip(background) {
            Some((observations, background)) => {
                Some(Error::unless_fatal(found.link_mean(observations, &background))?)
            }
            None if settings.summarizes => {
                Some(Error::unless_fatal(found.linear_mean(settings.predicts))?)
            }
            _ => None,
        };
        for locus in &mut loci {
            let unit = unit / design.scalings[candidates[locus.members[0]]].scale;
            (locus.estimate, locus.standard_error) =
                (unit * locus.estimate, unit * locus.standard_error);
            locus.members.iter_mut().for_each(|k| *k = design.positions[candidates[*k]]);
        }
        Ok(Search { loci, variance, posterior_mean })
    }
}
