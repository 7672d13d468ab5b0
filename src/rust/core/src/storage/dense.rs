//! A column-major matrix of any type of number.

use super::Storage;
use crate::linalg::convert_into;
use crate::Result;

pub struct Dense<'a, T, F> {
    values: &'a [T],
    shape: (usize, usize),
    as_real: F,
}

impl<'a, T, F: Fn(&T) -> f64> Dense<'a, T, F> {
    pub fn new(values: &'a [T], shape: (usize, usize), as_real: F) -> Self {
        assert_eq!(Some(values.len()), shape.0.checked_mul(shape.1));
        Dense { values, shape, as_real }
    }

    fn col(&self, column: usize) -> &[T] {
        &self.values[column * self.shape.0..][..self.shape.0]
    }
}

impl<T: Sync, F: Fn(&T) -> f64 + Send + Sync> Storage for Dense<'_, T, F> {
    fn rows(&self) -> usize {
        self.shape.0
    }

    fn cols(&self) -> usize {
        self.shape.1
    }

    fn read(&self, column: usize, target: &mut [f64]) -> Result<()> {
        convert_into(target, self.col(column), &self.as_real);
        Ok(())
    }

    fn pick(&self, column: usize, rows: &[usize], target: &mut [f64]) -> Result<()> {
        let values = self.col(column);
        target.iter_mut().zip(rows).for_each(|(to, &i)| *to = (self.as_real)(&values[i]));
        Ok(())
    }
}
