//! The share of a liability that the columns explain. A case is a row whose normal liability passes
//! a threshold (Dempster and Lerner, 1950; Lee et al., 2011).
//!
//! The share is estimated on the scale of the classes as numbers, and multiplied by a factor. In a
//! sample of the population, REML estimates it. Where cases were sought out, REML is far too low,
//! and the regression of pairs' likeness on their kinship takes its place (Golan, Lander and
//! Rosset, 2014).

use statrs::distribution::{Continuous, ContinuousCDF, Normal};

use super::{Kernel, Predictors, Profile, Reml, Rotated, Share, VarianceExplained};
use crate::contract::posterior_mode;
use crate::linalg::{dot, gram, Matrix};
use crate::standardize::Design;
use crate::{Data, Observations, Result};

/// Cases were sought out if their number is so many standard errors from what the prevalence gives.
const MOST_CHANCE: f64 = 3.0;
/// With fewer columns than rows, the kinship of so many rows stands for that of all.
const SAMPLED_ROWS: usize = 1000;
/// The points of the regression's profile.
const POINTS: usize = 200;

pub struct LiabilitySettings {
    pub observations: Observations,
    /// The share of cases in the population, if it may differ from the sample's.
    pub prevalence: Option<f64>,
    /// Positions in the input.
    pub leads: Vec<usize>,
}

pub struct Liability {
    /// Its profiles end at a share of 1.
    pub explained: VarianceExplained,
    pub are_sought_out: bool,
}

pub fn liability_explained(data: Data, settings: &LiabilitySettings) -> Result<Liability> {
    let design = &Design::for_search(data, Vec::new())?;
    let classes = &Classes::new(design, settings)?;
    let (predictors, all) = (&Predictors::new(design)?, Vec::from_iter(0..design.cols()));
    let matrix = predictors.kernel(&all)?;
    let closeness = match predictors.are_wide() {
        true => closeness(&matrix),
        false => closeness(&sampled_kinship(&predictors.adjusted(&all)?)?),
    };
    let kernel = &Kernel::of(predictors, matrix, all)?;
    let response = &kernel.response(predictors, &predictors.fixed.residual(&classes.residuals))?;
    let df = kernel.varying_df(response, design.spare_rows() as f64 - 1.0);
    let leads = Vec::from_iter(settings.leads.iter().filter_map(|&lead| design.column_at(lead)));
    let leads = kernel.columns(predictors, &leads)?;
    let mut found = Reml { kernel, response, df }.variance_explained(&leads);
    if classes.are_sought_out {
        (found.all, found.profile) = regression_of_pairs(kernel, response, df, classes.factor);
        found.profile_given_leads = None;
    }
    // Relatives who share a rare class are few and weigh much, which a normal likelihood ignores.
    let variance_ratio = |share: f64| 1.0 + classes.skewness.powi(2) * closeness * share.max(0.0);
    let share = |own: Share| Share {
        estimate: (own.estimate * classes.factor).clamp(0.0, 1.0),
        standard_error: own.standard_error * classes.factor * variance_ratio(own.estimate).sqrt(),
    };
    let profile = |own: Profile| rescaled(own, classes.factor, variance_ratio);
    let explained = VarianceExplained {
        all: share(found.all),
        profile: profile(found.profile),
        leads: found.leads.map(share),
        profile_given_leads: found.profile_given_leads.map(profile),
    };
    Ok(Liability { explained, are_sought_out: classes.are_sought_out })
}

/// What the model of the covariates alone says of the two classes.
struct Classes {
    residuals: Vec<f64>,
    /// A share of the liability over the same share of the `residuals`.
    factor: f64,
    skewness: f64,
    are_sought_out: bool,
}

impl Classes {
    fn new(design: &Design, settings: &LiabilitySettings) -> Result<Self> {
        let (observations, rows) = (&settings.observations, design.rows() as f64);
        let covariates = design.unweighted(&design.covariates)?;
        let eta = posterior_mode(&*observations.likelihood()?, covariates.view(), 1.0)?;
        let residuals = observations.misfit(&eta)?.residuals;
        let cases = observations.y.iter().sum::<f64>() / rows;
        let prevalence = settings.prevalence.unwrap_or(cases);
        let odds_ratio = prevalence * (1.0 - cases) / (cases * (1.0 - prevalence));
        // How fast a row's risk in the sample rises with its liability.
        let slope = |(y, residual): (&f64, &f64)| {
            let sampled = (y - residual).clamp(1e-12, 1.0 - 1e-12);
            let risk = odds_ratio * sampled / (odds_ratio * sampled + 1.0 - sampled);
            let normal = Normal::standard();
            normal.pdf(normal.inverse_cdf(risk)) * sampled * (1.0 - sampled) / (risk * (1.0 - risk))
        };
        let mean_slope = observations.y.iter().zip(&residuals).map(slope).sum::<f64>() / rows;
        let chance = (prevalence * (1.0 - prevalence) / rows).sqrt();
        Ok(Classes {
            factor: dot(&residuals, &residuals) / (rows * mean_slope.powi(2)),
            skewness: (1.0 - 2.0 * cases) / (cases * (1.0 - cases)).sqrt(),
            are_sought_out: (cases - prevalence).abs() > MOST_CHANCE * chance,
            residuals,
        })
    }
}

/// The mean kinship of a pair of rows, if each pair counts by the square of its own.
fn closeness(kinship: &Matrix) -> f64 {
    let (mut trace, mut squares, mut cubes) = (0.0, 0.0, 0.0);
    for j in 0..kinship.cols() {
        let above = &kinship.col(j)[..j];
        trace += kinship.col(j)[j];
        squares += dot(above, above);
        cubes += above.iter().map(|one| one.powi(3)).sum::<f64>();
    }
    (cubes / squares * kinship.cols() as f64 / trace).max(0.0)
}

/// Ranks by length choose the same rows in any order.
fn sampled_kinship(x: &Matrix) -> Result<Matrix> {
    let rows = x.t().to_matrix()?;
    let lengths = Vec::from_iter((0..rows.cols()).map(|i| dot(rows.col(i), rows.col(i))));
    let mut order = Vec::from_iter(0..rows.cols());
    order.sort_by(|&a, &b| lengths[a].total_cmp(&lengths[b]));
    let chosen = Vec::from_iter(order.into_iter().step_by(rows.cols().div_ceil(SAMPLED_ROWS)));
    gram(1.0, rows.view().select(&chosen)?.view())
}

/// The estimate of Haseman and Elston (1972), y'Ay / tr A², where A is the kinship less the
/// identity. At a share s its variance is 2 tr (A + sA²)² / (tr A²)². The profile has its squared
/// distance from each s in those units, up to the share that is all of the liability.
fn regression_of_pairs(kernel: &Kernel, y: &Rotated, df: f64, factor: f64) -> (Share, Profile) {
    let unit = df / kernel.reduced.diagonal.iter().sum::<f64>();
    let kinship = kernel.reduced.shifted(unit, 0.0);
    let (size, mut powers) = (kinship.diagonal.len(), [0.0; 3]);
    for k in 0..size {
        let once = kinship.times(&Vec::from_iter((0..size).map(|i| f64::from(i == k))));
        let twice = kinship.times(&once);
        let parts = [dot(&once, &once), dot(&once, &twice), dot(&twice, &twice)];
        powers.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
    }
    let [second, third, fourth] = powers;
    let squares = second - df;
    let cubes = third - 3.0 * second + 2.0 * df;
    let fourths = fourth - 4.0 * third + 6.0 * second - 3.0 * df;
    let form = match kernel.is_of_rows {
        true => dot(&y.values, &kinship.times(&y.values)),
        false => unit * dot(&y.values, &y.values) / kernel.cols as f64,
    };
    let estimate = df * (form / y.squares - 1.0) / squares;
    let variance = |s: f64| 2.0 * (squares + 2.0 * s * cubes + s * s * fourths) / squares.powi(2);
    let shares = Vec::from_iter((0..=POINTS).map(|k| k as f64 / (POINTS as f64 * factor)));
    let estimate = estimate.clamp(0.0, shares[POINTS]);
    let deviances = shares.iter().map(|&s| (estimate - s).powi(2) / variance(s)).collect();
    (
        Share { estimate, standard_error: variance(estimate).sqrt() },
        Profile { shares, deviances, errors: vec![0.0; POINTS + 1] },
    )
}

/// Points past a share of 1 are impossible, so the deviance is measured from the best of the rest.
fn rescaled(profile: Profile, factor: f64, variance_ratio: impl Fn(f64) -> f64) -> Profile {
    let Profile { shares, deviances, errors } = profile;
    let count =
        shares.iter().position(|share| share * factor >= 1.0).map_or(shares.len(), |k| k + 1);
    let least = deviances[..count].iter().copied().fold(f64::INFINITY, f64::min);
    let points = 0..count.max(2);
    Profile {
        deviances: points
            .clone()
            .map(|k| (deviances[k] - least).max(0.0) / variance_ratio(shares[k]))
            .collect(),
        errors: points.clone().map(|k| errors[k] * factor).collect(),
        shares: points.map(|k| shares[k] * factor).collect(),
    }
}
