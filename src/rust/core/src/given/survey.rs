//! What each column holds.

use rayon::prelude::*;

use super::Given;
use crate::task::{expect_data, Stage};
use crate::Result;

/// Sums are kept apart for this many values in a row, so that the loop is vectorized.
const LANES: usize = 8;

pub struct Survey {
    pub missing: usize,
    pub is_infinite: bool,
    /// Of the values that are present, or zero if none is.
    pub mean: f64,
}

impl Given<'_> {
    pub fn survey(&self) -> Result<Vec<Survey>> {
        expect_data(self.rows(), self.cols())?;
        let stage = Stage::begin("finding missing values", self.cols());
        let padded = || vec![f64::NAN; self.rows().next_multiple_of(LANES)];
        let survey = |values: &mut Vec<f64>, column: usize| {
            self.read(column, &mut values[..self.rows()])?;
            stage.advance(1).map(|()| pulp::Arch::new().dispatch(|| survey(values, self.rows())))
        };
        (0..self.cols()).into_par_iter().map_init(padded, survey).collect()
    }
}

#[inline(always)]
fn survey(padded: &[f64], rows: usize) -> Survey {
    // From the first value, so that a constant column stays constant.
    let first = padded.iter().copied().find(|value| !value.is_nan()).unwrap_or(0.0);
    // A power of two loses no digit, and keeps the sum finite.
    let share = 1.0 / rows.next_power_of_two() as f64;
    let (mut counts, mut rises) = ([0.0; LANES], [0.0; LANES]);
    for values in pulp::as_arrays::<LANES, _>(padded).0 {
        for lane in 0..LANES {
            let is_present = !values[lane].is_nan();
            counts[lane] += if is_present { 1.0 } else { 0.0 };
            rises[lane] += if is_present { (values[lane] - first) * share } else { 0.0 };
        }
    }
    let (count, rise) = (counts.iter().sum::<f64>(), rises.iter().sum::<f64>());
    Survey {
        missing: rows - count as usize,
        is_infinite: !rise.is_finite() && padded.iter().any(|value| value.is_infinite()),
        mean: first + rise / (share * count.max(1.0)),
    }
}
