//! Brent's search for the zero of a function of one number.

use roots::{find_root_brent, SimpleConvergency};

/// A zero of `function`, if its signs at `low` and `high` differ. The search ends where the
/// interval or the value is under 1e-13, so both should be on a scale near 1.
pub fn zero_between(low: f64, high: f64, function: impl FnMut(f64) -> f64) -> Option<f64> {
    find_root_brent(low, high, function, &mut SimpleConvergency { eps: 1e-13, max_iter: 500 }).ok()
}
