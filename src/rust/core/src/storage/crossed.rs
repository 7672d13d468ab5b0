//! Predictors crossed with classes, for a multinomial fit. Stored, this would have the square of
//! the classes times the predictors' entries.

use super::Storage;
use crate::{Given, Result};

/// A sample has a row for each of `count` classes. A predictor has a column for each of the
/// `classes`, with its centred values in that class's rows and zero in the others. A constant
/// follows the predictors, and gives the classes' intercepts.
pub struct Crossed<'a> {
    pub given: Given<'a>,
    pub centres: &'a [f64],
    pub classes: &'a [usize],
    pub count: usize,
}

impl Storage for Crossed<'_> {
    fn rows(&self) -> usize {
        self.given.rows() * self.count
    }

    fn cols(&self) -> usize {
        (self.given.cols() + 1) * self.classes.len()
    }

    fn read(&self, column: usize, target: &mut [f64]) -> Result<()> {
        let (samples, width) = (self.given.rows(), self.classes.len());
        let (class, centre) = (self.classes[column % width], self.centres.get(column / width));
        match centre {
            Some(_) => self.given.read(column / width, &mut target[..samples])?,
            None => target[..samples].fill(1.0),
        }
        // What rounding leaves of a constant predictor would pass for a copy of the intercept.
        let is_rounding = |gap: f64, centre: f64| gap.abs() <= 64.0 * f64::EPSILON * centre.abs();
        if centre.is_some_and(|&c| target[..samples].iter().all(|one| is_rounding(one - c, c))) {
            target.fill(0.0);
            return Ok(());
        }
        target[samples..].fill(0.0);
        // From the end, each value moves to a place that is already empty.
        for i in (0..samples).rev() {
            target[i * self.count + class] =
                std::mem::take(&mut target[i]) - centre.unwrap_or(&0.0);
        }
        Ok(())
    }

    fn pick(&self, column: usize, rows: &[usize], target: &mut [f64]) -> Result<()> {
        let mut all = vec![0.0; self.rows()];
        self.read(column, &mut all)?;
        target.iter_mut().zip(rows).for_each(|(entry, &row)| *entry = all[row]);
        Ok(())
    }
}
