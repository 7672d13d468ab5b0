//! Linear contrasts, and the Wald statistic of several at once.

use super::{each_group, Inference};
use crate::linalg::{dot, multiply, norm, Basis, View};
use crate::{Error, Result};

/// Wald's statistic over `scale` has the F law, on the number of restrictions and `df2`.
pub struct WaldLaw {
    pub df2: f64,
    pub scale: f64,
}

impl WaldLaw {
    /// Where the whole covariance `is_estimated` on `df` degrees of freedom, and not just its
    /// scale, the law is Hotelling's.
    pub fn new(restrictions: f64, df: f64, is_estimated: bool) -> Self {
        let df2 = if is_estimated { (df - restrictions + 1.0).max(1.0) } else { df };
        WaldLaw { df2, scale: restrictions * if df.is_finite() { df / df2 } else { 1.0 } }
    }
}

impl Inference<'_> {
    /// The standard error of each contrast: a column of `weights`, over `columns`.
    pub fn contrast_errors(&self, columns: &[usize], weights: View) -> Result<Vec<f64>> {
        let terms = self.contrast_terms(columns, Some(weights))?;
        Ok((0..terms.cols()).map(|k| norm(terms.col(k))).collect())
    }

    /// The Wald statistic of each group, given its gaps; NaN where the covariance is singular.
    pub fn wald_tests(
        &self,
        groups: &[Vec<usize>],
        gaps: &[&[f64]],
        tolerance: f64,
    ) -> Result<Vec<f64>> {
        each_group(groups.len(), |k| {
            match self.wald(&groups[k], None, View::new(gaps[k], groups[k].len(), 1), tolerance) {
                Err(Error::SingularCovariance) => Ok(f64::NAN),
                outcome => Ok(outcome?[0]),
            }
        })
    }

    /// g' C⁻¹ g for each column g of `gaps`, where C is the covariance of the contrasts. C is
    /// singular when a contrast's variance terms are within `tolerance` of the span of the others'.
    pub fn wald(
        &self,
        columns: &[usize],
        weights: Option<View>,
        gaps: View,
        tolerance: f64,
    ) -> Result<Vec<f64>> {
        let count = gaps.rows();
        if count >= self.term_count() {
            return Err(Error::SingularCovariance);
        }
        let terms = self.contrast_terms(columns, weights)?;
        let mut basis = Basis::new(terms.rows(), count)?;
        if !basis.extend(terms.view(), 0..count, tolerance, usize::MAX)?.is_empty() {
            return Err(Error::SingularCovariance);
        }
        // Row k of R⁻¹ has the inverse length of the residual of contrast k's terms on the others'.
        let inverse = basis.r_inverse()?.t().to_matrix()?;
        if (0..count).any(|k| tolerance * norm(terms.col(k)) * norm(inverse.col(k)) > 1.0) {
            return Err(Error::SingularCovariance);
        }
        let whitened = multiply(inverse.view(), gaps)?;
        Ok((0..gaps.cols()).map(|k| dot(whitened.col(k), whitened.col(k))).collect())
    }
}
