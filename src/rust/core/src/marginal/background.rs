//! The background that one response's tests have: its variance, and its fixed components.

use crate::linalg::{add_scaled, dot, multiply, Basis, Matrix};
use crate::polygenic::{Kernel, Predictors, Reml};
use crate::sets::SearchProblem;
use crate::standardize::EXACT_DEPENDENCE;
use crate::Result;

/// A gain in deviance that chance gives about one time in a hundred.
const LEAST_GAIN: f64 = 6.6;
/// So many of the kernel's leading eigenvectors may be fixed, each if its t² is past a limit that
/// chance hardly reaches.
pub const COMPONENTS: usize = 10;
const LEAST_T_SQUARED: f64 = 16.0;

pub struct Choice {
    pub ratio: f64,
    /// Eigenvectors of the kernel, in its basis.
    pub components: Matrix,
}

/// A large effect would pass for a background, so the strong ones among the `searched` columns are
/// fixed while h is estimated. So are those of the `leading` eigenvectors that the response follows
/// further than h allows, as when populations differ in their means. One h for all directions would
/// correct too little for those.
pub fn choose(
    problem: SearchProblem,
    searched: &[usize],
    leading: &Matrix,
    are_variants: bool,
) -> Result<Choice> {
    let SearchProblem { predictors, kernel, rotated, df, .. } = problem;
    let (reml, [selected, strong]) =
        (Reml { kernel, response: rotated, df }, problem.stepwise(searched)?);
    let (strong, mut components) = (
        kernel.columns(predictors, &strong)?,
        Matrix::with_capacity(leading.rows(), leading.cols())?,
    );
    let (mut ratio, mut gain) = reml.best_ratio(&strong);
    // A background that only fitted noise would cost a few linked columns much of their effect.
    // Columns that are no variants may well have several weak effects, and seldom have relatives.
    if !predictors.are_wide() && !are_variants {
        gain = gain.min(reml.best_ratio(&kernel.columns(predictors, &selected)?).1);
    }
    if ratio == 0.0 || !predictors.are_wide() && gain < LEAST_GAIN {
        return Ok(Choice { ratio: 0.0, components });
    }
    let joined = |parts: &[&[f64]]| Matrix::from_columns(leading.rows(), parts.concat());
    for k in 0..leading.cols() {
        let with = joined(&[strong.data(), components.data(), leading.col(k)]);
        let without_it = reml.best_ratio(&with).0;
        if reml.last_t_squared(without_it, &with) > LEAST_T_SQUARED {
            components.push(leading.col(k));
            ratio = without_it;
        }
    }
    Ok(Choice { ratio, components })
}

impl Choice {
    /// The `predictors` with the components among their covariates, and their kernel, which was
    /// this `matrix`.
    pub fn adjusted<'a>(
        &self,
        predictors: &Predictors<'a>,
        kernel: &Kernel,
        matrix: &Matrix,
    ) -> Result<(Predictors<'a>, Matrix)> {
        let (old, count) = (predictors.fixed.vectors(), self.components.cols());
        let mut fixed = Basis::with_intercept(old.col(0), old.cols() + count)?;
        fixed.extend(old, 1..old.cols(), EXACT_DEPENDENCE, usize::MAX)?;
        let on_rows = multiply(kernel.rows(predictors)?.view(), self.components.view())?;
        fixed.extend(on_rows.view(), 0..count, EXACT_DEPENDENCE, usize::MAX)?;
        let mut matrix = matrix.view().to_matrix()?;
        for component in (0..count).map(|k| self.components.col(k)) {
            let (value, vector) =
                (dot(component, &kernel.reduced.times(component)), kernel.rotate_back(component)?);
            (0..vector.len())
                .for_each(|j| add_scaled(matrix.col_mut(j), -value * vector[j], &vector));
        }
        Ok((Predictors { x: predictors.x, fixed }, matrix))
    }
}
