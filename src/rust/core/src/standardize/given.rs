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
