//! Errors that may be correlated within the clusters of either of two variables.
//!
//! The covariance is the sum of the two one-way ones, less that of their intersection (Cameron,
//! Gelbach and Miller, 2011). It need not be positive definite, so each estimator here repairs it.

use nalgebra::DMatrix;

use super::clusters::{satterthwaite, Corrected};
use super::{Estimator, Residuals};
use crate::column_test::{crossed, label_count, sums_by, Covariance, CovarianceRoot, Dependence};
use crate::linalg::{add_scaled, dot, gram, multiply, Basis, Matrix, View};
use crate::task::checkpoint;
use crate::{Labels, Result};

fn most_df(ways: &[Labels; 2]) -> Option<f64> {
    Some(label_count(&ways[0]).min(label_count(&ways[1])) as f64 - 1.0)
}

/// The default. Each of the three terms is a CR2, and no score's variance falls below either
/// one-way variance.
pub struct TwoWayCr2<'a>(pub &'a [Labels; 2]);

impl Estimator for TwoWayCr2<'_> {
    fn estimate(&self, residuals: &Residuals) -> Result<Covariance> {
        let [first, second] = self.0;
        let (mut spreads, mut unmeasured) = (Vec::new(), Vec::new());
        for labels in self.0 {
            let corrected = Corrected::new(residuals, labels)?;
            spreads.extend(corrected.spreads);
            unmeasured.extend(corrected.unmeasured.data());
        }
        spreads.extend(Corrected::new(residuals, &crossed(first, second))?.spreads);
        let root = CovarianceRoot {
            spreads: Some(spreads),
            dependence: Dependence::two_way(self.0.clone()),
            unmeasured: Some(Matrix::from_columns(first.len(), unmeasured)),
        };
        let dfs = self.0.clone().map(|labels| satterthwaite(labels, residuals));
        Ok(Covariance {
            estimator: Some("CR2"),
            root,
            most_df: most_df(self.0),
            score_df: Some(Box::new(move |w| Ok(dfs[0](w)?.min(dfs[1](w)?)))),
            ..Covariance::default()
        })
    }
}

/// The textbook's estimator for least squares and maximum likelihood, wherever that is positive
/// definite. Along an eigenvector where it is not, it takes the larger one-way variance.
pub struct TwoWayCr1<'a> {
    pub ways: &'a [Labels; 2],
    /// Whether it also corrects for the columns fitted, as is usual in a linear model.
    pub counts_columns: bool,
    /// W, if its rows already hold the score residuals.
    pub own_terms: Option<View<'a>>,
}

impl Estimator for TwoWayCr1<'_> {
    fn estimate(&self, residuals: &Residuals) -> Result<Covariance> {
        let Some(terms) = self.own_terms else { return self.on_space(residuals.space, residuals) };
        // A partial likelihood has no intercept, so a column of zeros takes its place.
        let mut basis = Basis::new(terms.rows(), terms.cols())?;
        basis.extend(terms, 0..terms.cols(), 1e-12, usize::MAX)?;
        let mut space = Matrix::zeros(terms.rows(), basis.q().cols() + 1)?;
        space.set_block(0, 1, basis.q());
        self.on_space(space.view(), residuals)
    }
}

impl TwoWayCr1<'_> {
    /// The scores lie in this orthonormal `space`, whose first vector is the intercept's. On it,
    /// the repair does not depend on the columns' units.
    fn on_space(&self, space: View, residuals: &Residuals) -> Result<Covariance> {
        let ([first, second], rows) = (self.ways, space.rows() as f64);
        let df = residuals.clustered_df(self.ways);
        let correction = if self.counts_columns { (rows - 1.0) / df } else { 1.0 };
        let one_way = |labels: &Labels| {
            let count = label_count(labels);
            let mut sums = Matrix::with_capacity(count, space.cols())?;
            for k in 0..space.cols() {
                checkpoint()?;
                let terms = space.col(k).iter().zip(&residuals.values).map(|(q, e)| q * e);
                sums.push(&sums_by(labels, count, terms));
            }
            gram(correction * count as f64 / (count as f64 - 1.0), sums.view())
        };
        let parts = [one_way(first)?, one_way(second)?];
        let mut total = parts[0].view().to_matrix()?;
        add_scaled(total.data_mut(), 1.0, parts[1].data());
        add_scaled(total.data_mut(), -1.0, one_way(&crossed(first, second))?.data());
        let root = multiply(space, repaired_root(&total, &parts)?.view())?;
        Ok(Covariance {
            estimator: Some("CR1"),
            root: CovarianceRoot {
                dependence: Dependence::Root(root),
                ..CovarianceRoot::default()
            },
            most_df: most_df(self.ways),
            ..Covariance::default()
        })
    }
}

/// R with RR' = `total`, once repaired from the one-way `parts`. The slopes come first, so that an
/// intercept changes nothing in their covariance.
fn repaired_root(total: &Matrix, parts: &[Matrix; 2]) -> Result<Matrix> {
    let size = total.rows();
    let eigen =
        DMatrix::from_fn(size - 1, size - 1, |i, j| total[(i + 1, j + 1)]).symmetric_eigen();
    let variance = |direction: &[f64], own: f64| {
        let along =
            |part: &Matrix| (0..size).map(|k| direction[k] * dot(part.col(k), direction)).sum();
        if own > 0.0 {
            own
        } else {
            parts.iter().map(along).fold(0.0, f64::max)
        }
    };
    let (mut root, mut direction) = (Matrix::zeros(size, size)?, vec![0.0; size]);
    for (k, &own) in eigen.eigenvalues.iter().enumerate() {
        checkpoint()?;
        direction[1..].copy_from_slice(eigen.eigenvectors.column(k).as_slice());
        let spread = variance(&direction, own).sqrt();
        add_scaled(root.col_mut(k), spread, &direction);
        root[(0, k)] = if own > 0.0 { dot(total.col(0), &direction) / spread } else { 0.0 };
    }
    direction.fill(0.0);
    direction[0] = 1.0;
    let (own, shared) =
        (variance(&direction, total[(0, 0)]), (0..size).map(|k| root[(0, k)].powi(2)).sum::<f64>());
    if shared > own {
        (0..size).for_each(|k| root[(0, k)] *= (own / shared).sqrt());
    }
    root[(0, size - 1)] = (own - shared).max(0.0).sqrt();
    Ok(root)
}
