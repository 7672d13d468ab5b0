//! The lasso of a quasi family, under weights that allow for a random effect in each row.
//!
//! Such an effect on the linear predictor multiplies the family's variance by 1 + τm, where m is
//! the row's working weight (Williams, 1982; Breslow, 1984). With one dispersion for all, the rows
//! with large counts or many trials would be trusted too much.

use crate::column_test::LEAST_REJECTED_T;
use crate::contract::posterior_mode;
use crate::family::{Likelihood, Tangent};
use crate::linalg::{dot, scale};
use crate::linearize::{at_lasso, LinearizationPoint, Working};
use crate::rows::Trend;
use crate::standardize::Design;
use crate::tuning::REWEIGHTING_ROUNDS;
use crate::{Errors, Outcome, Result, Settings};

/// A likelihood under other prior weights, which have the same mean.
pub struct Reweighted<'a> {
    pub likelihood: Box<dyn Likelihood + 'a>,
    /// What multiplied each row's weight.
    factors: Vec<f64>,
}

impl Reweighted<'_> {
    /// Restates the results of its linearization for the weights that were `given`.
    pub fn record(&self, working: &mut Working, given: &dyn Likelihood, settings: &Settings) {
        working.variances.iter_mut().zip(&self.factors).for_each(|(variance, by)| *variance *= by);
        working.deviance = given.at(&working.eta).deviance * settings.weighting.mean;
        let rows = 0..self.factors.len();
        working.new_weights = Some(rows.map(|row| self.likelihood.weight(row)).collect());
    }
}

/// Reweights the `design` too, if residuals show such effects. A sandwich allows for them already.
pub fn reweighted_lasso<'a>(
    design: &mut Design,
    given: &dyn Likelihood,
    outcome: Outcome<'a>,
    settings: &Settings,
) -> Result<(LinearizationPoint, Option<Reweighted<'a>>)> {
    if !settings.family.is_quasi || settings.errors != Errors::Classical {
        return Ok((at_lasso(design, given, settings)?, None));
    }
    let nominal = settings.weighting.nominal();
    let shows_effects =
        |trend: &Trend| trend.statistic() > LEAST_REJECTED_T && trend.slope(nominal) > 0.0;
    // A lasso can hide the trend by fitting the heaviest rows, so the kept columns are tried alone.
    let mut eta = posterior_mode(given, design.unweighted(&design.kept)?.view(), nominal)?;
    let mut trend = trend_at(design, &design.kept, &eta, given, given)?;
    if !shows_effects(&trend) {
        let centre = at_lasso(design, given, settings)?;
        trend = trend_at(design, &centre.solution.columns, &centre.eta, given, given)?;
        if !shows_effects(&trend) {
            return Ok((centre, None));
        }
        eta = centre.eta;
    }
    let (prior, mut round) = (design.geometry.weights.values(), 1);
    loop {
        let slope = trend.slope(nominal);
        let mut factors =
            Vec::from_iter(given.masses(&eta).iter().map(|m| 1.0 / (1.0 + slope * m)));
        let mean = dot(&factors, &prior) / prior.len() as f64;
        scale(&mut factors, 1.0 / mean);
        let weights = Vec::from_iter(prior.iter().zip(&factors).map(|(weight, by)| weight * by));
        let present = design.geometry.weights.values();
        design.reweight(
            &Vec::from_iter(weights.iter().zip(present).map(|(new, old)| new / old)),
            false,
        )?;
        let likelihood = settings.family.likelihood(outcome, Some(&weights))?;
        let centre = at_lasso(design, &*likelihood, settings)?;
        if round == REWEIGHTING_ROUNDS {
            return Ok((centre, Some(Reweighted { likelihood, factors })));
        }
        trend = trend_at(design, &centre.solution.columns, &centre.eta, &*likelihood, given)?;
        (eta, round) = (centre.eta, round + 1);
    }
}

/// Of the Pearson residuals under the `given` weights, where `columns` were `fitted` under any.
fn trend_at(
    design: &Design,
    columns: &[usize],
    eta: &[f64],
    fitted: &dyn Likelihood,
    given: &dyn Likelihood,
) -> Result<Trend> {
    let leverages = Tangent::new(fitted, eta, design.unweighted(columns)?.view(), &[])?.leverages();
    let (masses, gradient) = (given.masses(eta), given.at(eta).gradient);
    let pearson = Vec::from_iter(gradient.iter().zip(&masses).map(|(g, mass)| g / mass.sqrt()));
    // The columns were selected for fitting these rows, so each row is judged as if left out.
    Ok(Trend::new(&pearson, &masses, &leverages, 1.0))
}
