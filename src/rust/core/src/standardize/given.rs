//! The predictors as given, read in place.

use crate::linalg::filled;
use crate::Result;

/// Column-major. NaN and `i32::MIN` are missing values.
#[derive(Clone, Copy)]
pub enum Values<'a> {
    Real(&'a [f64]),
    Whole(&'a [i32]),
}

#[derive(Clone, Copy)]
pub struct Given<'a> {
    pub values: Values<'a>,
    pub rows: usize,
    /// What stands for a missing value in each column. Empty leaves them missing.
    pub fills: &'a [f64],
}

/// What one column holds.
pub struct Survey {
    pub missing: usize,
    pub is_infinite: bool,
    /// Of the values that are present, or zero if none is.
    pub mean: f64,
}

/// One column's part in a prediction.
pub struct Term {
    pub column: usize,
    pub centre: f64,
    pub coefficient: f64,
}

impl Given<'_> {
    pub fn read(&self, column: usize, target: &mut [f64]) {
        let range = column * self.rows..(column + 1) * self.rows;
        let real = |whole: i32| if whole == i32::MIN { f64::NAN } else { f64::from(whole) };
        match self.values {
            Values::Real(all) => target.copy_from_slice(&all[range]),
            Values::Whole(all) => {
                target.iter_mut().zip(&all[range]).for_each(|(to, &from)| *to = real(from));
            }
        }
        fill_missing(target, self.rows, self.fills.get(column..=column).unwrap_or_default());
    }

    pub fn is_finite(&self) -> bool {
        // Without an early exit, the loop within a block is vectorized.
        match self.values {
            Values::Real(all) => {
                all.chunks(4096).all(|some| some.iter().fold(true, |all, x| all & x.is_finite()))
            }
            Values::Whole(all) => !all.contains(&i32::MIN),
        }
    }

    /// Looks at the rows that are `used`.
    pub fn survey(&self, column: usize, used: &[usize]) -> Survey {
        let mut values = vec![0.0; self.rows];
        self.read(column, &mut values);
        let present = used.iter().map(|&i| values[i]).filter(|value| !value.is_nan());
        let (count, first) = (present.clone().count(), present.clone().next().unwrap_or(0.0));
        // From the first value, so that a constant column stays constant.
        let rise: f64 = present.clone().map(|value| (value - first) / count as f64).sum();
        let is_infinite = present.into_iter().any(f64::is_infinite);
        Survey { missing: used.len() - count, is_infinite, mean: first + rise }
    }

    /// Centring first keeps the digits of columns with a huge mean.
    pub fn predict(&self, mean: f64, terms: impl Iterator<Item = Term>) -> Result<Vec<f64>> {
        let (mut sums, mut values) = (filled(mean, self.rows)?, filled(0.0, self.rows)?);
        for Term { column, centre, coefficient } in terms {
            self.read(column, &mut values);
            sums.iter_mut().zip(&values).for_each(|(sum, x)| *sum += (x - centre) * coefficient);
        }
        Ok(sums)
    }
}

/// Puts each column's entry of `fills` in the place of its missing values.
pub fn fill_missing(x: &mut [f64], rows: usize, fills: &[f64]) {
    for (column, &fill) in x.chunks_mut(rows.max(1)).zip(fills) {
        column.iter_mut().for_each(|value| *value = if value.is_nan() { fill } else { *value });
    }
}
