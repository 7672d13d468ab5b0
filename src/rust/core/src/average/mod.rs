//! The average effect of a binary treatment, by a doubly robust estimator (Farrell, 2015).
//!
//! `selection` chooses the controls. `overlap` fits the chance of treatment, and finds the rows for
//! which both arms can speak. `regression` fits the outcome with the inverse chances as weights, so
//! that the estimate is right if either of the two models is.

mod overlap;
mod regression;
mod selection;

use crate::column_test::CovarianceRoot;
use crate::linalg::{norm, scale, Matrix};
use crate::standardize::Design;
use crate::{Alias, Data, Error, Errors, Fitted, Kind, Labels, Result};
use overlap::Population;
use regression::Averages;
use selection::Selection;

pub struct AverageSettings {
    /// For each row, 1 if it is treated and 0 if not.
    pub arms: Vec<f64>,
    /// Whether the average is over the treated alone.
    pub among_treated: bool,
    /// A sandwich.
    pub errors: Errors,
}

pub struct AverageEffect {
    /// These two have an entry for each subgroup.
    pub estimates: Vec<f64>,
    pub standard_errors: Vec<f64>,
    /// Each row's chance of treatment.
    pub propensities: Vec<f64>,
    /// Each row's weight in its arm, which is zero if it lies outside the population.
    pub weights: Vec<f64>,
    /// The positions of the controls that were selected.
    pub selected: Vec<usize>,
    pub aliases: Vec<Alias>,
    pub estimator: Option<&'static str>,
    /// With W, which holds each row's influence on each estimate.
    pub inference: Fitted,
    pub w: Matrix,
}

/// What each step needs to know of the rows.
struct Study<'a> {
    /// Its columns are centred within the subgroups.
    design: &'a Design<'a>,
    settings: &'a AverageSettings,
    subgroups: Labels,
    /// The rows of each subgroup.
    members: Vec<Vec<usize>>,
    /// The rows' sampling weights.
    weights: Vec<f64>,
}

impl Study<'_> {
    fn is_treated(&self, row: usize) -> bool {
        self.settings.arms[row] > 0.0
    }

    /// Each subgroup's indicator.
    fn indicators(&self) -> impl Iterator<Item = Vec<f64>> + '_ {
        let of = |group: usize| self.subgroups.iter().map(|&own| f64::from(own == group)).collect();
        (0..self.members.len()).map(of)
    }
}

/// The treatment is the one kept column of the `data`, and its subgroups are their absorbed factor.
pub fn average_effect(data: Data, y: &[f64], settings: &AverageSettings) -> Result<AverageEffect> {
    let subgroups = data.factors.first().cloned().unwrap_or_else(|| vec![0; data.rows]);
    let design = &Design::for_search(data, Vec::new())?;
    if !design.has_exposures() {
        return Err(Error::NoOverlap { subgroup: None });
    }
    let mut members = vec![Vec::new(); crate::column_test::label_count(&subgroups)];
    subgroups.iter().enumerate().for_each(|(row, &group)| members[group].push(row));
    let weights = design.geometry.weights.values();
    let (study, response) =
        (&Study { design, settings, subgroups, members, weights }, design.response(y)?);
    let selection = Selection::new(study, &response.values)?;
    let population = Population::new(study, &selection)?;
    let Averages { estimates, mut influences, column_df, noise } =
        Averages::new(study, &selection, &population, &response.values)?;

    let dependence = settings.errors.in_clusters(design.rows());
    let covariance_root = CovarianceRoot { dependence, ..CovarianceRoot::default() };
    let error = |k: usize| norm(&covariance_root.variance_terms(influences.col(k)));
    let (mut errors, unit) =
        (Vec::from_iter((0..estimates.len()).map(error)), response.scaling.scale);
    if let Some(subgroup) = errors.iter().position(|&error| error < 1e-10) {
        return Err(Error::UniformOutcome { subgroup });
    }
    if y.iter().all(|&value| value == 0.0 || value == 1.0) {
        for (group, error) in errors.iter_mut().enumerate() {
            let wider = error.hypot(unseen_risk(study, &population, y, group) / unit);
            scale(influences.col_mut(group), wider / *error);
            *error = wider;
        }
    }
    Ok(AverageEffect {
        estimates: estimates.iter().map(|estimate| estimate * unit).collect(),
        standard_errors: errors.iter().map(|error| error * unit).collect(),
        propensities: population.propensities,
        weights: population.arm_weights,
        selected: selection.columns(design).into_iter().map(|j| design.positions[j]).collect(),
        aliases: design.aliases.clone(),
        estimator: noise.covariance.estimator,
        inference: Fitted {
            kind: Kind::LeastSquares,
            statistics: estimates.iter().zip(&errors).map(|(own, error)| own / error).collect(),
            units: vec![unit; estimates.len()],
            estimates,
            centre: None,
            covariance_root,
            divisor: noise.df,
            df: noise.df,
            column_df: Some(column_df),
        },
        w: influences,
    })
}

/// What the error of a subgroup's difference in risk lacks. An arm with few events has small
/// residuals just when its risk is underestimated, and with no event it would seem certain. So its
/// variance is that of two more events, as in Agresti and Coull (1998).
fn unseen_risk(study: &Study, population: &Population, y: &[f64], subgroup: usize) -> f64 {
    let variance = |is_treated: bool| {
        let rows =
            study.members[subgroup].iter().filter(|&&row| study.is_treated(row) == is_treated);
        let total = |term: &dyn Fn(f64, f64) -> f64| {
            rows.clone().map(|&row| term(population.arm_weights[row], y[row])).sum::<f64>()
        };
        let mass = total(&|weight, _| weight);
        let size = mass * mass / total(&|weight, _| weight * weight);
        2.0 * ((1.0 - 2.0 * total(&|weight, y| weight * y) / mass) / size).powi(2)
    };
    (variance(false) + variance(true)).sqrt()
}
