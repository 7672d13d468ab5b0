//! Turns a likelihood into a weighted linear model, as in iteratively reweighted least squares.

mod centre;
mod covariates;
mod information;
mod surrogate;

use crate::contract::{Contraction, Solution};
use crate::family::Likelihood;
use crate::inflation::partial_dispersion;
use crate::linalg::{add_scaled, dot, scale, Matrix};
use crate::standardize::{Design, Response, Scaling};
use crate::{Result, Settings};
pub use centre::{at_lasso, at_maximum, LinearizationPoint};
pub use covariates::kept_dispersion;
pub use surrogate::surrogate;

/// What the later steps need to know of the likelihood.
pub struct Working {
    /// The standard deviation that the family implies for the working response, at the mean weight.
    pub sigma: f64,
    pub has_dispersion: bool,
    pub eta: Vec<f64>,
    pub mean_variance: f64,
    pub variances: Vec<f64>,
    /// Each outcome less its mean: in the fit, and in the model without columns.
    pub residuals: Vec<f64>,
    pub null_residuals: Vec<f64>,
    pub are_ranks: bool,
    pub deviance: f64,
    pub separating: Vec<usize>,
    /// W itself, at the maximum of a partial likelihood. `information::own_scores` gives it.
    pub own_w: Option<Matrix>,
    /// Present beside it for the default sandwich, as `information::align` gives them.
    pub score_residuals: Option<Matrix>,
    /// The prior weights of a quasi family that did not keep those given.
    pub new_weights: Option<Vec<f64>>,
    /// The weights that the scores of split follow-up were found under.
    pub score_weights: Option<Vec<f64>>,
}

/// Gives `design` the working weights. Returns the working response, and the contraction in the new
/// design's units.
pub fn linearize(
    design: &mut Design,
    likelihood: &dyn Likelihood,
    centre: LinearizationPoint,
    settings: &Settings,
) -> Result<(Response, Working, Contraction)> {
    let (rows, nominal) = (design.rows() as f64, settings.weighting.nominal());
    let LinearizationPoint {
        mut contraction,
        solution,
        is_maximum,
        eta,
        separating,
        mut own_w,
        mut score_residuals,
    } = centre;
    let local = likelihood.at(&eta);
    let variances =
        if is_maximum { likelihood.maximum_variances(&eta) } else { likelihood.variances(&eta) };
    let prior = Vec::from_iter((0..eta.len()).map(|row| likelihood.weight(row)));
    let unweighted =
        |gradient: &[f64]| Vec::from_iter(gradient.iter().zip(&prior).map(|(g, w)| g / w));
    let flat = vec![likelihood.form().initial_eta(); eta.len()];
    let (residuals, null_residuals) =
        (unweighted(&local.gradient), unweighted(&likelihood.at(&flat).gradient));
    let mean_variance = dot(&prior, &variances) / rows;
    // The design has other weights than the likelihood where follow-up was split.
    let present = design.geometry.weights.values();
    let factors = Vec::from_iter((0..eta.len()).map(|i| variances[i] * (prior[i] / present[i])));
    let scales = design.reweight(&factors, is_maximum)?;
    contraction.path.rescale(&scales);

    let roots = design.roots();
    let (mut values, centre) = centred(&eta, roots);
    let mut errors = Vec::from_iter((0..eta.len()).map(|i| roots[i] * residuals[i] / variances[i]));
    design.geometry.absorb(&mut values)?;
    let excess = if is_maximum {
        1.0
    } else {
        overfitting_dispersion(design, likelihood, &solution, settings)
    };
    // At a maximum, least squares on the working response takes one more Newton step. That would
    // undo a ridge, and is the wrong step for a partial likelihood, so there it is projected out.
    if let Some(basis) = design.basis.as_ref().filter(|_| !separating.is_empty() || own_w.is_some())
    {
        errors = basis.residual(&errors);
    }
    add_scaled(&mut values, 1.0, &errors);
    for own in own_w.iter_mut().chain(&mut score_residuals) {
        (0..scales.len()).for_each(|j| scale(own.col_mut(j), scales[j] * mean_variance.sqrt()));
    }
    if let (Some(w), Some(exact), Some(basis)) = (&mut own_w, &mut score_residuals, &design.basis) {
        *exact = information::align(w, exact, basis)?;
    }
    // An estimated dispersion is reported as glm() reports it, at the weights as given.
    let dispersion = if settings.family.is_quasi { 1.0 / settings.weighting.mean } else { nominal };
    let sigma = (excess * dispersion / mean_variance).sqrt();
    let scaling = Scaling { centre, scale: 1.0 };
    let has_dispersion = likelihood.form().has_dispersion();
    let is_nominal = !has_dispersion && !settings.family.is_quasi;
    let working = Working {
        sigma,
        has_dispersion,
        eta,
        mean_variance,
        variances,
        residuals,
        null_residuals,
        are_ranks: likelihood.has_rank_residuals(),
        deviance: local.deviance * settings.weighting.mean,
        separating,
        own_w,
        score_residuals,
        new_weights: None,
        score_weights: None,
    };
    Ok((Response { values, scaling, sigma: is_nominal.then_some(sigma) }, working, contraction))
}

/// The dispersion for the columns of a `solution` that count as fitted.
fn overfitting_dispersion(
    design: &Design,
    likelihood: &dyn Likelihood,
    solution: &Solution,
    settings: &Settings,
) -> f64 {
    let counted =
        if settings.family.overfits_under_penalty { &solution.columns } else { &design.kept };
    let selected = counted.len() / settings.coding.contrasts();
    let spent = selected as f64 * settings.weighting.nominal() / likelihood.events();
    match likelihood.form().is_partial() {
        true => partial_dispersion(spent),
        false => 1.0,
    }
}

/// `values` times the roots, less their weighted mean, and that mean.
fn centred(values: &[f64], roots: &[f64]) -> (Vec<f64>, f64) {
    let mut weighted = Vec::from_iter(values.iter().zip(roots).map(|(value, root)| value * root));
    let mean = dot(&weighted, roots) / roots.len() as f64;
    add_scaled(&mut weighted, -mean, roots);
    (weighted, mean)
}
