//! Step 5: the covariance of the errors, and the law to which a statistic is referred.

mod classical;
mod robust;

use crate::linalg::norm;
use crate::Caution;
pub use classical::{estimated, known};
pub use robust::{hc1, hc3};

/// What multiplies w_j to give a standard error.
pub struct Noise {
    pub sigma: f64,
    /// For robust errors, each row's own standard deviation.
    pub by_row: Option<Vec<f64>>,
    /// Of Student's t. The normal law has infinitely many.
    pub df: f64,
    pub cautions: Vec<Caution>,
}

impl Noise {
    pub fn standard_error(&self, w: &[f64]) -> f64 {
        match &self.by_row {
            Some(spreads) => {
                w.iter().zip(spreads).map(|(w, s)| (w * s).powi(2)).sum::<f64>().sqrt()
            }
            None => self.sigma * norm(w),
        }
    }
}
