//! Checks each nodewise estimate's shift, which is the part r'P_j z_j / δ_j of it that comes from
//! the lasso having shrunk the selected columns.
//!
//! Where scores are unrelated to the selected columns, the shift is noise of a known variance,
//! which σ̂ allows for. Among nearly dependent columns it is a bias, and gives false findings. So
//! if any shift is too large to be noise, all are removed.

use super::Start;
use crate::linalg::{dot, dot_columns, norm};

/// The largest shift that noise could explain, for a w_j of length 1.
#[derive(Clone, Copy)]
pub struct ShiftCheck(f64);

#[derive(Debug, Clone, Copy, Default)]
pub struct Shift {
    pub size: f64,
    pub is_too_large: bool,
}

impl ShiftCheck {
    pub fn new(start: &Start, cols: usize) -> Self {
        let selected = Vec::from_iter(1..start.fitted_space().cols());
        let shrinkage = norm(&dot_columns(start.fitted_space(), &selected, &start.residual));
        // With no penalized column selected, the shrinkage and the shifts are rounding error.
        let spread = shrinkage.max(1e-6 * norm(&start.residual)) / start.divisor.sqrt();
        // The largest of p normal variables passes this in under 1 fit in 300.
        ShiftCheck(spread * (2.0 * (100.0 * cols as f64).ln()).sqrt())
    }

    pub fn shift(self, correction: f64, w: &[f64], residual: &[f64]) -> Shift {
        let size = correction - dot(w, residual);
        Shift { size, is_too_large: size.abs() > self.0 * norm(w) }
    }
}
