//! The residuals of a fit, and their corrections for the leverage of a row or a cluster.

use nalgebra::DMatrix;

use crate::linalg::{add_scaled, dot, multiply, scale, Basis, Matrix, View};
use crate::standardize::Design;
use crate::task::checkpoint;
use crate::{Labels, Result};

/// A direction with more leverage is fitted exactly, and its residual says nothing of its variance.
pub const FULL_LEVERAGE: f64 = 1.0 - 1e-8;

pub struct Residuals<'a> {
    pub design: &'a Design<'a>,
    /// In units of σ.
    pub values: Vec<f64>,
    /// An orthonormal basis of the intercept and the fitted columns.
    pub space: View<'a>,
    /// The divisor of their sum of squares.
    pub divisor: f64,
    /// The square roots of the weights that may be sampling weights, and not inverse variances.
    pub sampling_roots: &'a [f64],
}

/// The hat matrix: QQ' for some orthonormal `vectors`, plus a diagonal for any other absorbed
/// effects.
pub struct Hat<'a> {
    pub vectors: Vec<&'a [f64]>,
    /// The leverage from absorbed effects that have too many levels to be among the vectors.
    pub diagonal: Vec<f64>,
}

impl<'a> Residuals<'a> {
    pub fn new(
        design: &'a Design,
        values: &[f64],
        sigma: f64,
        space: View<'a>,
        divisor: f64,
    ) -> Self {
        Residuals {
            design,
            values: values.iter().map(|value| value / sigma).collect(),
            space,
            divisor,
            sampling_roots: design.roots(),
        }
    }

    /// The factor √(n / df) that makes the residuals' mean square unbiased.
    pub fn inflation(&self) -> f64 {
        (self.values.len() as f64 / self.divisor).sqrt()
    }

    /// The rows less the columns fitted. As in fixest, effects nested in one of the `ways` of
    /// clustering cost nothing.
    pub fn clustered_df(&self, ways: &[Labels]) -> f64 {
        let effects = self.design.geometry.effects.as_ref();
        let spent = self.space.cols() + effects.map_or(0, |effects| effects.cost_outside(ways));
        self.values.len() as f64 - spent as f64
    }

    /// Effects nested in the `clusters` do not change a cluster's sum, and the diagonal omits them.
    pub fn hat(&self, clusters: Option<&Labels>) -> Result<Hat<'a>> {
        let columns = |view: View<'a>| (0..view.cols()).map(move |k| view.col(k));
        let mut hat =
            Hat { vectors: columns(self.space).collect(), diagonal: vec![0.0; self.values.len()] };
        if let Some(effects) = &self.design.geometry.effects {
            match effects.span()? {
                Some(span) => hat.vectors.extend(columns(span)),
                None => hat.diagonal = effects.leverages(clusters),
            }
        }
        Ok(hat)
    }

    pub fn leverages(&self) -> Result<Vec<f64>> {
        let Hat { vectors, mut diagonal } = self.hat(None)?;
        for vector in vectors {
            checkpoint()?;
            diagonal.iter_mut().zip(vector).for_each(|(sum, entry)| *sum += entry * entry);
        }
        Ok(diagonal)
    }
}

impl Hat<'_> {
    /// The entries of the vectors in these rows.
    pub fn rows(&self, rows: &[usize]) -> Result<Matrix> {
        let mut block = Matrix::zeros(rows.len(), self.vectors.len())?;
        for (target, vector) in block.data_mut().chunks_mut(rows.len()).zip(&self.vectors) {
            target.iter_mut().zip(rows).for_each(|(entry, &i)| *entry = vector[i]);
        }
        Ok(block)
    }
}

/// (I − H)^−½ for a cluster's block H = UV' + VU', with zero where H has full leverage.
pub struct LeverageCorrection {
    directions: Matrix,
    /// For each eigenvector of H in `directions`, the correction's eigenvalue less 1.
    gains: Vec<f64>,
}

impl LeverageCorrection {
    pub fn new(u: View, v: View) -> Result<Self> {
        if u.rows() <= 2 * u.cols() {
            return LeverageCorrection::by_eigenvectors(u, v);
        }
        let mut span = Basis::new(u.rows(), 2 * u.cols())?;
        for part in [u, v] {
            span.extend(part, 0..part.cols(), 1e-10, usize::MAX)?;
        }
        let (u, v) = (multiply(span.q().t(), u)?, multiply(span.q().t(), v)?);
        let LeverageCorrection { directions, gains } =
            LeverageCorrection::by_eigenvectors(u.view(), v.view())?;
        Ok(LeverageCorrection { directions: multiply(span.q(), directions.view())?, gains })
    }

    fn by_eigenvectors(u: View, v: View) -> Result<Self> {
        let (half, size) = (multiply(u, v.t())?, u.rows());
        let eigen =
            DMatrix::from_fn(size, size, |i, j| half[(i, j)] + half[(j, i)]).symmetric_eigen();
        let gains = eigen.eigenvalues.iter().map(|&leverage| leverage_factor(leverage) - 1.0);
        let directions = Matrix::from_columns(size, eigen.eigenvectors.data.into());
        Ok(LeverageCorrection { directions, gains: gains.collect() })
    }

    /// The eigenvectors of H that have full leverage.
    pub fn fitted_exactly(&self) -> impl Iterator<Item = &[f64]> {
        (0..self.gains.len()).filter(|&k| self.gains[k] == -1.0).map(|k| self.directions.col(k))
    }

    pub fn apply(&self, values: &mut [f64]) {
        for (k, gain) in self.gains.iter().enumerate() {
            let direction = self.directions.col(k);
            add_scaled(values, gain * dot(direction, values), direction);
        }
    }
}

pub fn leverage_factor(leverage: f64) -> f64 {
    match leverage < FULL_LEVERAGE {
        true => (1.0 - leverage).sqrt().recip(),
        false => 0.0,
    }
}

/// Half of `u`, which is the V of an orthogonal projection.
pub fn halved(u: &Matrix) -> Result<Matrix> {
    let mut v = u.view().to_matrix()?;
    scale(v.data_mut(), 0.5);
    Ok(v)
}
