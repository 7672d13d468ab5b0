//! Summaries of each column.

use pulp::Simd;
use rayon::prelude::*;

use super::Given;
use crate::task::{expect_data, Stage};
use crate::Result;

/// Sums are kept apart for this many values in a row, so that the loop is vectorized.
const LANES: usize = 8;

pub struct Survey(pub Vec<ColumnSurvey>);

pub struct ColumnSurvey {
    pub missing: usize,
    pub is_infinite: bool,
    /// The mean of the values that are present, or zero if none is.
    pub mean: f64,
    /// The least of the values that are present, or infinity if none is.
    pub minimum: f64,
}

impl Given<'_> {
    pub fn survey(&self) -> Result<Survey> {
        let rows = self.rows();
        expect_data(rows, self.cols())?;
        let stage = Stage::begin("finding missing values", self.cols());
        let padded = || vec![f64::NAN; rows.next_multiple_of(LANES)];
        let survey = |values: &mut Vec<f64>, column: usize| {
            self.read(column, &mut values[..rows])?;
            stage.advance(1).map(|()| survey_column(values, rows))
        };
        let columns = (0..self.cols()).into_par_iter().map_init(padded, survey);
        columns.collect::<Result<_>>().map(Survey)
    }
}

#[pulp::with_simd(survey_column = pulp::Arch::new())]
#[inline(always)]
fn survey_column_with<S: Simd>(_simd: S, padded: &[f64], rows: usize) -> ColumnSurvey {
    // Sums are of differences from the first value, so that a constant column's mean is exact.
    let first = padded.iter().copied().find(|value| !value.is_nan()).unwrap_or(0.0);
    // Scaling by a power of two is exact, and keeps the sum from overflowing.
    let share = 1.0 / rows.next_power_of_two() as f64;
    let (mut counts, mut rises, mut least) = ([0.0; LANES], [0.0; LANES], [f64::INFINITY; LANES]);
    for values in pulp::as_arrays::<LANES, _>(padded).0 {
        for lane in 0..LANES {
            let is_present = !values[lane].is_nan();
            counts[lane] += if is_present { 1.0 } else { 0.0 };
            rises[lane] += if is_present { (values[lane] - first) * share } else { 0.0 };
            least[lane] = if values[lane] < least[lane] { values[lane] } else { least[lane] };
        }
    }
    let (count, rise) = (counts.iter().sum::<f64>(), rises.iter().sum::<f64>());
    ColumnSurvey {
        missing: rows - count as usize,
        is_infinite: !rise.is_finite() && padded.iter().any(|value| value.is_infinite()),
        mean: first + rise / (share * count.max(1.0)),
        minimum: least.into_iter().fold(f64::INFINITY, f64::min),
    }
}
