//! Dosages of an allele in two bytes each, in the units of PLINK 2.

use super::{Dense, Storage};

const UNITS_OF_AN_ALLELE: f64 = 16384.0;

/// Each pair of `bytes` has its lower byte first, and is missing if all its bits are set.
pub fn dosages(bytes: &[u8], shape: (usize, usize)) -> impl Storage + '_ {
    Dense::new(pulp::as_arrays::<2, _>(bytes).0, shape, |&pair| match u16::from_le_bytes(pair) {
        u16::MAX => f64::NAN,
        units => f64::from(units) / UNITS_OF_AN_ALLELE,
    })
}
