//! The covariance of z about its mean, up to a dispersion.
//!
//! It is R + rI, where the ridge r is what a panel lacks altogether, such as the differences
//! between variants that are equal in it. A small panel also understates R's small eigenvalues more
//! than its large ones. So the precision may be a mixture of two such inverses, with a ridge for
//! each.

use super::Panel;
use crate::linalg::{add_scaled, scale, Factored, Matrix, View};
use crate::Result;

/// How many vectors are whitened at a time.
const BLOCK: usize = 16;

/// The ridge of correlations that are exact.
const LEAST_RIDGE: f64 = 1e-8;

/// Effects show mostly in R's larger eigenvalues. With a smaller second ridge, the many tiny ones
/// would set the dispersion of those too.
const LEAST_HIGH_RIDGE: f64 = 0.03;

/// The ridges that are tried, in rising order.
pub fn ridges() -> impl Iterator<Item = f64> + Clone {
    std::iter::once(0).chain(4..=18).map(|k| LEAST_RIDGE * 10f64.powf(0.5 * f64::from(k)))
}

/// Each part has a weight and a ridge. The weights sum to 1.
#[derive(Clone)]
pub struct Covariance(Vec<(f64, f64)>);

impl Covariance {
    pub fn single(ridge: f64) -> Self {
        Covariance(vec![(1.0, ridge)])
    }

    /// The mixtures that are tried. Each gives its smaller ridge a weight of a half or less.
    pub fn mixtures() -> impl Iterator<Item = Self> {
        let pairs = ridges().flat_map(|low| {
            ridges()
                .filter(move |&high| high > low.max(LEAST_HIGH_RIDGE))
                .map(move |high| (low, high))
        });
        pairs.flat_map(|(low, high)| {
            (1..=6)
                .map(|k| 0.5f64.powi(k))
                .map(move |w| Covariance(vec![(w, low), (1.0 - w, high)]))
        })
    }

    pub fn is_exact(&self) -> bool {
        self.0 == [(1.0, LEAST_RIDGE)]
    }

    /// The variance in a direction that R lacks.
    pub fn ridge(&self) -> f64 {
        1.0 / self.0.iter().map(|(weight, ridge)| weight / ridge).sum::<f64>()
    }

    /// NaN unless it is positive definite.
    pub fn log_determinant(&self, panel: &Panel) -> f64 {
        let of = |ridge: f64| panel.factored(ridge).log_determinant();
        match self.0[..] {
            [(first, low), (second, high)] => of(low) + of(high) - of(first * high + second * low),
            _ => of(self.0[0].1),
        }
    }

    fn parts<'a>(&'a self, panel: &'a Panel) -> impl Iterator<Item = (f64, Factored)> + 'a {
        self.0.iter().map(|&(weight, ridge)| (weight, panel.factored(ridge)))
    }

    /// The square of a `rotated` vector under the precision.
    pub fn square(&self, panel: &Panel, rotated: &[f64]) -> f64 {
        self.parts(panel).map(|(weight, part)| weight * part.square(rotated)).sum()
    }

    /// Columns whose plain products are those of the `rotated` vectors under the precision.
    pub fn whiten<'a>(
        &self,
        panel: &Panel,
        rotated: impl ExactSizeIterator<Item = &'a [f64]>,
    ) -> Result<Matrix> {
        let parts = Vec::from_iter(self.parts(panel));
        let (size, rotated) = (panel.means.rows(), Vec::from_iter(rotated));
        let mut all = Matrix::zeros(parts.len() * size, rotated.len())?;
        for (some, first) in rotated.chunks(BLOCK).zip((0..).step_by(BLOCK)) {
            for (k, (weight, part)) in parts.iter().enumerate() {
                let mut whitened = some.concat();
                part.whiten_each(&mut whitened);
                scale(&mut whitened, weight.sqrt());
                all.set_block(k * size, first, View::new(&whitened, size, some.len()));
            }
        }
        Ok(all)
    }

    /// The rotated vector that `whiten` made into this one.
    pub fn colour(&self, panel: &Panel, whitened: &[f64]) -> Vec<f64> {
        let (weight, ridge) = self.0[0];
        let mut rotated = panel.factored(ridge).colour(&whitened[..panel.means.rows()]);
        scale(&mut rotated, 1.0 / weight.sqrt());
        rotated
    }

    /// Each entry of a vector less its mean given the others, and its precision then. The vector is
    /// given `rotated`.
    pub fn given_others(&self, panel: &Panel, rotated: &[f64]) -> Result<(Vec<f64>, Vec<f64>)> {
        let pairs = Vec::from_iter((0..rotated.len()).map(|j| (j, j)));
        let (mut solved, mut precisions) = (vec![0.0; rotated.len()], vec![0.0; rotated.len()]);
        for (weight, part) in self.parts(panel) {
            add_scaled(&mut solved, weight, &part.solve(rotated));
            add_scaled(&mut precisions, weight, &part.forms(&panel.rotation, &pairs));
        }
        let solved = panel.rotate_back(&solved)?;
        Ok((solved.iter().zip(&precisions).map(|(one, by)| one / by).collect(), precisions))
    }
}
