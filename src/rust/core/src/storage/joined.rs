//! Two storages side by side, such as genotypes and their covariates.

use super::Storage;
use crate::Result;

/// Both parts have the same rows.
pub struct Joined<'a>(pub [Box<dyn Storage + 'a>; 2]);

impl Joined<'_> {
    fn find(&self, column: usize) -> (&dyn Storage, usize) {
        let [left, right] = &self.0;
        column.checked_sub(left.cols()).map_or((&**left, column), |place| (&**right, place))
    }
}

impl Storage for Joined<'_> {
    fn rows(&self) -> usize {
        self.0[0].rows()
    }

    fn cols(&self) -> usize {
        self.0[0].cols() + self.0[1].cols()
    }

    fn read(&self, column: usize, target: &mut [f64]) -> Result<()> {
        let (part, place) = self.find(column);
        part.read(place, target)
    }

    fn pick(&self, column: usize, rows: &[usize], target: &mut [f64]) -> Result<()> {
        let (part, place) = self.find(column);
        part.pick(place, rows, target)
    }

    fn is_packed(&self) -> bool {
        self.0[0].is_packed()
    }

    fn products(&self, vector: &[f64], out: &mut [f64]) -> Result<()> {
        let (left, right) = out.split_at_mut(self.0[0].cols());
        self.0[0].products(vector, left).and_then(|()| self.0[1].products(vector, right))
    }
}
