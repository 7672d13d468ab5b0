//! The extra variance of a logistic score that is adjusted for many columns.

use crate::contract::posterior_mode;
use crate::family::{Likelihood, Tangent};
use crate::standardize::Design;
use crate::Result;

/// Unpenalized columns push the fitted chances towards 0 and 1, so the information understates the
/// variance of another column's score (Sur and Candès, 2019). For an unrelated column of variance 1
/// those two are Σ v (1 − h) and Σ e². This is their ratio at the fit of the kept columns, and at
/// least 1. `nominal` is the family's dispersion at weights of mean 1.
pub fn kept_dispersion(design: &Design, likelihood: &dyn Likelihood, nominal: f64) -> Result<f64> {
    let kept = design.unweighted(&design.kept)?;
    let eta = posterior_mode(likelihood, kept.view(), nominal)?;
    let tangent = Tangent::new(likelihood, &eta, kept.view(), &[])?;
    let (mut squares, mut information) = (0.0, 0.0);
    for (row, leverage) in tangent.leverages().into_iter().enumerate() {
        // A row that counts many times shares its leverage among its copies.
        let weight = likelihood.weight(row);
        squares += tangent.local.gradient[row].powi(2) / weight;
        information += tangent.masses[row] * (1.0 - leverage * (nominal / weight).min(1.0));
    }
    Ok((squares / information).max(1.0))
}
