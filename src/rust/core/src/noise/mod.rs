//! Step 5: the covariance of the errors, and the law to which a statistic is referred.

mod classical;
mod dispersion;
mod robust;
mod tails;

use crate::linalg::{add_scaled, dot, norm};
use crate::Caution;
pub use classical::{estimated, known};
pub use dispersion::of_family;
pub use robust::{hc1, hc3};
pub use tails::Tails;

pub struct Noise {
    pub sigma: f64,
    pub loading: Loading,
    /// Of Student's t. The normal law has infinitely many.
    pub df: f64,
    pub tails: Option<Tails>,
    pub cautions: Vec<Caution>,
}

impl Noise {
    fn plain(sigma: f64, df: f64, caution: Option<Caution>) -> Self {
        Noise {
            sigma,
            loading: Loading::default(),
            df,
            tails: None,
            cautions: Vec::from_iter(caution),
        }
    }

    pub fn standard_error(&self, w: &[f64]) -> f64 {
        if self.loading.spreads.is_none() && self.loading.lift.is_none() {
            return self.sigma * norm(w);
        }
        let mut loaded = w.to_vec();
        self.loading.apply(&mut loaded);
        self.sigma * norm(&loaded)
    }
}

/// A matrix L such that the errors have covariance σ² L'L.
#[derive(Debug, Clone, Default)]
pub struct Loading {
    /// Each row's standard deviation as a multiple of σ.
    pub spreads: Option<Vec<f64>>,
    /// A vector a, for the factor I + aa' that comes before them.
    pub lift: Option<Vec<f64>>,
}

impl Loading {
    pub fn apply(&self, w: &mut [f64]) {
        if let Some(lift) = &self.lift {
            add_scaled(w, dot(lift, w), lift);
        }
        if let Some(spreads) = &self.spreads {
            w.iter_mut().zip(spreads).for_each(|(entry, spread)| *entry *= spread);
        }
    }
}
