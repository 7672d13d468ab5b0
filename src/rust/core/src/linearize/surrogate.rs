//! A numeric surrogate for two classes or survival times, to be fitted at the prior weights.

use super::{centred, overfitting_dispersion, LinearizationPoint};
use crate::contract::posterior_mode;
use crate::expand::Model;
use crate::family::Likelihood;
use crate::linalg::{add_scaled, dot};
use crate::standardize::Design;
use crate::{Result, Settings};

/// Returns the surrogate response, and the standard deviation of its errors.
pub fn surrogate(
    design: &Design,
    likelihood: &dyn Likelihood,
    centre: &LinearizationPoint,
    model: &Model,
    settings: &Settings,
) -> Result<(Vec<f64>, f64)> {
    let (roots, nominal) = (design.roots(), settings.weighting.nominal());
    let residuals = |eta: &[f64]| {
        Vec::from_iter(likelihood.at(eta).gradient.iter().zip(roots).map(|(g, root)| g / root))
    };
    let left = residuals(&centre.eta);
    let (values, variance) = if settings.family.has_skewed_residuals {
        // Martingale residuals under the null are too skewed, so take η + e / v̄ at the lasso.
        let mean_mass = likelihood.masses(&centre.eta).iter().sum::<f64>() / roots.len() as f64;
        let mut values = centred(&centre.eta, roots).0;
        add_scaled(&mut values, 1.0 / mean_mass, &left);
        (
            values,
            overfitting_dispersion(design, likelihood, &centre.solution, settings) * nominal
                / mean_mass,
        )
    } else {
        let covariates = design.unweighted(&design.covariates)?;
        let values = residuals(&posterior_mode(likelihood, covariates.view(), nominal)?);
        // As in a linear lasso, the residual sum of squares includes the penalty's shrinkage.
        let outside = |vector: &[f64]| dot(vector, &model.basis.residual(vector));
        let squares = outside(&values) + dot(&left, &left) - outside(&left);
        (values, squares / (design.free_rows() - centre.solution.columns.len() - 1) as f64)
    };
    Ok((values, variance.max(1e-16).sqrt()))
}
