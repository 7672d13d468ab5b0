//! Turns a likelihood into a linear model, at the point that `point` finds.

mod information;
mod point;

use crate::contract::{Contraction, Task};
use crate::family::{Law, Likelihood};
use crate::linalg::{add_scaled, dot, norm, scale, Matrix};
use crate::noise::Tails;
use crate::standardize::{Design, Response, Scaling};
use crate::{Result, Settings};
pub use point::{at_lasso, at_maximum, Centre};

/// What the later steps need to know of the likelihood.
pub struct Working {
    /// The family's own standard deviation of a row.
    pub sigma: f64,
    pub has_dispersion: bool,
    pub law: (Law, Vec<f64>),
    /// Of mean 1.
    pub weights: Vec<f64>,
    pub variances: Vec<f64>,
    pub residuals: Vec<f64>,
    pub deviance: f64,
    pub separating: Vec<usize>,
    /// A vector a such that the noise in w'e is that of (w + a a'w)'e for independent errors.
    pub lift: Option<Vec<f64>>,
    /// W itself, at a maximum whose information is no weighted X'X.
    pub loadings: Option<Matrix>,
}

/// Reweights `design` by the variances. Returns the working response, and the contraction in the
/// new design's units.
pub fn linearize(
    design: &mut Design,
    likelihood: &dyn Likelihood,
    centre: Centre,
    settings: &Settings,
) -> Result<(Response, Working, Contraction)> {
    let (rows, nominal) = (design.rows() as f64, settings.weighting.nominal());
    let Centre { mut contraction, solution, is_maximum, eta, separating, mut loadings } = centre;
    let (local, variances) = (likelihood.at(&eta), likelihood.variances(&eta));
    let prior = design.weights.values();
    let residuals = Vec::from_iter(local.gradient.iter().zip(&prior).map(|(g, w)| g / w));
    let mean_variance = dot(&prior, &variances) / rows;
    let direction =
        Task { design, likelihood, ridge: 0.0 }.predict(&solution.columns, &solution.beta);
    let scales = design.reweight(&variances, is_maximum)?;
    contraction.path.rescale(&scales);

    let roots = design.weights.roots();
    let (mut values, centre) = centred(&eta, roots);
    let mut errors = Vec::from_iter((0..eta.len()).map(|i| roots[i] * residuals[i] / variances[i]));
    let (mut lift, mut overfit) = (None, 1.0);
    if likelihood.intercept().is_none() && !is_maximum {
        // A partial likelihood's estimates vary more than its information says, as they use it up.
        let spent = solution.columns.len() as f64 * nominal / likelihood.events();
        overfit = 1.0 / (1.0 - spent.min(0.5));
        lift = lift_along(&direction, &local.curvature, roots, mean_variance, &mut errors);
    }
    // At a maximum, least squares on them only polishes it. That step must not undo a ridge, and
    // is the wrong one for a likelihood with loadings of its own.
    if let Some(basis) =
        design.basis.as_ref().filter(|_| !separating.is_empty() || loadings.is_some())
    {
        errors = basis.residual(&errors);
    }
    add_scaled(&mut values, 1.0, &errors);
    if let Some(loadings) = &mut loadings {
        (0..scales.len())
            .for_each(|j| scale(loadings.col_mut(j), scales[j] * mean_variance.sqrt()));
    }
    // An estimated dispersion is reported as glm() reports it, at the weights as given.
    let dispersion =
        if settings.family.is_quasi() { 1.0 / settings.weighting.mean } else { nominal };
    let sigma = (overfit * dispersion / mean_variance).sqrt();
    let scaling = Scaling { centre, scale: 1.0 };
    let is_nominal = local.pearson.is_none() && !settings.family.is_quasi();
    let working = Working {
        sigma,
        has_dispersion: local.pearson.is_some(),
        law: likelihood.law(&eta),
        weights: prior,
        variances,
        residuals,
        deviance: local.deviance * settings.weighting.mean,
        separating,
        lift,
        loadings,
    };
    Ok((Response { values, scaling, sigma: is_nominal.then_some(sigma) }, working, contraction))
}

impl Working {
    /// The family's law, with as many trials in each row as noise of size `sigma` implies.
    pub fn tails(&self, sigma: f64) -> Tails {
        let mean_variance = dot(&self.weights, &self.variances) / self.weights.len() as f64;
        let trials = self.weights.iter().map(|weight| weight / (mean_variance * sigma * sigma));
        Tails::Family { law: self.law.0, means: self.law.1.clone(), trials: trials.collect() }
    }
}

/// `values` times the roots, less their weighted mean, and that mean.
fn centred(values: &[f64], roots: &[f64]) -> (Vec<f64>, f64) {
    let mut weighted = Vec::from_iter(values.iter().zip(roots).map(|(value, root)| value * root));
    let mean = dot(&weighted, roots) / roots.len() as f64;
    add_scaled(&mut weighted, -mean, roots);
    (weighted, mean)
}

/// Risk sets drift along the linear predictor, so a partial likelihood holds less information in
/// that `direction` than its variances say. Scales `errors` up there, and returns the noise's lift.
fn lift_along(
    direction: &[f64],
    curvature: &dyn Fn(&mut [f64]),
    roots: &[f64],
    mean_variance: f64,
    errors: &mut [f64],
) -> Option<Vec<f64>> {
    let (mut curved, (mut unit, _)) = (direction.to_vec(), centred(direction, roots));
    curvature(&mut curved);
    let length = norm(&unit);
    let shortfall = mean_variance * length * length / dot(&curved, direction);
    (shortfall > 1.0 && shortfall.is_finite()).then(|| {
        scale(&mut unit, 1.0 / length);
        add_scaled(errors, (shortfall - 1.0) * dot(&unit, errors), &unit);
        scale(&mut unit, (shortfall.sqrt() - 1.0).sqrt());
        unit
    })
}
