//! Weighted centring and scaling of one vector.

use pulp::Simd;

use crate::linalg::{add_scaled, divide, dot, norm, scale, shift_and_weigh, Matrix};

/// A range under this share of the values' size is rounding error.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// A value is `centre + scale · standardized`. The scale of a constant vector is zero.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scaling {
    pub centre: f64,
    pub scale: f64,
}

impl Scaling {
    pub fn is_constant(&self) -> bool {
        self.scale == 0.0
    }

    /// The rounding error in a standardized value, which is large if the mean dwarfs the spread.
    pub fn rounding(&self) -> f64 {
        f64::EPSILON * self.centre.abs() / self.scale
    }
}

/// The square roots of weights of mean 1. They are the intercept's column.
#[derive(Clone)]
pub struct Weights {
    roots: Vec<f64>,
}

/// The least and greatest values, unless a value is not finite.
#[pulp::with_simd(extent = pulp::Arch::new())]
#[inline(always)]
fn extent_with<S: Simd>(simd: S, values: &[f64]) -> Option<(f64, f64)> {
    let (lanes, tail) = S::as_simd_f64s(values);
    let zero = simd.splat_f64s(0.0);
    let (mut low, mut high, mut poison) =
        (simd.splat_f64s(values[0]), simd.splat_f64s(values[0]), zero);
    for &lane in lanes {
        low = simd.min_f64s(low, lane);
        high = simd.max_f64s(high, lane);
        // Zero times a value is NaN exactly when the value is not finite.
        poison = simd.add_f64s(poison, simd.mul_f64s(zero, lane));
    }
    let low = tail.iter().copied().fold(simd.reduce_min_f64s(low), f64::min);
    let high = tail.iter().copied().fold(simd.reduce_max_f64s(high), f64::max);
    let finite = simd.reduce_sum_f64s(poison) == 0.0 && tail.iter().all(|value| value.is_finite());
    (finite && (high - low).is_finite()).then_some((low, high))
}

impl Weights {
    pub fn new(rows: usize, weights: Option<&[f64]>) -> Self {
        let Some(weights) = weights else {
            return Weights { roots: vec![1.0; rows] };
        };
        assert_eq!(weights.len(), rows);
        let mean: f64 = weights.iter().map(|weight| weight / rows as f64).sum();
        Weights { roots: weights.iter().map(|weight| (weight / mean).sqrt()).collect() }
    }

    pub fn unweighted(&self, mut columns: Matrix) -> Matrix {
        for column in columns.data_mut().chunks_mut(self.roots.len()) {
            divide(column, &self.roots);
        }
        columns
    }

    pub fn roots(&self) -> &[f64] {
        &self.roots
    }

    pub fn values(&self) -> Vec<f64> {
        self.roots.iter().map(|root| root * root).collect()
    }

    /// Makes `values` weighted, centred and of mean square 1; `None` if they are not finite.
    pub fn standardize(&self, values: &mut [f64]) -> Option<Scaling> {
        let (low, high) = extent(values)?;
        let (range, rows) = (high - low, values.len() as f64);
        if range <= (ROUNDING * low.abs().max(high.abs())).max(f64::MIN_POSITIVE) {
            values.fill(0.0);
            return Some(Scaling { centre: low, scale: 0.0 });
        }
        // The values move to [0, 1] first, so that a huge mean loses no digits and no square
        // overflows.
        shift_and_weigh(values, low, 1.0 / range, &self.roots);
        let mut mean = 0.0;
        // The second pass removes what rounding left of the mean.
        for _ in 0..2 {
            let remaining = dot(values, &self.roots) / rows;
            add_scaled(values, -remaining, &self.roots);
            mean += remaining;
        }
        let spread = norm(values) / rows.sqrt();
        scale(values, 1.0 / spread);
        Some(Scaling { centre: low + range * mean, scale: range * spread })
    }
}
