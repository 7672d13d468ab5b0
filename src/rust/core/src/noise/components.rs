//! Degrees of freedom under a random intercept, by Satterthwaite's rule.
//!
//! The groups' variance is known far less well than the errors'. So a column that is constant
//! within groups has about as many degrees of freedom as there are groups, and one that varies
//! only within them about as many as there are rows.

use crate::column_test::ScoreDf;
use crate::linalg::{dot, gram, Matrix, View};
use crate::standardize::Design;
use crate::Result;

/// `None` without a random intercept. The fit has the orthonormal `space`, and `df` are left.
pub fn component_df(design: &Design, space: View, df: f64) -> Result<Option<ScoreDf>> {
    let Some(groups) = design.geometry.groups.clone() else { return Ok(None) };
    // How fast the variance of each group's mean grows with that of the intercepts.
    let slopes =
        Vec::from_iter(groups.masses.iter().map(|mass| mass / (1.0 + mass * groups.ratio)));
    let mut fitted = Matrix::with_capacity(slopes.len(), space.cols())?;
    let mut leverages = vec![0.0; slopes.len()];
    for k in 0..space.cols() {
        let between = groups.between(space.col(k));
        leverages.iter_mut().zip(&between).for_each(|(sum, one)| *sum += one * one);
        fitted.push(&Vec::from_iter(between.iter().zip(&slopes).map(|(one, by)| one * by.sqrt())));
    }
    // Twice the information of REML for the two variances is [df, shared; shared, own].
    let (each, overlap) = (|| slopes.iter().zip(&leverages), gram(1.0, fitted.view())?);
    let shared: f64 = each().map(|(slope, leverage)| slope * (1.0 - leverage)).sum();
    let own = each().map(|(slope, leverage)| slope * slope * (1.0 - 2.0 * leverage)).sum::<f64>()
        + dot(overlap.data(), overlap.data());
    let spread = (own - shared * shared / df).max(f64::EPSILON);
    Ok(Some(Box::new(move |w| {
        let between = groups.between(w);
        let slope =
            between.iter().zip(&slopes).map(|(one, by)| by * one * one).sum::<f64>() / dot(w, w);
        Ok((1.0 / df + (slope - shared / df).powi(2) / spread).recip().max(1.0))
    })))
}
