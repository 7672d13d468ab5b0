//! Changes to one vector, in place.

use super::{norm, scale};

pub fn divide(values: &mut [f64], divisors: &[f64]) {
    values.iter_mut().zip(divisors).for_each(|(value, divisor)| *value /= divisor);
}

/// Scales `values` to this norm, and returns the factor. A vector of zeros stays so.
pub fn to_length(values: &mut [f64], length: f64) -> f64 {
    let own = norm(values);
    let factor = if own > 0.0 { length / own } else { 0.0 };
    scale(values, factor);
    factor
}
